"""How near the inner loops come to the processor's limit, and whether their intrinsics pay.

Run `python -m benchmarks.kernels` on an idle machine.
"""

import re
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import njit
from threadpoolctl import threadpool_limits

from benchmarks import intrinsics
from benchmarks.markdown import table
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation, Factor, Model
from fritl_bridge.model.likelihood.fit import problem_of
from fritl_bridge.model.likelihood.kernel import add_rows
from fritl_bridge.model.likelihood.layout import pack
from fritl_bridge.model.likelihood.newton import BEST, maximize
from fritl_bridge.stats.lanes import LANES, load, padded, store
from fritl_bridge.stats.matrices import add_products

ROWS, PARAMETERS, TURNS = 1000, 80, 100_000
_ARITHMETIC = re.compile(r"\tv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])[sd]\t")
_compile = njit(fastmath={"contract"}, error_model="numpy")


def _quickest(work: Callable[[], object]) -> float:
    work()
    return min(timeit.repeat(work, number=5, repeat=40)) / 5


@_compile
def _six_chains(x: Any) -> None:
    a, b, c = load(x, 0, 0), load(x, 1, 0), load(x, 2, 0)
    d, e, f = load(x, 3, 0), load(x, 4, 0), load(x, 5, 0)
    for _ in range(TURNS):
        a, b, c, d, e, f = a * a + a, b * b + b, c * c + c, d * d + d, e * e + e, f * f + f
    store(x, 0, 0, a + b + c + d + e + f)


@_compile
def _twelve_chains(x: Any) -> None:
    a, b, c, d = load(x, 0, 0), load(x, 1, 0), load(x, 2, 0), load(x, 3, 0)
    e, f, g, h = load(x, 4, 0), load(x, 5, 0), load(x, 6, 0), load(x, 7, 0)
    i, j, k, m = load(x, 8, 0), load(x, 9, 0), load(x, 10, 0), load(x, 11, 0)
    for _ in range(TURNS):
        a, b, c, d, e, f = a * a + a, b * b + b, c * c + c, d * d + d, e * e + e, f * f + f
        g, h, i, j, k, m = g * g + g, h * h + h, i * i + i, j * j + j, k * k + k, m * m + m
    store(x, 0, 0, a + b + c + d + e + f + g + h + i + j + k + m)


def limit() -> float:
    """Multiply-adds a second, in single precision, with no memory traffic.

    Processors differ in how many independent chains keep them busy and still fit in registers.
    """
    zeros = padded(12, LANES, np.float32)
    loops = ((6, _six_chains), (12, _twelve_chains))
    return max(chains * LANES * TURNS / _quickest(partial(loop, zeros)) for chains, loop in loops)


def _packed_share(function: Any) -> str:
    """Of the floating-point instructions in its machine code. Only x86's names are known."""
    kinds = _ARITHMETIC.findall(function.inspect_asm(function.signatures[0]))
    return f"{kinds.count('p') / len(kinds):.0%}" if kinds else "not counted"


def products(peak: float) -> list[list[str]]:
    scores, out = padded(PARAMETERS, ROWS, np.float32), padded(PARAMETERS, PARAMETERS)
    scores[:, :ROWS] = np.random.default_rng(0).normal(size=(PARAMETERS, ROWS))
    own = _compile(add_products)
    ours = _quickest(partial(own, out, 0, 0, scores, scores, (0, ROWS), True))
    theirs = _quickest(lambda: scores @ scores.T)
    needed = PARAMETERS * (PARAMETERS + 1) / 2 * ROWS
    return [
        [name, share, f"{took * 1e6:.0f} µs", f"{needed / took / peak:.0%} of the limit"]
        for name, share, took in (
            (f"The curvature of {PARAMETERS} parameters", _packed_share(own), ours),
            ("The same by NumPy's BLAS", "", theirs),
        )
    ]


def likelihood(peak: float) -> list[str]:
    design = Design(np.random.default_rng(0).normal(size=(4, ROWS)))
    latents = tuple(Factor({0: 0.3, v: 0.3}) for v in (1, 2, 3))
    model = Model({v: Equation({}, 0.0, 0.8) for v in range(4)}, latents)
    parameters = pack(model)
    problem = problem_of(design, model, len(parameters))
    problem.search.vectors[BEST, : len(parameters)] = parameters
    maximize(problem, np.nan, 0.1, -np.inf, 0, 0.0)
    data, layout, plan, tables, work, out, _ = problem
    own = _compile(add_rows)
    took = _quickest(partial(own, data, (0, ROWS), layout, plan, tables, parameters, work, out))
    each = took * peak / (ROWS * len(plan.points))
    name = f"A likelihood of {len(plan.points)} densities a row, with its gradient"
    return [name, _packed_share(own), f"{took * 1e6:.0f} µs", f"{each:.0f} multiply-adds a density"]


def main() -> None:
    with threadpool_limits(1):
        peak = limit()
        rows = [*products(peak), likelihood(peak)]
    print(f"The limit is {peak / 1e9:.0f} billion multiply-adds a second.\n")
    print(table([f"On {ROWS:,} rows", "Vector instructions", "Time", "That is"], rows))
    heading = ["Intrinsics", "Time", "A plain loop", "Times faster"]
    print(f"\n{table(heading, [*intrinsics.compare(_quickest)])}")


if __name__ == "__main__":
    main()
