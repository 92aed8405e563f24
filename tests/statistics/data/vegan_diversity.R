# Writes the values that test_diversity.py compares with. Run in this folder:
#     Rscript vegan_diversity.R > vegan_diversity.tsv
suppressMessages(library(vegan))
set.seed(1)
samples <- list(
  heavy_tailed = floor(runif(300)^-0.8),
  nearly_saturated = rpois(120, 4),
  no_doubletons = c(1, 1, 1, 1, 1, 3, 8, 40),
  one_singleton = c(1, 2, 2, 5, 9),
  no_singletons = c(2, 2, 3, 7),
  all_singletons = rep(1, 30)
)
cat("# Rscript vegan_diversity.R;", R.version.string, "with vegan",
    packageDescription("vegan")$Version, "\n")
cat("sample\tcounts\tchao1\tchao1_se\tshannon\tgini_simpson\tinverse_simpson\trarefied_to_2\n")
for (name in names(samples)) {
  x <- samples[[name]]
  chao <- suppressWarnings(estimateR(x))
  values <- c(chao[["S.chao1"]], chao[["se.chao1"]], diversity(x), diversity(x, "simpson"),
              diversity(x, "invsimpson"), suppressWarnings(rarefy(x, 2)))
  writeLines(paste(c(name, paste(x, collapse = ","), sprintf("%.15g", values)), collapse = "\t"))
}
