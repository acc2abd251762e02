# Calls a user's function for each of a chunk's replications. See r.py. It needs only base R.
local(envir = new.env(parent = baseenv()), {
  folder <- commandArgs(trailingOnly = TRUE)[1]
  parts <- c("estimates", "se", "lower", "upper", "p_values")

  numbers <- file(file.path(folder, "numbers"), "rb")
  next_array <- function(shape) {
    values <- readBin(numbers, "double", prod(shape), endian = "little")
    values[is.nan(values)] <- NA
    if (length(shape) > 1) array(values, shape) else values
  }
  job <- eval(parse(file.path(folder, "job.R")))
  close(numbers)

  json_text <- function(x) {
    x <- gsub("[\r\n]", " ", gsub('(["\\\\])', "\\\\\\1", enc2utf8(x), useBytes = TRUE), useBytes = TRUE)
    paste0('"', x, '"', recycle0 = TRUE)
  }
  json_array <- function(items) paste0("[", paste(items, collapse = ","), "]")
  json_object <- function(keys, items) paste0("{", paste0(json_text(keys), ":", items, collapse = ","), "}")
  # Names count at the top and within a part. Below that they are only what subsetting left on a number.
  json <- function(x, named) {
    if (is.null(x)) return("null")
    if (named && length(x) && !is.null(names(x))) {
      return(json_object(names(x), vapply(seq_along(x), function(i) json(x[[i]], names(x)[i] %in% parts), "")))
    }
    if (is.matrix(x)) return(json_array(apply(x, 1, json, FALSE)))
    if (!is.numeric(x) && !is.logical(x)) return(json_text(class(x)[1]))
    x <- as.double(x)
    digits <- ifelse(is.na(x), "NaN", sub("Inf", "Infinity", sprintf("%.17g", x)))
    if (length(x) == 1) digits else json_array(digits)
  }

  results <- file(file.path(folder, "results"), "wb")
  report <- function(work) {
    failure <- function(error) json_object("error", json_text(paste("Error in R:", conditionMessage(error))))
    line <- tryCatch(work, error = failure)
    writeLines(line, results, useBytes = TRUE)
    flush(results)
  }

  # The files as they were when the run began, whatever is on this machine's disk.
  travelled <- function(file, ...) {
    copy <- file.path(folder, paste0("source", match(file, job$files), ".R"))
    base::source(if (file.exists(copy)) copy else file, ...)
  }
  attach(list(source = travelled), name = "tsident", warn.conflicts = FALSE)
  report({
    tryCatch(
      suppressPackageStartupMessages(travelled(job$files[1])),
      error = function(error) stop(sub("^.*source1\\.R", job$files[1], conditionMessage(error)))
    )
    functions <- Filter(function(name) is.function(get(name, globalenv())), ls(globalenv()))
    own <- if (job$name %in% functions) get(job$name, globalenv())
    formal <- if (is.function(own)) formals(args(own))
    required <- vapply(formal, function(default) identical(default, quote(expr = )), TRUE)
    facts <- list(functions = functions, formals = names(formal), required = names(formal)[required])
    json_object(names(facts), vapply(facts, function(x) json_array(json_text(as.character(x))), ""))
  })
  for (call in job$calls) {
    set.seed(call$seed)
    report(json_object("value", json(suppressWarnings(do.call(own, call$arguments)), call$named)))
  }
})
