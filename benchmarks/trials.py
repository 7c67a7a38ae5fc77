"""Effects against randomised trials: `python -m benchmarks.trials PART`.

real       the trials in FRITL_DATA, beside the adjusted regression and DoWhy
simulated  trials with an effect of two to three standard errors
"""

import argparse
import json
import os
import subprocess
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import t as student

import fritl_bridge as fb
from benchmarks.markdown import table

# It runs in DoWhy's environment, which is told that the baseline confounds cause and outcome.
_DOWHY = """
import json, sys, dowhy, pandas as pd
found = []
for columns in json.load(sys.stdin):
    data = pd.DataFrame(columns)
    model = dowhy.CausalModel(data, "cause", "outcome", common_causes=[*data][2:])
    estimand = model.identify_effect(proceed_when_unidentifiable=True)
    estimate = model.estimate_effect(estimand, "backdoor.linear_regression")
    low, high = estimate.get_confidence_intervals().ravel()
    found.append([float(estimate.value), float(low), float(high)])
print(json.dumps(found))
"""


class Answer(NamedTuple):
    estimate: float
    low: float
    high: float


class Trial(NamedTuple):
    data: pd.DataFrame
    cause: str
    outcome: str
    tiers: list[list[str]]
    is_randomized: bool
    truth: float

    @property
    def baseline(self) -> list[str]:
        place = next(at for at, tier in enumerate(self.tiers) if self.cause in tier)
        return [name for tier in self.tiers[:place] for name in tier]

    @property
    def numbers(self) -> pd.DataFrame:
        """The cause, the outcome and the baseline, with indicators for labels."""
        names = (self.cause, self.outcome, *self.baseline)
        parts = [pd.get_dummies(self.data[[name]], drop_first=True, dtype=float) for name in names]
        joined = pd.concat(parts, axis=1).astype(float)
        return joined.set_axis(["cause", "outcome", *joined.columns[2:]], axis=1)

    def ours(self) -> dict[str, Answer]:
        told: dict[str, Any] = {"Told the tiers": {"tiers": self.tiers}}
        if self.is_randomized:
            told["Told `randomized`, `before`"] = {
                "randomized": self.cause,
                "before": self.baseline,
            }
        results = {name: fb.fritl(self.data, knowledge=known) for name, known in told.items()}
        effects = {name: one.effect(self.cause, self.outcome) for name, one in results.items()}
        return {name: Answer(one.estimate, one.low, one.high) for name, one in effects.items()}

    def regression(self) -> Answer:
        numbers = self.numbers
        response, design = numbers.pop("outcome"), numbers.assign(one=1).to_numpy()
        weights, degrees = np.linalg.pinv(design), len(design) - design.shape[1]
        noise = np.linalg.norm(response - design @ weights @ response) / degrees**0.5
        reach = student.ppf(0.975, degrees) * noise * np.linalg.norm(weights[0])
        return Answer(*(weights[0] @ response + reach * np.array([0, -1, 1])))


def judged(trial: Trial, **peers: Answer) -> list[dict[str, Any]]:
    usual = trial.regression()
    return [
        {
            "method": method,
            "is_randomized": trial.is_randomized,
            "holds": low <= trial.truth <= high,
            "is_zero": estimate == 0,
            "width": (high - low) / (usual.high - usual.low),
            "error": (estimate - trial.truth) / ((usual.high - usual.low) / 3.92),
        }
        for method, (estimate, low, high) in {**trial.ours(), "Regression": usual, **peers}.items()
    ]


def summary(records: pd.DataFrame) -> str:
    """Widths are over the regression's, and errors in its standard errors."""
    rows = [
        [
            method,
            f"{own.holds.sum()} of {len(own)}",
            own.is_zero.sum(),
            f"{own.width.median():.2f}",
            f"{own.error.mean():+.2f}",
        ]
        for method, own in records.groupby("method", sort=False)
    ]
    return table(["Method", "Hold the answer", "Exactly 0", "Median width", "Mean error"], rows)


def real(args: argparse.Namespace) -> None:
    folder = Path(os.environ.get("FRITL_DATA", "../shared/data"), "trials")
    keys = ("cause", "outcome", "tiers", "randomized", "effect")
    trials = [
        Trial(pd.read_csv(folder / f"{name}.csv"), *(facts[key] for key in keys))
        for name, facts in json.loads((folder / "index.json").read_text()).items()
    ]
    python = os.environ.get("FRITL_DOWHY_PYTHON", ".venv-dowhy/bin/python")
    tables = json.dumps([trial.numbers.to_dict("list") for trial in trials])
    printed = subprocess.check_output(
        [python, "-W", "ignore", "-c", _DOWHY], input=tables, text=True
    )
    theirs = json.loads(printed.splitlines()[-1])
    records = pd.DataFrame(
        record
        for trial, answer in zip(trials, theirs, strict=True)
        for record in judged(trial, DoWhy=Answer(*answer))
    )
    for is_randomized, own in records.groupby("is_randomized", sort=False):
        print("The trials" if is_randomized else "With rows dropped", summary(own), sep="\n")


def simulated_trial(seed: int) -> Trial:
    """Three baseline columns, a mediator that carries half of the effect, and a skewed noise."""
    rng = np.random.default_rng(seed)
    rows = int(rng.integers(100, 800))
    age, start = rng.normal(size=(2, rows))
    sex, drug = rng.integers(2, size=rows), (rng.random(rows) < rng.uniform(0.3, 0.5)) * 1
    shape = rng.choice([1, 4, 100])
    noises = (rng.gamma(shape, size=(2, rows)) - shape) / shape**0.5
    truth = rng.uniform(2, 3) * (1.25 / rows / drug.var()) ** 0.5
    marker = 0.3 * start + truth * drug + noises[0]
    end = 0.3 * age + 0.8 * start + 0.2 * sex + 0.5 * marker + truth / 2 * drug + noises[1]
    columns = {"age": age, "sex": sex, "start": start, "drug": drug, "marker": marker, "end": end}
    tiers = [["age", "sex", "start"], ["drug"], ["marker", "end"]]
    return Trial(pd.DataFrame(columns), "drug", "end", tiers, True, truth)


def simulated(args: argparse.Namespace) -> None:
    trials = map(simulated_trial, range(args.seed, args.seed + args.trials))
    print(summary(pd.DataFrame(record for trial in trials for record in judged(trial))))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=("real", "simulated"))
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--seed", type=int, default=9100)
    args = parser.parse_args()
    warnings.simplefilter("ignore", fb.FritlWarning)
    {"real": real, "simulated": simulated}[args.part](args)


if __name__ == "__main__":
    main()
