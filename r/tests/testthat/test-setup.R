test_that("a Python that cannot serve is an error that says why", {
  withr::local_envvar(FRITL_PYTHON = "absent/python")
  expect_false(fritl_ready())
  expect_error(fritl(chain()), "FRITL_PYTHON.*no such program", class = "fritl_missing_runtime")
  expect_error(fritl_setup(), class = "fritl_missing_runtime")
  expect_error(fritl_setup(extras = "dusk"), "dusk", class = "fritl_input_error")
  expect_error(fritl_setup(source = "absent"), "absent", class = "fritl_input_error")
})

test_that("an environment without the package is refused, and one with it is remembered", {
  needs_python()
  python <- current_server()$python
  empty <- withr::local_tempdir()
  run_python(python, c("-m", "venv", "--without-pip", empty))
  withr::local_envvar(FRITL_PYTHON = NA, RETICULATE_PYTHON = empty, PYTHONPATH = NA)
  expect_error(fritl_setup(empty), "not installed", class = "fritl_missing_runtime")
  expect_message(fritl_setup(python), "Using fritl_bridge")
  expect_identical(python_candidates()[1:2], c(python, python_in(empty)))
})

test_that("Python's package comes from where R's did", {
  git <- list(RemoteType = "xgit", RemoteUrl = "ssh://example.org/fritl.git", RemoteSha = "abc")
  expect_identical(
    pip_requirement(default_source(git), "dask"),
    "fritl_bridge[dask] @ git+ssh://example.org/fritl.git@abc"
  )
  checkout <- normalizePath(withr::local_tempdir(), "/")
  dir.create(file.path(checkout, "fritl_bridge", "r_server"), recursive = TRUE)
  dir.create(file.path(checkout, "r"))
  local <- list(RemoteType = "local", RemoteUrl = file.path(checkout, "r"))
  expect_identical(pip_requirement(default_source(local), NULL), checkout)
})

test_that("Python does not inherit the library folders that R adds", {
  withr::local_envvar(
    LD_LIBRARY_PATH = "/usr/lib/R/lib:/usr/lib/x86_64-linux-gnu:/opt/java/lib/server:/opt/mine"
  )
  expect_identical(python_environment()[["LD_LIBRARY_PATH"]], "/usr/lib/R/lib:/opt/mine")
})
