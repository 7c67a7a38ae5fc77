"""The loop that reads requests and writes replies."""

import _thread
import json
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from contextlib import chdir, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TextIO

from fritl_bridge.base.errors import FritlWarning, InputError, MissingRuntimeError
from fritl_bridge.base.memory import never_collected
from fritl_bridge.base.version import VERSION
from fritl_bridge.r_server import PROTOCOL

with never_collected():
    from fritl_bridge.r_server.calls import CALLS
    from fritl_bridge.r_server.requests import read_arguments

#: How long abandoned work may take to tidy up after itself.
GRACE_SECONDS = 5

_CONDITIONS = {InputError: "fritl_input_error", MissingRuntimeError: "fritl_missing_runtime"}


def serve() -> None:
    requests, replies = _claim_pipes()
    # A process started in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    folders: SimpleQueue[Path | None] = SimpleQueue()
    print(json.dumps({"protocol": PROTOCOL, "version": VERSION}), file=replies, flush=True)
    threading.Thread(target=_listen, args=(requests, folders), daemon=True).start()
    while folder := folders.get():
        (folder / "reply.json").write_text(json.dumps(_answer(folder)), encoding="ascii")
        sys.stderr.flush()
        print("done", file=replies, flush=True)


def _claim_pipes() -> tuple[TextIO, TextIO]:
    """Private copies of the standard streams, which no library or child can then disturb."""
    pipes = os.fdopen(os.dup(0), encoding="utf-8"), os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def _listen(requests: TextIO, folders: "SimpleQueue[Path | None]") -> None:
    for line in requests:
        folders.put(Path(json.loads(line)))
    # R was interrupted, or is gone.
    _thread.interrupt_main()
    folders.put(None)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


def _answer(folder: Path) -> dict[str, Any]:
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", FritlWarning)
        try:
            request = json.loads((folder / "request.json").read_text(encoding="utf-8"))
            # The folder that the server started in may be gone, so it is no place to return to.
            os.chdir(folder.anchor)
            with chdir(request["directory"]):
                value = CALLS[request["function"]](**read_arguments(request))
            # JSON has no NaN or infinity, and R reads null as NA.
            reply["value"] = json.loads(json.dumps(value), parse_constant=lambda _: None)
        except Exception as error:
            reply["error"] = _condition(error)
    return {**reply, "warnings": list(dict.fromkeys(str(warning.message) for warning in raised))}


def _condition(error: Exception) -> dict[str, str]:
    for kind, name in _CONDITIONS.items():
        if isinstance(error, kind):
            return {"class": name, "message": str(error)}
    return {
        "class": "fritl_python_error",
        "message": f"{type(error).__name__}: {error}",
        "traceback": "".join(traceback.format_exception(error)),
    }


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        serve()
