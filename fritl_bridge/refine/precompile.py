"""On the first run after an install, a second process takes over half of the compiling."""

import threading
from contextlib import suppress

import numpy as np

from fritl_bridge.base.deadline import Deadline
from fritl_bridge.engines.runtimes import worker
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation, Model
from fritl_bridge.model.likelihood.fit import fit_group
from fritl_bridge.model.likelihood.newton import maximize
from fritl_bridge.settings import worker_count
from fritl_bridge.stats.compiled import HELPERS, is_missing
from fritl_bridge.stats.independence import kernel_test


def start() -> None:
    if maximize not in HELPERS and is_missing(maximize) and worker_count(-1) > 1:
        helper = threading.Thread(target=_ask_worker, daemon=True)
        HELPERS[maximize] = helper
        helper.start()


def _ask_worker() -> None:
    # Whatever goes wrong there, this process compiles what is still missing.
    with suppress(Exception):
        worker.call(_use_later_kernels, deadline=Deadline(), keep=False)


def _use_later_kernels() -> None:
    """Those that a run needs only after the search over orders."""
    columns = np.random.default_rng(0).normal(size=(2, 100))
    fit_group(Design(columns), Model({0: Equation({})}))
    kernel_test(*columns)
