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
  refused(iris, "'Species'.*drop_columns,")
  refused(airquality, "'Ozone'.*row 5")
  refused(transform(chain(), day = as.Date("2020-01-01") + 1:1000), "'day'")
  refused(chain(names = c("a", "b", "a")), "Duplicate.*'a'")
  refused(transform(chain(), wide = I(cbind(a, b))), "wide")
  refused(chain()[0, ], "no rows")
  refused(chain()[, 0], "no columns")
  refused(1:10, "data frame")
  refused(NULL, "data frame")
  refused("absent.csv", "absent.csv")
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
