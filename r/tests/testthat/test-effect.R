needs_python()

trial <- withr::with_seed(1, {
  rank <- factor(sample(c("junior", "senior"), 800, TRUE))
  coaching <- rbinom(800, 1, 0.5)
  skill <- coaching * (0.5 + (rank == "senior")) + rnorm(800)
  data.frame(rank, coaching, skill, sales = 0.4 * coaching + skill + rnorm(800))
})
known <- list(randomized = "coaching", before = "rank", tiers = list("skill", "sales"))
fit <- fritl(trial, knowledge = known)

holds <- function(effect, truth) effect$low < truth && truth < effect$high

test_that("a trial's effect is the regression's, in tidy() and confint() too", {
  total <- effect(fit, "coaching", "sales")
  expect_identical(total$adjusted_for, "rank")
  expect_gt(total$robustness, 0.2)
  expect_equal(sum(total$alternatives$weight), 1, tolerance = 0.02)
  usual <- confint(lm(sales ~ coaching + rank, trial), "coaching", level = 0.8)
  expect_equal(confint(total, level = 0.8), usual, tolerance = 0.01)
  expect_identical(tidy(total)$conf.low, total$low)
  expect_identical(tidy(fit)$estimate, unname(coef(fit)))
})

test_that("subgroups, mediators and several causes are asked by name", {
  expect_true(holds(effect(fit, "coaching", "sales", among = list(rank = "senior")), 1.9))
  parts <- effect(fit, "coaching", "sales", through = "skill")
  expect_true(holds(parts$direct, 0.4) && holds(parts$indirect, 1))
  expect_identical(tidy(parts)$term, c("coaching", "coaching, direct", "coaching, indirect"))
  expect_lt(diff(c(confint(parts$direct, level = 0.5))), (parts$direct$high - parts$direct$low) / 2)
  expect_true(holds(effect(fit, list(coaching = c(0, 1), skill = c(0, 2)), "sales"), 2.4))
  expect_warning(effect(fit, "coaching", "sales", among = list(skill = c(0, Inf))), "affects")
  expect_error(effect(fit, "coaching", "sales", through = "rank"), "no path")
})

test_that("the forest plot draws the table of all effects", {
  withr::local_pdf(NULL)
  drawn <- plot_effects(fit, "sales")
  expect_identical(drawn, tidy(fit, "sales"))
  expect_identical(
    drawn$estimate[drawn$term == "coaching: 0 to 1"], effect(fit, "coaching", "sales")$estimate
  )
})

test_that("either package's tidy() serves both", {
  skip_if_not_installed("generics")
  outside <- function(call) eval(call, list(fit = fit), globalenv())
  expect_identical(outside(quote(generics::tidy(fit))), tidy(fit))
  registerS3method("tidy", "other", function(x, ...) "theirs", asNamespace("generics"))
  expect_identical(tidy(structure(list(), class = "other")), "theirs")
})
