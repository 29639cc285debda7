# Arguments: width, length, method. Times robfilter's C++ kernel alone, in CPU time, without the R code around it.
suppressMessages(library(robfilter))
arguments <- commandArgs(TRUE)
width <- as.integer(arguments[1])
method <- arguments[3]
y <- readBin(file("stdin", "rb"), "double", as.integer(arguments[2]))
seconds <- Inf
for (run in 1:3) {
  used <- system.time(fit <- .Call("robustRegression", y, width, method, FALSE, width %/% 2L + 1L, FALSE, 5L, NAOK = TRUE))
  seconds <- min(seconds, used[["user.self"]] + used[["sys.self"]])
}
cat(sprintf("%.17g", c(seconds, tail(na.omit(fit$Estimation_Result[[method]]$slope), 1))))
