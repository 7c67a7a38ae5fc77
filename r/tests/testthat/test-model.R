needs_python()

data <- chain(500)
# With this seed the group is not even weakly associated with the chain.
data$group <- factor(withr::with_seed(3, ifelse(runif(500) < 0.3, "rare", "usual")))
fit <- fritl(data)

test_that("effects, coefficients and intervals hold the truth", {
  total <- effect(fit, "a", "c")
  expect_true(total$identified && total$low < 0.56 && 0.56 < total$high)
  expect_equal(total$estimate, coef(lm(c ~ a, data))[["a"]], tolerance = 0.03)
  expect_equal(effect(fit, "a", "c", c(0.2, 0.7))$estimate, total$estimate / 2)
  expect_output(print(total), "^Raising a by one unit")
  wide <- confint(fit, "a --> b")
  expect_true(wide[[1]] < 0.8 && 0.8 < wide[[2]])
  expect_lt(diff(c(confint(fit, "a --> b", 0.5))), diff(c(wide)) / 2)
  expect_error(effect(fit, "a", "z"), "no variable 'z'", class = "fritl_input_error")
})

test_that("fitted values and residuals add up, and a saved fit asks for its rows", {
  expect_equal(fitted(fit)$c + residuals(fit)$c, data$c)
  expect_equal(sd(residuals(fit)$b), sqrt(1 / 12), tolerance = 0.1)
  new <- predict(fit, data.frame(a = 0.5))
  expect_equal(c(new$b, new$c, new$group), c(0.9, NA, 0.7), tolerance = 0.06)
  withr::local_pdf(NULL)
  expect_match(plot_fit(fit), "^The model fits well")
  tables <- session$tables
  withr::defer(session$tables <- tables)
  session$tables <- NULL
  expect_error(fitted(fit), "holds no rows", class = "fritl_input_error")
  expect_identical(nrow(fitted(fit, data)), 500L)
  expect_silent(plot_fit(fit))
})

test_that("either name gives the rows, whose names are kept", {
  new <- data.frame(a = c(0.2, 0.7), b = 0.5, row.names = c("Ann", "Bo"))
  expected <- predict(fit, new)
  expect_identical(rownames(expected), c("Ann", "Bo"))
  expect_identical(fitted(fit, newdata = new), expected)
  expect_identical(predict(fit, data = as.matrix(new)), expected)
  expect_equal(residuals(fit, newdata = new)$b, 0.5 - expected$b)
  expect_identical(rownames(fitted(fit, data[c(9, 4), ])), c("9", "4"))
  expect_warning(predict(fit, new_data = new), "new_data")
})

test_that("rows that were dropped leave the others their names", {
  grouped <- transform(chain(100), subject = c("x", "y"), a = replace(a, 2, NA))
  fit <- suppressWarnings(fritl(grouped, group_by = "subject", drop_missing = TRUE))
  expect_identical(rownames(fitted(fit))[1:3], c("1", "3", "4"))
})

test_that("intervals have the headings that lm gives them", {
  for (level in c(0.5, 0.95, 0.999, 0.9999)) {
    expected <- colnames(confint(lm(b ~ a, data), level = level))
    expect_identical(colnames(confint(fit, level = level)), expected)
  }
})

test_that("simulate intervenes, keeps labels and follows set.seed", {
  drawn <- simulate(fit, 2000, seed = 1, do = list(b = 1))
  expect_equal(colMeans(drawn[1:3]), c(a = 0.5, b = 1, c = 1.2), tolerance = 0.05)
  expect_identical(levels(drawn$group), levels(data$group))
  seeded <- function(seed) withr::with_seed(seed, simulate(fit, 2))
  expect_identical(seeded(1), seeded(1))
  expect_false(identical(seeded(1), seeded(2)))
  expect_warning(simulate(fit, 1, do = c(a = 9)), "outside the range", class = "fritl_warning")
})

test_that("a report shows the rows, and R code that repeats the run", {
  file <- save_result(fit, withr::local_tempfile(fileext = ".html"))
  expect_false(any(grepl("not at hand", readLines(file))))
  known <- list(tiers = list("a", c("b", "c")), forbidden = list(c("a", "c")))
  first <- quick_fit(data, knowledge = known, drop_columns = "group", seed = NULL)
  page <- paste(readLines(save_result(first, file)), collapse = "\n")
  code <- gsub("&quot;", "\"", gsub("&lt;", "<", sub(".*<pre>(.*)</pre>.*", "\\1", page)))
  expect_identical(eval(parse(text = code), list2env(list(data = data))), first)
})

test_that("seed = NULL follows set.seed, and bnlearn's names point to ours", {
  seed_of <- function(seed) withr::with_seed(seed, quick_fit(seed = NULL))$settings$seed
  expect_identical(seed_of(1), seed_of(1))
  expect_false(seed_of(1) == seed_of(2))
  expect_error(fritl(data, blacklist = cbind("a", "b")), "forbidden", class = "fritl_input_error")
  expect_error(fritl(data, knowledge = list(whitelist = cbind("a", "b"))), "is called required")
})

test_that("arcs, matrices and graphNELs agree, and say what they lost", {
  graph <- every_mark()
  expect_warning(arcs <- as_arcs(graph), "a o-o b, b o-> c.*a <-> e, L1")
  expect_setequal(paste(arcs[, "from"], arcs[, "to"]), c("a b", "b a", "b c", "c b", "c d"))
  adjacency <- suppressWarnings(as.matrix(graph, latents = TRUE))
  expect_identical(c(adjacency["L1", "d"], adjacency["d", "c"], sum(adjacency)), c(1, 0, 7))
  skip_if_not_installed("graph")
  expect_identical(
    graph::edges(methods::as(fit, "graphNEL")),
    list(a = "b", b = "c", c = character(), group = character())
  )
})
