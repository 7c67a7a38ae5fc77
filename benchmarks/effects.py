"""Measures what docs/benchmarks.md reports: `python -m benchmarks.effects PART`.

simulated  the coverage, width and error of total effects, beside lingam's estimate_total_effect
tunnel     the sensors' means under other colours, predicted from the light tunnel's reference run
"""

import argparse
import json
import os
import subprocess
import time
import warnings
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd

import fritl_bridge as fb
from benchmarks.markdown import table
from benchmarks.peers import peers_python

ROWS = 1500
#: Smaller true effects, in standard deviations, are not counted.
LEAST_EFFECT = 0.1
SENSORS = ["current", "ir_1", "vis_1", "ir_2", "vis_2", "ir_3", "vis_3"]

# It runs in the peers' environment. Where its order rules an effect out, lingam's answer is 0.
_LINGAM = """
import json, sys, lingam, numpy as np
found = []
for data in map(np.array, json.load(sys.stdin)):
    model, columns = lingam.DirectLiNGAM().fit(data), range(data.shape[1])
    rank = list(model.causal_order_).index
    effect = lambda a, b: model.estimate_total_effect(data, a, b) if rank(a) < rank(b) else 0
    found.append([[float(effect(a, b)) for b in columns] for a in columns])
print(json.dumps(found))
"""


def fitted(data: object, cache: Path | None, name: str) -> fb.Result:
    if cache and (cache / name).exists():
        return fb.Result.from_dict(json.loads((cache / name).read_text()))
    result = fb.fritl(data, progress=False)
    if cache:
        cache.mkdir(exist_ok=True)
        result.save(cache / name)
    return result


def judged(result: fb.Result, truth: fb.Graph) -> pd.DataFrame:
    """Every ordered pair's estimate beside its true total effect."""
    names, confounded = truth.variables, truth.confounded_pairs()
    slopes = np.zeros((len(names), len(names)))
    for edge in truth.edges:
        slopes[names.index(edge.source), names.index(edge.target)] = edge.effect
    totals, records = np.linalg.inv(np.eye(len(names)) - slopes), []
    for a, b in permutations(range(len(names)), 2):
        start = time.process_time()
        effect = result.effect(names[a], names[b])
        known = {"true": totals[a, b], "confounded": frozenset((names[a], names[b])) in confounded}
        seconds = time.process_time() - start
        records.append({"a": a, "b": b, **vars(effect), **known, "seconds": seconds})
    return pd.DataFrame(records)


def simulated(args: argparse.Namespace) -> None:
    seeds = range(args.seed, args.seed + args.data_sets)
    options = {"rows": ROWS, "noise": args.noise, "standardize": True}
    models = [fb.simulate(variables=6 + seed % 5, seed=seed, **options) for seed in seeds]
    tables = json.dumps([data.to_numpy().tolist() for data, _ in models])
    command = [peers_python(), "-W", "ignore", "-c", _LINGAM]
    peer = json.loads(subprocess.check_output(command, input=tables, text=True))
    parts = []
    for seed, (data, truth), theirs in zip(seeds, models, peer, strict=True):
        part = judged(fitted(data, args.cache, f"{args.noise}{seed}.json"), truth)
        parts.append(part.assign(lingam=np.array(theirs)[part.a, part.b]))
    every = pd.concat(parts)
    counted = every[every.true.abs() > LEAST_EFFECT]
    groups = {
        f"True effect above {LEAST_EFFECT}": counted,
        "Of those, on a confounded pair": counted[counted.confounded],
        "Of those, marked as identified": counted[counted.identified],
        "No true effect": every[every.true.abs() < 1e-9],
    }
    header = ["Pairs", "Count", "Covered", "Median width", "Mean error", "lingam's mean error"]
    print(table(header, [[name, *_figures(part)] for name, part in groups.items()]))
    print(f"Seconds for one effect: median {counted.seconds.median():.3f},", end=" ")
    print(f"longest {counted.seconds.max():.2f}")


def _figures(part: pd.DataFrame) -> list[object]:
    covered = (part.low - 1e-9 <= part.true) & (part.true <= part.high + 1e-9)
    errors = (f"{(part[name] - part.true).abs().mean():.3f}" for name in ("estimate", "lingam"))
    return [len(part), f"{covered.mean():.1%}", f"{(part.high - part.low).median():.3f}", *errors]


def tunnel(args: argparse.Namespace) -> None:
    """An experiment draws its colour from a range, so each of 20 quantiles is set in turn."""
    folder = Path(os.environ.get("FRITL_DATA", "../shared/data"), "light-tunnel")
    reference = pd.read_csv(folder / "reference.csv")
    result = fitted(reference, args.cache, "tunnel.json")
    rows, errors = [], []
    for colour in ("green", "blue"):
        run = pd.read_csv(folder / f"{colour}_strong.csv")
        values = enumerate(run[colour].quantile((np.arange(20) + 0.5) / 20))
        drawn = pd.concat(result.sample(2000, {colour: x}, seed=seed) for seed, x in values)
        print(f"{colour}: {reference[colour].min()} to {reference[colour].max()} in the", end=" ")
        print(f"reference run, {run[colour].min()} to {run[colour].max()} in the experiment")
        for sensor in SENSORS:
            before, spread = reference[sensor].mean(), reference[sensor].std()
            real, predicted = ((one[sensor].mean() - before) / spread for one in (run, drawn))
            change = reference[colour].mean(), run[colour].mean()
            effect = result.effect(colour, sensor, change).estimate / spread
            rows.append([colour, sensor, *(f"{size:.2f}" for size in (real, effect, predicted))])
            errors.append([abs(effect - real), abs(predicted - real)])
    for summary in (np.median, np.mean):
        sizes = (f"{size:.2f}" for size in summary(errors, axis=0))
        rows.append([f"{summary.__name__} error", "", "", *sizes])
    print(table(["Colour", "Sensor", "Measured shift", "By effect", "By sample"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=("simulated", "tunnel"))
    parser.add_argument("--data-sets", type=int, default=40)
    parser.add_argument("--seed", type=int, default=9100)
    parser.add_argument("--noise", default="mixed")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the fits for another run")
    args = parser.parse_args()
    warnings.simplefilter("ignore", fb.FritlWarning)
    {"simulated": simulated, "tunnel": tunnel}[args.part](args)


if __name__ == "__main__":
    main()
