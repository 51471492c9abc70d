# The values that an SPSS file declares missing. haven can keep them as answers, and list them in a column's attributes.

# With NA for each of those.
without_codes <- function(column) {
  codes <- attr(column, "na_values", exact = TRUE)
  range <- attr(column, "na_range", exact = TRUE)
  if (is.null(codes) && is.null(range)) {
    return(column)
  }
  values <- as.vector(unclass(column))
  is_code <- values %in% codes
  if (length(range) == 2) is_code <- is_code | (values >= range[1] & values <= range[2])
  replace(values, which(is_code), NA)
}

# The same for each column of `x`, if it is a data frame.
without_spss_codes <- function(x) {
  if (!is.data.frame(x)) {
    return(x)
  }
  has_codes <- function(column) any(c("na_values", "na_range") %in% names(attributes(column)))
  for (at in which(vapply(x, has_codes, TRUE))) x[[at]] <- without_codes(x[[at]])
  x
}
