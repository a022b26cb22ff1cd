# Times the R peers on one data set: Rscript peers.R DATA.csv [TEAMIV_functions.R]
# It first prints the names of the peers that are installed, on one line. Then, for each name that
# it reads, it prints the processor seconds of one fit. It installs nothing.
args <- commandArgs(trailingOnly = TRUE)
table <- as.matrix(read.csv(args[1], header = FALSE))
y <- table[, 1]
d <- table[, 2]
Z <- table[, -(1:2)]

peers <- list()
add <- function(name, work, calls) {
  quietly <- function(times) capture.output(for (i in seq_len(times)) suppressWarnings(work()))
  quietly(1)
  peers[[name]] <<- function() sum(system.time(quietly(calls))[c("user.self", "sys.self")]) / calls
}
has <- function(...) all(vapply(c(...), requireNamespace, TRUE, quietly = TRUE))

if (has("sisVIVE")) add("sisvive", function() sisVIVE::cv.sisVIVE(y, d, Z, K = 5), 5)
if (has("CIIV")) add("ciiv", function() CIIV::CIIV(y, d, Z, robust = FALSE), 10)
if (length(args) > 1 && has("dplyr", "tibble", "purrr", "glmnet", "ncvreg")) {
  suppressMessages(source(args[2]))
  add("team_iv", function() TEAM_IV(y, d, Z, K = 5, check_gam_sign = TRUE, seed = 1), 1)
}

say <- function(what) {
  cat(what, "\n")
  flush(stdout())
}
say(names(peers))
requests <- file("stdin", "r")
while (length(name <- readLines(requests, 1))) say(peers[[name]]())
