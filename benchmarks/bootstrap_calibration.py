"""Measures what docs/benchmarks.md reports: `python -m benchmarks.bootstrap_calibration PART`.

ties         whether repeated rows upset the kernel test
frequencies  whether frequent edges are the true ones, and whether intervals cover the true effects
cost         the CPU time of one resample
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd

import fritl_bridge as fb
from fritl_bridge.base.parallel import run_tasks
from fritl_bridge.inference.resampling.summary import Bootstrap
from fritl_bridge.simulation.linear import SAMPLERS

ROWS = 1000
ALPHA = 0.05
BANDS = [0, 0.2, 0.5, 0.8, 1.0001]
BAND_NAMES = ["under 20%", "20% to 50%", "50% to 80%", "80% or more"]


def ties(args: argparse.Namespace) -> None:
    """How often the test rejects two variables that are independent."""
    rng = np.random.default_rng(args.seed)
    schemes = {
        "all rows": lambda: np.arange(ROWS),
        "with replacement": lambda: rng.choice(ROWS, ROWS),
        "half, without": lambda: rng.choice(ROWS, ROWS // 2, replace=False),
    }
    records = []
    for noise in ("uniform", "laplace", "exponential"):
        for _ in range(args.trials):
            x, y = (SAMPLERS[noise](rng, ROWS) for _ in range(2))
            chosen = {name: draw() for name, draw in schemes.items()}
            p_values = {k: fb.independence_test(x[r], y[r]).p_value for k, r in chosen.items()}
            records.append({"noise": noise, **{k: p < ALPHA for k, p in p_values.items()}})
    print(f"Rejections at alpha {ALPHA}, {args.trials} independent pairs of {ROWS} rows each")
    print(pd.DataFrame(records).groupby("noise", sort=False).mean().round(3))


def frequencies(args: argparse.Namespace) -> None:
    seeds = range(args.seed, args.seed + args.data_sets)
    tables = run_tasks(partial(judged_bootstrap, args), seeds, n_jobs=args.n_jobs)
    claims, totals = (pd.concat(parts) for parts in zip(*tables, strict=True))
    print(f"{args.data_sets} data sets of {args.variables} variables:", totals.sum().to_dict())
    claims["band"] = pd.cut(claims.frequency, BANDS, right=False, labels=BAND_NAMES)
    print(
        claims.groupby(["type", "band"], observed=True).true.agg(["size", "sum", "mean"]).round(3)
    )
    found = claims[(claims.type == "-->") & claims.true & (claims.frequency >= 0.5)]
    covered = (found.effect_low <= found.true_effect) & (found.true_effect <= found.effect_high)
    print("95% intervals that cover the true effect, by whether a latent confounds the pair")
    widths = (found.effect_high - found.effect_low).groupby(found.confounded).median()
    counts = covered.groupby(found.confounded).agg(["size", "sum", "mean"])
    print(counts.assign(median_width=widths).round(3))


def judged_bootstrap(args: argparse.Namespace, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One data set's directed edges and confounded pairs beside the truth, and its totals."""
    data, truth = fb.simulate(
        variables=args.variables, rows=args.rows, noise="mixed", standardize=True, seed=seed
    )
    found = quiet_bootstrap(data, args.resamples)
    effects = {(edge.source, edge.target): edge.effect for edge in truth.edges}
    confounded = truth.confounded_pairs()
    claims = found.to_frame().query("type in ('-->', 'confounded')").copy()
    pairs = list(zip(claims["from"], claims["to"], strict=True))
    claims["true_effect"] = [effects.get(pair, np.nan) for pair in pairs]
    claims["confounded"] = np.array([frozenset(pair) in confounded for pair in pairs], dtype=bool)
    claims["true"] = np.where(claims.type == "-->", claims.true_effect.notna(), claims.confounded)
    totals = {"true edges": len(effects), "true pairs": len(confounded), "failed": found.failed}
    return claims, pd.DataFrame([totals])


def cost(args: argparse.Namespace) -> None:
    """The JVM's threads are in this process, so their time counts too."""
    tables = [fb.simulate(rows=ROWS, seed=args.seed + n).data for n in range(args.data_sets)]
    quiet_bootstrap(tables[0], 1)
    seconds = []
    for data in tables:
        start = time.process_time()
        quiet_bootstrap(data, args.resamples)
        seconds.append((time.process_time() - start) / args.resamples)
    print(
        f"CPU seconds per resample of 10 variables x {ROWS} rows, warm: mean "
        f"{np.mean(seconds):.2f}, from {min(seconds):.2f} to {max(seconds):.2f} by data set"
    )


def quiet_bootstrap(data: pd.DataFrame, resamples: int) -> Bootstrap:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.FritlWarning)
        return fb.bootstrap(data, resamples, progress=False)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    defaults = {
        ties: {"trials": 1000},
        frequencies: {"data_sets": 16, "resamples": 10, "variables": 6, "rows": 1500, "n_jobs": 1},
        cost: {"data_sets": 5, "resamples": 2},
    }
    for measure, options in defaults.items():
        command = commands.add_parser(measure.__name__)
        command.set_defaults(measure=measure)
        for name, default in {**options, "seed": 7000}.items():
            command.add_argument(f"--{name.replace('_', '-')}", type=int, default=default)
    args = parser.parse_args()
    args.measure(args)


if __name__ == "__main__":
    main()
