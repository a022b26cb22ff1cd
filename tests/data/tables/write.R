# Writes this folder's synthetic R files: Rscript write.R
people <- data.frame(
  IID = c(100000, 2, 3, 4),
  bmi = c(21.5, NA, NaN, 30.25),
  visits = 1:4,
  smoker = c(TRUE, FALSE, NA, TRUE),
  site = factor(c("Zürich", NA, "Oslo", "Oslo"), levels = c("Zürich", "Oslo")),
  code = c("007", "", NA, "x"),
  seen = as.Date(c("2020-02-29", NA, "1969-12-31", "2021-01-01"))
)
# As the haven package keeps an SPSS column.
people$chd <- structure(
  c(1, 2, 9, 2), label = "Heart disease", labels = c(Yes = 1, No = 2), na_values = 9,
  class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
)
people$pcs <- matrix(1:8, 4)
saveRDS(people, "people.rds")
saveRDS(people, "plain.rds", compress = FALSE, version = 2)
save(people, file = "people.RData", compress = "xz")
saveRDS(data.frame(bmi = c(21.5, 30), row.names = c("A1", "B2")), "row_names.rds")
saveRDS(c("A1", "B2"), "vector.rds")
# Midnights that fall on the day before in UTC, a code among dates, and the `min` of no dates.
days <- c("2008-07-01", "2008-01-07", NA, "1947-05-15")
saveRDS(data.frame(
  IID = 1:4,
  zoned = as.POSIXct(days, tz = "Europe/Berlin"),
  local = structure(as.POSIXct(days, tz = "Europe/London"), tzone = ""),
  coded = structure(c(14061, 9999999, Inf, -8266.5), class = "Date"),
  clinic = factor(c(10, 2, 2, 1))
), "dates.rds")
