# Errors, warnings and notes, as conditions of their own classes.

fail <- function(..., call = NULL) {
  stop(errorCondition(paste0(...), class = "covest_error", call = call))
}

warn <- function(text, call = NULL, class = NULL) {
  warning(warningCondition(text, class = c(class, "covest_warning"), call = call))
}

note <- function(text) {
  message(structure(class = c("covest_note", "message", "condition"), list(message = paste0(text, "\n"), call = NULL)))
}

quoted <- function(names) {
  paste(c(encodeString(utils::head(names, 20), quote = "\""), if (length(names) > 20) "..."), collapse = ", ")
}

check_flag <- function(value, name) {
  if (!(isTRUE(value) || isFALSE(value))) fail("`", name, "` must be TRUE or FALSE")
}

check_number <- function(value, name, least) {
  if (!(is.numeric(value) && length(value) == 1 && is.finite(value) && value >= least)) {
    fail("`", name, "` must be one number, at least ", least)
  }
}
