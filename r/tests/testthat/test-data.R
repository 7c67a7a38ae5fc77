needs_python()

test_that("data frames, tibbles, matrices and files give the same graph", {
  data <- round(chain(), 6)
  withr::local_dir(withr::local_tempdir())
  utils::write.csv(data, "plain.csv")
  utils::write.csv2(data, "semi colons.csv", row.names = FALSE)
  expected <- quick_fit(data)$edges
  for (form in list(as.matrix(data), "plain.csv", "semi colons.csv")) {
    expect_equal(quick_fit(form)$edges, expected)
  }
  expect_identical(quick_fit(unname(as.matrix(data)))$variables, c("X1", "X2", "X3"))
  skip_if_not_installed("tibble")
  expect_identical(quick_fit(tibble::as_tibble(data))$edges, expected)
})

test_that("integers and scaled columns are numbers", {
  data <- transform(chain(), a = as.integer(1e6 * a), b = scale(b))
  expect_identical(edge_text(quick_fit(data)), c("a --> b", "b --> c"))
})

test_that("several tables, or groups, are stacked", {
  halves <- split(chain(), rep(1:2, 500))
  grouped <- transform(chain(), subject = factor(c("x", "y")))
  expect_identical(quick_fit(halves)$data$rows, 1000L)
  expect_equal(quick_fit(grouped, group_by = "subject")$edges, quick_fit(halves)$edges)
})

test_that("bad data are errors that name the column", {
  refused <- function(data, pattern) {
    expect_error(quick_fit(data), pattern, class = "fritl_input_error")
  }
  refused(transform(chain(), b = 1), "'b' is constant.*drop_columns\\.")
  refused(chain(names = c("a", "b", "a")), "Duplicate.*'a'")
  refused(transform(chain(), wide = I(cbind(a, b))), "wide")
  refused(chain()[0, ], "no rows")
  refused(chain()[, 0], "no columns")
  refused(1:10, "data frame")
  refused(NULL, "data frame")
  refused("absent.csv", "absent.csv")
})

test_that("factors, logicals, text, dates and NA arrive as what they are", {
  data <- transform(
    chain(600),
    site = factor(c(30, 10, 20)), sick = c(TRUE, FALSE, FALSE, FALSE, NA), word = c("yes", "no"),
    grade = ordered(rep(c("b", "c", "a", NA), each = 150), c("c", "b", "a", "unused")),
    day = as.Date("2020-01-01") + 1:600
  )
  fit <- suppressWarnings(fritl(
    data,
    stop_after = "fci", time = "day", drop_missing = TRUE, kinds = c(a = "floored")
  ))
  record <- jsonlite::parse_json(view_of(fit)$json)$data
  expect_identical(
    unlist(record$kinds[-(2:3)]),
    c(a = "floored", site = "categorical", sick = "binary", word = "binary", grade = "ordinal")
  )
  expect_identical(unlist(record$labels$grade), c("c", "b", "a"))
  expect_identical(unlist(record$labels$sick), c("False", "True"))
  expect_identical(record$rows_dropped, 240L)
  expect_error(fritl(iris, preset = "paper"), "'Species'", class = "fritl_input_error")
})

record_of <- function(data, ...) {
  fit <- suppressWarnings(fritl(data, stop_after = "fci", ...))
  jsonlite::parse_json(view_of(fit)$json)$data
}

test_that("haven's missing codes, its labels for no answer, and addNA's level are missing", {
  skip_if_not_installed("haven")
  data <- chain(120)
  data$often <- haven::labelled_spss(
    rep(c(1, 2, 3, 4, 5, 6, 7, 1), 15), c(Never = 1, Refused = 4, Other = haven::tagged_na("a")),
    na_values = 5, na_range = c(6, Inf)
  )
  data$word <- haven::labelled_spss(rep(c("p", "q", "x"), 40), na_values = "x")
  data$site <- addNA(factor(c("u", "v", "u", "v", NA)))
  expect_identical(unlist(record_of(data)$missing), c(often = 60L, word = 40L, site = 24L))
  expect_identical(record_of(data, missing_values = character())$missing$often, 45L)
})

test_that("integer64 is read whether or not bit64 is loaded", {
  data <- chain(120)
  # The bits of 1, 2, -1 and NA.
  bits <- writeBin(c(1L, 0L, 2L, 0L, -1L, -1L, 0L, NA), raw(), endian = "little")
  numbers <- readBin(bits, "double", 4, endian = "little")
  data$long <- structure(rep(numbers, 30), class = "integer64")
  record <- record_of(data, kinds = c(long = "categorical"), missing_values = character())
  expect_identical(unlist(record$labels$long), c("-1", "1", "2"))
  expect_identical(record$missing$long, 30L)
})

test_that("a list's names are its conditions", {
  halves <- split(chain(), rep(c("rest", "drug A"), 500))
  fit <- fritl(halves, stop_after = "fci", context = TRUE, targets = list("drug A" = "b"))
  expect_identical(unlist(fit$data$conditions), c("drug A", "rest"))
  expect_identical(unlist(fit$settings$targets), c("drug A" = "b"))
})

test_that("dropped rows are a warning", {
  data <- chain()
  data$a[1:2] <- c(NA, Inf)
  expect_warning(quick_fit(data, drop_missing = TRUE), "2 rows", class = "fritl_warning")
})

test_that("awkward names stay text everywhere", {
  withr::local_pdf(NULL)
  awkward <- list(
    c("blood pressure", "\"it's\" \\ `q`", "Gr\u00f6\u00dfe"), c("NA", "Inf", "NaN"),
    c("1", "2.0", "TRUE"), c("=1+1", "<b>%s</b>", "L1")
  )
  for (names in awkward) {
    fit <- quick_fit(chain(names = names), knowledge = list(tiers = as.list(names)))
    expect_identical(fit$variables, names)
    expect_identical(as.data.frame(fit)$from, names[1:2])
    expect_identical(igraph::V(igraph::as.igraph(fit))$name, names)
    expect_identical(rownames(suppressWarnings(as_amat(fit))), names)
    expect_identical(unlist(fit$settings$knowledge$tiers), names)
    expect_silent(plot(fit))
  }
})

test_that("accents survive a legacy encoding and the C locale", {
  name <- "Gr\u00f6\u00dfe"
  legacy <- chain(names = c(iconv(name, "UTF-8", "latin1"), "b", "c"))
  expect_identical(quick_fit(legacy)$variables[[1]], name)
  unmarked <- rawToChar(charToRaw(name))
  json <- withr::with_locale(c(LC_CTYPE = "C"), to_json(list(I(unmarked))))
  expect_identical(jsonlite::parse_json(json)[[1]][[1]], name)
})
