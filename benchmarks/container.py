"""A warm fit inside the container, beside the same fit outside it.

Give the command that starts a program in the image:
`python -m benchmarks.container docker run --rm fritl`. Both sides must be of the same commit.
"""

import json
import subprocess
import sys

from benchmarks.markdown import table

TURNS, TARGET = 3, 1.2
_TIMES = """
import json, time, timeit, warnings
import numpy as np
from threadpoolctl import threadpool_limits
import fritl_bridge as fb
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation, Factor, Model
from fritl_bridge.model.likelihood.fit import fit_group

warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
columns = rng.uniform(-1, 1, (4, 3)) @ rng.laplace(size=(3, 5000)) + rng.laplace(size=(4, 5000))
design = Design(columns / columns.std(axis=1, keepdims=True))
latents = tuple(Factor({0: 0.3, v: 0.3}) for v in (1, 2, 3))
model = Model({v: Equation({}, 0.0, 0.8) for v in range(4)}, latents)
data = fb.simulate(variables=10, rows=1000).data
works = {
    "The likelihood of three latents": lambda: fit_group(design, model),
    "A whole fit, 10 x 1,000": lambda: fb.fritl(data),
}
with threadpool_limits(1):
    times = {k: timeit.repeat(w, timer=time.thread_time, number=1) for k, w in works.items()}
print(json.dumps({name: min(found) for name, found in times.items()}))
"""


def _times(*python: str) -> dict[str, float]:
    done = subprocess.run([*python, "-c", _TIMES], stdout=subprocess.PIPE, check=True)
    return dict(json.loads(done.stdout))


def main() -> None:
    if len(sys.argv) == 1:
        raise SystemExit(__doc__)
    turns = [(_times(*sys.argv[1:], "python"), _times(sys.executable)) for _ in range(TURNS)]
    rows = []
    for work in turns[0][0]:
        inside, outside = (min(turn[side][work] for turn in turns) for side in (0, 1))
        ratio = f"{inside / outside:.2f}"
        rows.append([work, f"{inside:.3g} s", f"{outside:.3g} s", ratio, str(TARGET)])
    print(table(["Processor time", "Inside", "Outside", "Ratio", "Target, at most"], rows))


if __name__ == "__main__":
    main()
