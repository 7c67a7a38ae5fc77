# fritl_setup() remembers its choice, which must not be the tester's own.
withr::local_envvar(
  R_USER_CONFIG_DIR = tempfile(), FRITL_PYTHON = if (fritl_ready()) current_server()$python else
    Sys.getenv("FRITL_PYTHON"),
  .local_envir = teardown_env()
)
