# Usage: Rscript example.R FILE ENGINE. Writes r.rds and r.png into the working folder.
arguments <- commandArgs(trailingOnly = TRUE)

fit <- fritl::fritl(read.csv(arguments[[1]]), engine = arguments[[2]])
print(fit)
saveRDS(igraph::as.igraph(fit), "r.rds")

png("r.png", width = 900, height = 700, res = 110)
plot(fit)
invisible(dev.off())
