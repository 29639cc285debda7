# Writes r-seeded.json in the current folder. Run: Rscript generate-r-seeded.R
numbers <- function(v) paste0("[", paste(sprintf("%.17g", v), collapse = ", "), "]")
case <- function(seed, model, n, sd) {
  set.seed(seed)
  fields <- paste(sprintf('"%s": %s', names(model), vapply(model, numbers, "")), collapse = ", ")
  sprintf('{"name": "seed %d", "model": {%s}, "n": %d, "options": {"seed": %d, "sd": %g}, "y": %s}',
          seed, fields, n, seed, sd, numbers(arima.sim(model, n, sd = sd)))
}
cases <- c(
  case(1, list(ar = 0.7), 30, 1),
  case(42, list(ar = c(0.8897, -0.4858), ma = c(-0.2279, 0.2488)), 30, 0.4),
  case(-7, list(order = c(0, 1, 1), ma = 0.5), 30, 2),
  case(2147483647, list(ar = 0.999), 30, 1)
)
writeLines(sprintf('{"source": "R stats %s set.seed and arima.sim", "cases": [\n%s\n]}',
                   getRversion(), paste(cases, collapse = ",\n")), "r-seeded.json")
