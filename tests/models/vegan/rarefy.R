# Writes the values in rarefy.json. In this folder: Rscript rarefy.R > rarefy.json

# A repertoire has the counts max(1, floor(top / i^exponent)) for i = 1..clones.
cases <- list(
  list(top = 12, exponent = 1, clones = 9, depths = c(2, 10, 25)),
  list(top = 5, exponent = 0, clones = 200, depths = c(30, 300, 700)),
  list(top = 3000, exponent = 1, clones = 1500, depths = c(100, 2000, 20000)),
  list(top = 2000000, exponent = 2, clones = 8000, depths = 1647206)
)
rows <- unlist(lapply(cases, function(case) {
  counts <- pmax(1, floor(case$top / seq_len(case$clones)^case$exponent))
  sapply(case$depths, function(depth) {
    found <- suppressWarnings(vegan::rarefy(counts, depth, se = TRUE))
    sprintf(
      paste0(
        '  {"top": %d, "exponent": %d, "clones": %d, "depth": %d, ',
        '"expected": %.15g, "variance": %.15g}'
      ),
      case$top, case$exponent, case$clones, depth, found[1], found[2]^2
    )
  })
}))
cat(sprintf(
  '{\n "command": "Rscript rarefy.R > rarefy.json",\n "r": "%s",\n "vegan": "%s",\n "cases": [\n%s\n ]\n}\n',
  getRversion(), packageDescription("vegan")$Version, paste(rows, collapse = ",\n")
))
