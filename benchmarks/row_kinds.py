"""One random linear system, recorded as plain independent rows and as a study would record it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats

NAMES = list("abcde")
#: The share of the pairs that have an edge, in the same row and from the row before.
DENSITY, LAG_DENSITY = 0.4, 0.1
BURN_IN = 30

Arrow = tuple[str, str, int]


class Recording(NamedTuple):
    data: Any
    options: dict[str, Any]


class Case(NamedTuple):
    study: Recording
    plain: Recording
    #: Each true edge's effect, or NaN where it has no single value.
    effects: dict[Arrow, float]


@dataclass
class System:
    """The variables come in causal order. With ``is_empty`` there is no edge between any two."""

    rng: np.random.Generator
    is_empty: bool = False
    slopes: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.slopes = np.triu(self.edges(DENSITY), 1)
        self._noises = self.rng.integers(3, size=len(NAMES))

    def edges(self, density: float) -> Floats:
        shape = (len(NAMES),) * 2
        sizes = self.rng.uniform(0.4, 0.8, shape) * self.rng.choice([-1, 1], shape)
        return sizes * (self.rng.random(shape) < density) * (not self.is_empty)

    def noise(self, *shape: int) -> Floats:
        """Skewed, flat or long-tailed, with variance 1."""
        kinds = (
            lambda: self.rng.exponential(size=shape) - 1,
            lambda: self.rng.uniform(-(3**0.5), 3**0.5, shape),
            lambda: self.rng.laplace(0, 0.5**0.5, shape),
        )
        return np.stack([kinds[kind]() for kind in self._noises], axis=-1)

    def levels(self, count: int) -> Floats:
        """Each cluster's own. A common part makes them confound every pair."""
        return self.rng.normal(size=(count, 1)) + 0.7 * self.rng.normal(size=(count, len(NAMES)))

    def rows(self, noise: Floats) -> Floats:
        return noise @ np.linalg.inv(np.eye(len(NAMES)) - self.slopes)

    def carry_over(self) -> Floats:
        """Lagged slopes, scaled down until the series is stable."""
        own = np.diag(self.rng.uniform(0.3, 0.6, len(NAMES))) * (not self.is_empty)
        lagged = own + 0.6 * self.edges(LAG_DENSITY) * (own == 0)
        return lagged * 0.85 / max(abs(np.linalg.eigvals(self.rows(lagged))).max(), 0.85)

    def series(self, lagged: Floats, inputs: Floats) -> Floats:
        """``inputs`` and the result have time on their first axis; the result loses `BURN_IN`."""
        steps = [np.zeros_like(inputs[0])]
        for one in inputs:
            steps.append(self.rows(steps[-1] @ lagged + one))
        return np.array(steps[1 + BURN_IN :])

    def effects(self, *lagged: Floats) -> dict[Arrow, float]:
        return {
            (NAMES[a], NAMES[b], lag): own[a, b]
            for lag, own in enumerate([self.slopes, *lagged])
            for a, b in np.argwhere(own)
        }


def frame(rows: Floats, **others: Any) -> pd.DataFrame:
    return pd.DataFrame(rows.reshape(-1, len(NAMES)), columns=NAMES).assign(**others)


def _plain(system: System, rows: int) -> Recording:
    return Recording(frame(system.rows(system.noise(rows))), {})


def clusters(system: System, count: int = 125) -> Case:
    ids = np.repeat(np.arange(count), system.rng.integers(2, 15, count))
    rows = system.rows(system.noise(len(ids)) + system.levels(count)[ids])
    study = Recording(frame(rows, subject=ids), {"cluster": "subject"})
    return Case(study, _plain(system, len(ids)), system.effects())


def hidden_in_clusters(system: System) -> Case:
    """A latent that varies from row to row also acts on two of the variables."""
    ids, loadings = np.repeat(np.arange(125), 8), system.rng.permutation([0.8, 0.8, 0, 0, 0])
    study, plain = (
        system.rows(
            system.noise(1000)
            + levels
            + system.noise(1000)[:, :1] * loadings * (not system.is_empty)
        )
        for levels in (system.levels(125)[ids], 0)
    )
    recording = Recording(frame(study, subject=ids), {"cluster": "subject"})
    return Case(recording, Recording(frame(plain), {}), system.effects())


def fixed_in_clusters(system: System) -> Case:
    """The first two variables have one value in each cluster, and the last is yes or no."""
    ids, noise = np.repeat(np.arange(200), 6), system.noise(1200)
    noise = noise + 0.7 * system.levels(200)[ids]
    noise[:, :2] = system.noise(200)[ids, :2]
    study, plain = frame(system.rows(noise), subject=ids), _plain(system, 1200).data
    effects = {ends: np.nan if ends[1] == "e" else x for ends, x in system.effects().items()}
    return Case(
        Recording(study.assign(e=study.e > 0), {"cluster": "subject"}),
        Recording(plain.assign(e=plain.e > 0), {}),
        effects,
    )


