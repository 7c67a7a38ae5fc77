#' Find a causal graph, unmeasured confounders included
#'
#' Runs FRITL on a table of observations. The arguments have the same names and defaults as in
#' Python, and the same data and seed give the same graph. Ctrl-C or Escape stops a run.
#'
#' @section Background knowledge:
#' `knowledge` is the path of a Tetrad knowledge file, or a list with any of:
#' * `tiers`: a list of character vectors, earliest first. Nothing causes an earlier tier.
#' * `forbidden`, `required`: direct edges, as a list of `c(cause, effect)` pairs, or as a data
#'   frame or matrix with the columns `from` and `to`. They are what bnlearn calls `blacklist` and
#'   `whitelist`. A third item, or a column `lag`, names an edge from that many rows earlier.
#' * `randomized`: the columns that were assigned at random. Nothing causes or confounds them.
#' * `before`: the columns that were measured before any treatment.
#'
#' @section Conditions:
#' Errors have the class `fritl_error`, and one of `fritl_input_error` (the data or an option),
#' `fritl_missing_runtime` (something must be installed) and `fritl_python_error` (unexpected; the
#' condition's `traceback` has the details). Warnings have the class `fritl_warning`.
#'
#' @param data A data frame, a tibble, a matrix, or the path of a file, with one row per
#'   observation. Factors, ordered factors, logicals and text are variables too, and `NA` is a
#'   missing cell. Several tables, in a list, are stacked.
#' @param ... How to read and prepare the table: `columns`, `drop_columns`, `drop_missing`,
#'   `missing_values`, `group_by`, `standardize`, and for files `header`, `skip_rows`, `delimiter`,
#'   `decimal`, `encoding` and `sheet`.
#' @param preset `"paper"` runs the four published stages. `"refined"` runs them with calibrated
#'   tests and then weighs all graphs against the data.
#' @param model `"flexible"` gives each variable the simplest mechanism that fits it. `"linear"`
#'   keeps the refine stage to the paper's model.
#' @param min_confidence The probability that an arrow, a link or a latent needs to be shown, from
#'   0.5 (the best guess) to 1. It changes none of the [edge_probabilities()].
#' @param kinds A named vector or list that overrules the detected kind of some columns:
#'   `"continuous"`, `"binary"`, `"ordinal"`, `"count"`, `"categorical"`, `"floored"`, `"capped"`,
#'   `"bounded"`, or an ordinal column's labels from lowest to highest.
#' @param context The column that names each row's condition, or `"file"` if each table in `data` is
#'   one. The list's names, or else the files', then name the conditions.
#' @param targets A named list of the variables on which each condition is known to intervene.
#' @param lags Also look for causes up to this many rows back in time.
#' @param time The column of numbers or dates that orders the rows and shows gaps.
#' @param season The steps of time in one cycle, such as 24 for hourly rows. The cycle, and any slow
#'   trend, may then act on every variable.
#' @param cluster The name of the column that says which subject, school or site a row is of. Each
#'   has its own levels, and a column that is fixed within them counts once for each. With `lags`,
#'   the rows are a panel.
#' @param weights The name of the column that says how many units each row stands for.
#' @param censored A named vector such as `c(days = "died")`: for each time to an event, the column
#'   that says whether the event came. A column made by `survival::Surv()` needs no mention.
#' @param engine Who runs the FCI search: `"tetrad"`, `"pcalg"`, `"causal-learn"`, or the path of
#'   another Tetrad jar.
#' @param algorithm `"fci"`, `"fci-stable"`, `"cfci"`, `"rfci"`, `"fci-plus"`, `"gfci"` or `"bfci"`,
#'   where the engine has it.
#' @param test FCI's conditional independence test: `"fisher-z"` or `"kci"`.
#' @param alpha The level of the tests.
#' @param depth,max_path_length FCI's largest conditioning set and longest discriminating path.
#'   `NULL` is no limit.
#' @param possible_dsep Whether FCI runs its Possible-D-SEP step, whose cost doubles with each
#'   variable. `NULL` runs it, except on many variables under the refined preset.
#' @param column_order `"canonical"` makes the search independent of the columns' order and names.
#'   `"file"` hands the engine both as they are, to match a plain run of that engine.
#' @param max_clique The ICA stage leaves larger cliques undetermined.
#' @param stop_after The last stage to run: `"fci"`, `"regression"`, `"triad"`, `"ica"` or
#'   `"refine"`.
#' @param knowledge Tiers, forbidden and required edges; see below.
#' @param pag Your own PAG in place of the search: a result of `pcalg::fci()`, an `amat.pag` matrix,
#'   a graph from another fit's `stages`, or a file of Tetrad's graph text.
#' @param graph Your own graph, to be fitted in place of a search, such as dagitty's text or a data
#'   frame with the columns `from` and `to`.
#' @param seed The same data, options and seed give the same result. R's own random numbers are
#'   neither used nor changed, unless this is `NULL`: the seed is then drawn from them, so that
#'   [set.seed()] governs the run.
#' @param n_jobs Cores to use, or -1 for all. It never changes the result.
#' @param time_limit Seconds after which the best result so far is returned, with a warning and
#'   with `partial` set.
#' @param progress Whether to show a progress bar.
#' @return A [fritl_result].
#' @references Chen, W., Zhang, K., Cai, R., Huang, B., Ramsey, J., Hao, Z. and Glymour, C. (2021).
#'   FRITL: A hybrid method for causal discovery in the presence of latent confounders.
#'   arXiv:2103.14238.
#' @examplesIf fritl_ready()
#' set.seed(1)
#' rain <- runif(1000)
#' soil <- 0.8 * rain + runif(1000)
#' crop <- 0.7 * soil + runif(1000)
#'
#' fit <- fritl(data.frame(rain, soil, crop), stop_after = "regression")
#' fit
#' plot(fit)
#' @export
fritl <- function(data, ..., preset = "refined", engine = "tetrad", algorithm = "fci",
                  test = "fisher-z", alpha = 0.05, depth = NULL, max_path_length = NULL,
                  possible_dsep = NULL, column_order = "canonical", max_clique = 5,
                  stop_after = NULL, knowledge = NULL, pag = NULL, seed = 0, n_jobs = 1,
                  time_limit = NULL, progress = interactive(), model = "flexible", kinds = NULL,
                  context = NULL, targets = NULL, lags = 0, time = NULL, min_confidence = 0.7,
                  graph = NULL, season = NULL, cluster = NULL, weights = NULL, censored = NULL) {
  force(data)
  fit <- new_graph(call_python("fritl", search_arguments(as.list(environment()), ...), data))
  remember_rows(fit, data)
  fit
}
