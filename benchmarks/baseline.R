# What an R user would write today: the paper's iteration on the kernel CDF of the np package.
#
#     Rscript baseline.R SAMPLE.csv
#
# Prints the CPU seconds of one fit of Design 1, where d = q - q^2, and then L at ranks 1% to 99%.

options(np.messages = FALSE)
suppressPackageStartupMessages(library(np))

kernel_cdf <- function(q, grid) {
  bandwidth <- npudistbw(dat = data.frame(q), bwmethod = "cv.cdf")
  fitted(npudist(bandwidth, tdat = data.frame(q), edat = data.frame(q = grid)))
}

type_quantile <- function(more, less, ranks) {
  grid <- seq(0, 1, length.out = 257)
  below <- kernel_cdf(more, grid)
  above <- kernel_cdf(less, grid)
  read <- function(at, x, y) approx(x, y, at, rule = 2, ties = "ordered")$y
  q <- read(ranks, above, grid)
  total <- q - q^2
  for (k in seq_len(floor(5 * log(length(more))))) {
    q <- read(read(q, grid, below), above, grid)
    total <- total + q - q^2
    if (var(q) < 1e-10) break
  }
  total
}

buyers <- read.csv(commandArgs(trailingOnly = TRUE)[1])
quantities <- split(buyers$q, buyers$regime)
time <- system.time(types <- type_quantile(quantities[[1]], quantities[[2]], 1:99 / 100))
cat(time[["user.self"]] + time[["sys.self"]], types, "\n")
