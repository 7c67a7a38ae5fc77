"""The errors and the warning that users can catch."""


class InputError(ValueError):
    """The data, a file or an option cannot be used. The message gives the cause and the remedy."""


class MissingRuntimeError(RuntimeError):
    """Java, Tetrad, R or an optional package is missing. The message says what to install."""


class FritlWarning(UserWarning):
    """The run finished, but something limits how far its answer can be trusted."""
