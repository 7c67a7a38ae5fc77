# Python runs as a child process, which stays up between calls so that the JVM starts once.
#
# Embedding it would need a shared libpython, would tie the session's one reticulate interpreter
# to ours, and would put the JVM and rpy2 into R's process, where they can crash it.
# fritl_bridge/r_server is the other end, and describes the protocol.

protocol <- 1L

# Keyed by process id, so that a forked R starts its own server and leaves its parent's alone.
servers <- new.env(parent = emptyenv())

server_key <- function() as.character(Sys.getpid())

# What a running server cannot learn later. When any of it changes, a new one is started.
server_environment <- function() {
  variables <- Sys.getenv()
  c(
    variables[grepl("^FRITL_", names(variables))],
    # The pcalg engine must find this R and its packages.
    R_HOME = R.home(),
    R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep),
    PYTHONIOENCODING = if (l10n_info()[["UTF-8"]]) "utf-8" else "ascii"
  )
}

python_environment <- function(changes = character()) {
  variables <- c(unclass(Sys.getenv()))
  # R puts the system's libraries and its own Java first. A Python from pyenv would then load the
  # system's libpython, of another version. The loader still finds those libraries, only later.
  libraries <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  libraries <- libraries[!grepl("^(/usr)?/lib(64|/[^/]+-linux-[^/]+)?/?$|/lib/server$", libraries)]
  variables[["LD_LIBRARY_PATH"]] <- paste(libraries, collapse = ":")
  variables[names(changes)] <- changes
  # R CMD check sets R_TESTS, which makes every child R fail.
  variables[names(variables) != "R_TESTS"]
}

current_server <- function() {
  server <- servers[[server_key()]]
  usable <- !is.null(server) && server$process$is_alive() &&
    identical(server$environment, server_environment())
  if (usable) server else find_server()
}

# Returns the server, or a sentence that says why this Python cannot be one.
start_server <- function(python) {
  stop_server()
  if (!utils::file_test("-x", python) || dir.exists(python)) {
    return("there is no such program")
  }
  environment <- server_environment()
  process <- with_own_seed(processx::process$new(
    python, c("-P", "-m", "fritl_bridge.r_server"),
    stdin = "|", stdout = "|", stderr = "|", env = python_environment(environment),
    encoding = "UTF-8", windows_hide_window = TRUE
  ))
  servers[[server_key()]] <- list(process = process)
  answer <- await_line(process, relay = FALSE)
  greeting <- tryCatch(jsonlite::parse_json(answer$line), error = function(error) NULL)
  if (!is.list(greeting) || !identical(greeting$protocol, protocol)) {
    stop_server()
    return(if (is.list(greeting)) "its fritl_bridge does not match this R package" else
      startup_problem(answer$log))
  }
  server <- list(
    process = process, python = python, version = greeting$version, environment = environment
  )
  servers[[server_key()]] <- server
  server
}

# processx draws each child's id from R's generator, which would shift the user's simulation.
with_own_seed <- function(code) {
  user <- globalenv()
  seed <- user[[".Random.seed"]]
  on.exit(if (is.null(seed)) rm(".Random.seed", envir = user) else user[[".Random.seed"]] <- seed)
  set.seed(NULL)
  code
}

startup_problem <- function(log) {
  if (grepl("No module named '?fritl_bridge", log)) {
    return("fritl_bridge is not installed in it")
  }
  if (grepl("Unknown option: -P", log, fixed = TRUE)) {
    return("it is older than Python 3.11")
  }
  paste("it could not start fritl_bridge.", utils::tail(strsplit(log, "\n")[[1]], 1))
}

stop_server <- function() {
  process <- servers[[server_key()]]$process
  servers[[server_key()]] <- NULL
  if (!is.null(process)) {
    # Asked first, so that it can save a checkpoint and stop its own workers.
    close(process$get_input_connection())
    process$wait(2000)
    process$kill_tree()
  }
  invisible()
}

# Waits for the server's next line. `line` is empty if the server ended instead.
await_line <- function(process, relay) {
  log <- ""
  repeat {
    alive <- process$is_alive()
    process$poll_io(200)
    line <- process$read_output_lines(1)
    repeat {
      text <- process$read_error()
      if (!nzchar(text)) break
      if (relay) message(text, appendLF = FALSE)
      log <- paste0(substring(log, nchar(log) - 2000), text)
    }
    if (length(line) > 0 || !alive) {
      return(list(line = line, log = log))
    }
  }
}

# Runs one of the server's functions. Its errors and warnings are raised here as R conditions.
call_python <- function(name, arguments, data) {
  folder <- tempfile("fritl")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  request <- list(
    "function" = name, arguments = arguments, directory = getwd(),
    tables = if (!missing(data)) write_tables(data, folder),
    table_names = if (!missing(data)) table_names(data)
  )
  writeLines(to_json(request), file.path(folder, "request.json"), useBytes = TRUE)
  exchange(current_server()$process, folder)

  reply <- jsonlite::read_json(file.path(folder, "reply.json"))
  for (text in reply$warnings) warn(for_r(text))
  if (!is.null(reply$error)) {
    stop(errorCondition(
      for_r(reply$error$message),
      traceback = reply$error$traceback, class = c(reply$error$class, "fritl_error")
    ))
  }
  reply$value
}

# Messages spell each option for the command line too, which only distracts here.
for_r <- function(text) gsub("(?<=[a-z]) \\(--[a-z-]+\\)", "", text, perl = TRUE)

exchange <- function(process, folder) {
  force(process)
  answered <- FALSE
  # After Ctrl-C the server is still at work, and its late answer would be taken for the next one.
  on.exit(if (!answered) stop_server())
  process$write_input(charToRaw(paste0(to_json(folder), "\n")))
  answered <- length(await_line(process, relay = TRUE)$line) > 0
  if (!answered) {
    abort(
      "fritl_python_error", "Python ended without an answer (exit status ",
      process$get_exit_status(), "). It may have run out of memory. The next call starts it again."
    )
  }
}

.onUnload <- function(libpath) stop_server() # nolint: object_name_linter.
