#' Cross-validate FCI between engines
#'
#' Runs FCI in two or more engines with matched settings. Each difference is traced to the step at
#' which it arises, with the separating sets and their p-values. FRITL's later stages then run on
#' each PAG, to show whether the final answer changes.
#'
#' @inheritParams fritl
#' @param engines Two or more of `"tetrad"`, `"pcalg"`, `"causal-learn"` and paths of Tetrad jars.
#' @param ... The other options of [fritl()], which every engine gets alike. `stop_after = "fci"`
#'   leaves the later stages out.
#' @return A list of class `fritl_comparison`:
#' * `identical`: whether all the engines gave the same PAG.
#' * `agreement`: a data frame with a row for each two engines, `first` and `second`. It counts the
#'   shared adjacencies and marks, and says whether the final answer changes.
#' * `differences`: a data frame with a row for each pair of variables on which two engines differ.
#'   Its `separating_sets` column holds a data frame for each. `as.data.frame()` returns this table.
#' * `pags`: each engine's edges. `results`: the [fritl_result] that each engine leads to.
#' * `variables`, `engines`, `settings`, `versions`, `warnings`: the record of the run.
#' @examplesIf fritl_ready() && requireNamespace("pcalg", quietly = TRUE)
#' comparison <- compare_fci(swiss, stop_after = "fci")
#' comparison
#' comparison$agreement
#' @export
compare_fci <- function(data, engines = c("tetrad", "pcalg"), ..., progress = interactive()) {
  force(data)
  view <- call_python("compare_fci", search_arguments(as.list(environment()), ...), data)
  record <- jsonlite::parse_json(view$json)
  pairs <- lapply(record$pairs, split_pair, c("first", "second"), "engines")
  tables <- list(
    agreement = records_frame(
      pairs,
      first = "", second = "", shared_adjacencies = 0L, adjacencies = 0L, shared_marks = 0L,
      marks = 0L, final_changes = NA
    ),
    differences = difference_frame(pairs),
    pags = lapply(record$pags, records_frame, from = "", to = "", type = ""),
    results = lapply(view$results, new_graph),
    warnings = as.character(record$warnings)
  )
  structure(
    c(simplified(record[c("identical", "variables", "engines", "settings", "versions")]), tables),
    view = view[c("json", "text")], class = "fritl_comparison"
  )
}

difference_frame <- function(pairs) {
  rows <- unlist(recursive = FALSE, lapply(pairs, function(pair) {
    lapply(pair$differences, function(difference) {
      edges <- difference$edges
      c(
        pair[c("first", "second")], split_pair(difference, c("a", "b")),
        list(first_edge = edges[[pair$first]], second_edge = edges[[pair$second]])
      )
    })
  }))
  frame <- records_frame(
    rows,
    first = "", second = "", a = "", b = "", first_edge = "", second_edge = "", origin = "",
    explanation = ""
  )
  frame$separating_sets <- I(lapply(rows, function(row) sepset_frame(row$separating_sets)))
  frame
}

sepset_frame <- function(sets) {
  frame <- records_frame(
    lapply(sets, split_pair, c("a", "b")),
    engine = "", a = "", b = "", p_value = 0
  )
  frame$given <- I(lapply(sets, function(set) as.character(set$given)))
  frame
}

#' @export
print.fritl_comparison <- function(x, ...) print_text(x)

#' @export
as.data.frame.fritl_comparison <- function(x, ...) x$differences
