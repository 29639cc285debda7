# Arguments: width, length. Times robfilter's C++ kernel alone, without the R code around it.
suppressMessages(library(robfilter))
arguments <- as.integer(commandArgs(TRUE))
width <- arguments[1]
y <- readBin(file("stdin", "rb"), "double", arguments[2])
seconds <- Inf
for (run in 1:3) {
  start <- Sys.time()
  fit <- .Call("robustRegression", y, width, "RM", FALSE, width %/% 2L, FALSE, 5L, NAOK = TRUE)
  seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
cat(sprintf("%.17g", c(seconds, tail(na.omit(fit$Estimation_Result$RM$slope), 1))))