def panel(system: System, count: int = 400, missed: float = 0.0) -> Case:
    """Four waves. The plain recording is one series with as many steps."""
    lagged = system.carry_over()
    waves = system.series(lagged, system.noise(BURN_IN + 4, count) + 0.5 * system.levels(count))
    data = frame(
        waves.swapaxes(0, 1), person=np.repeat(np.arange(count), 4), wave=[*range(4)] * count
    )
    data = data[system.rng.random(len(data)) >= missed]
    plain = frame(system.series(lagged, system.noise(BURN_IN + 3 * count)))
    options = {"cluster": "person", "time": "wave", "lags": 1}
    return Case(Recording(data, options), Recording(plain, {"lags": 1}), system.effects(lagged))


def season(system: System) -> Case:
    """Forty days of hours, with a peaked daily cycle and a trend in every variable."""
    lagged, hours = system.carry_over(), np.arange(-BURN_IN, 960)[:, None]
    peaks, drifts = system.rng.uniform(0, 24, len(NAMES)), system.rng.normal(size=len(NAMES))
    course = 0.6 * np.exp(2 * np.cos((hours - peaks) * np.pi / 12)) + drifts * (hours / 600) ** 2
    study, plain = (
        frame(system.series(lagged, system.noise(len(hours)) + own)) for own in (course, 0)
    )
    options = {"lags": 1, "season": 24}
    return Case(Recording(study, options), Recording(plain, {"lags": 1}), system.effects(lagged))


def censored(system: System) -> Case:
    """The last variable is the log of a time, and the first decides how long follow-up lasts.

    Effects are those on the time up to the horizon, so `restricted_effects` gives them.
    """
    plain = _plain(system, 1000).data
    plain["e"] = _days(plain.e)
    ends = 100 + 800 * (plain.a.rank() / 1000 + system.rng.random(1000)) / 2
    study = plain.assign(e=np.minimum(plain.e, ends), event=plain.e <= ends)
    effects = {ends: np.nan if ends[1] == "e" else x for ends, x in system.effects().items()}
    return Case(Recording(study, {"censored": {"e": "event"}}), Recording(plain, {}), effects)


def restricted_effects(system: System, horizon: float) -> dict[Arrow, float]:
    logs = system.rows(system.noise(200_000))[:, -1]
    slope = np.mean(_days(logs) / 2 * (_days(logs) < horizon))
    return {ends: x * slope for ends, x in system.effects().items() if ends[1] == "e"}


def _days(logs: Any) -> Any:
    return 400 * np.exp(logs / 2)


def held(system: System) -> Case:
    """The middle variable is held at one value in half of the rows."""
    free, noise = system.rows(system.noise(500)), system.noise(500)
    cut = system.slopes * (np.arange(len(NAMES)) != 2)
    noise[:, 2] = 1.5
    rows = noise @ np.linalg.inv(np.eye(len(NAMES)) - cut)
    rows[:, 2] = 1.5
    data = frame(np.r_[free, rows], run=np.repeat(["free", "held"], 500))
    study = Recording(data, {"context": "run", "targets": {"held": ["c"]}})
    return Case(study, _plain(system, 1000), system.effects())


def overlap(system: System) -> Case:
    """Two tables. One lacks the first variable and the other the last, which it does not cause."""
    system.slopes[0, -1] = 0
    tables = [_plain(system, 500).data.drop(columns=name) for name in "ae"]
    study = Recording(tables, {"standardize": False})
    return Case(study, _plain(system, 1000), system.effects())


def repeated(system: System) -> Case:
    plain = _plain(system, 500).data.round(2)
    copies = plain.loc[plain.index.repeat(system.rng.integers(1, 7, 500))]
    return Case(Recording(copies, {}), Recording(plain, {}), system.effects())


def computed(system: System) -> Case:
    """With a sum and a rounded ratio beside the variables. Their edges are among the true ones."""
    plain = _plain(system, 1000).data + 20
    study = plain.assign(f=plain.a + plain.c, g=(plain.d / plain.b).round(3))
    formulas = dict.fromkeys([("a", "f", 0), ("c", "f", 0), ("d", "g", 0), ("b", "g", 0)], np.nan)
    return Case(Recording(study, {}), Recording(plain, {}), system.effects() | formulas)


KINDS: dict[str, Callable[[System], Case]] = {
    "clusters": clusters,
    "clusters, a latent": hidden_in_clusters,
    "fixed in clusters": fixed_in_clusters,
    "panel": panel,
    "panel, waves missed": lambda system: panel(system, missed=0.1),
    "season": season,
    "censored": censored,
    "held": held,
    "overlap": overlap,
    "repeated": repeated,
    "computed": computed,
}
