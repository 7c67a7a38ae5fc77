"""Maximum likelihood for one group.

Newton steps use the covariance of the rows' gradients as the curvature (BHHH), corrected by what
the last few steps showed. That covariance also gives standard errors and score tests.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.kernel import Rows, evaluate
from fritl_bridge.model.likelihood.layout import PER_VARIABLE, layout_of, pack, unpack
from fritl_bridge.model.likelihood.plan import Plan, plan_for
from fritl_bridge.model.likelihood.shapes import latent_points
from fritl_bridge.model.likelihood.tables import tabulate
from fritl_bridge.stats.compiled import compiled, compiled_in_place, dot

CHUNK_ROWS = 32768
REMEMBERED_STEPS = 3
LONGEST_STEP = 4.0


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    #: The log-likelihood less the penalty on the shapes' roughness.
    objective: float
    #: The objective's curvature. Its first rows are the coefficients, in `Model.edges` order.
    information: Floats
    gradient: Floats
    log_likelihoods: Floats
    #: Each parameter's gradient in each row; for long tables, only in the last chunk of rows.
    scores: Singles
    #: Each latent's expected value in the same rows.
    latents: Singles
    #: The effort spent, roughly in density look-ups per row.
    work: int
    #: Whether the latents were summed over the fine grid.
    fine: bool = False

    @cached_property
    def covariance(self) -> Floats:
        """Of the estimates."""
        return np.linalg.inv(self.information + np.diag(1e-5 * self.information.diagonal() + 1e-6))

    def noise_scores(self) -> Singles:
        """Per variable and row, the log-likelihood's slope in that variable's location."""
        return self.scores[-PER_VARIABLE * len(self.model.equations) :: PER_VARIABLE]

    def spread_scores(self, variable: int) -> Singles:
        """Per row, the slope in the log of the variable's spread, latents included."""
        model = self.model
        after = len(model.equations) - list(model.equations).index(variable)
        total = self.scores[1 - PER_VARIABLE * after]
        loadings = [entry for factor in model.factors for entry in factor.loadings.items()]
        first = sum(len(equation.mean_terms) for equation in model.equations.values())
        for at, (child, value) in enumerate(loadings, first):
            if child == variable:
                total = total + np.float32(value) * self.scores[at]
        return total


def plan_of(model: Model, rows: int, fine: bool = False) -> Plan | None:
    """None where the latents are too entangled to be summed out."""
    number = {v: index for index, v in enumerate(model.equations)}
    children = tuple(tuple(number[v] for v in factor.loadings) for factor in model.factors)
    most = max(len(model.factors_of(v)) for v in model.equations)
    return plan_for(len(number), children, latent_points(rows, most, fine))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")  # a wild step is simply refused
def fit_group(
    design: Design,
    start: Model | Fit,
    *,
    tolerance: float = 0.1,
    floor: float = -np.inf,
    max_steps: int = 30,
    cyclic: bool = False,
    fine: bool = False,
) -> Fit:
    """Fit from ``start``, or carry on a fit to the same data.

    Stops when a step promises less than ``tolerance``, or progress is too slow to reach ``floor``.
    ``cyclic`` lets every variable depend on every other, as in ICA. ``fine`` sums the latents
    over more points.
    """
    model = start.model if isinstance(start, Fit) else start
    problem = _Problem(design, model, cyclic, fine)
    parameters = pack(model)
    best = start if isinstance(start, Fit) else problem.at(parameters)
    moves, bends = np.zeros((2, REMEMBERED_STEPS, len(parameters)))
    recent: list[float] = []
    for count in range(max_steps):
        step = _newton_step(best.information, best.gradient, moves, bends)
        promise = best.gradient @ step / 2 if np.abs(step).max() < 1e100 else 0.0
        if not promise > tolerance or (
            recent and best.objective + recent[-1] + 3 * promise < floor
        ):
            break
        length = min(1.0, LONGEST_STEP / np.abs(step).max())
        for _ in range(4):
            trial = problem.at(parameters + length * step, best.objective)
            shortfall = best.objective + 2 * length * promise - trial.objective
            if trial.objective > best.objective:
                break
            length *= max(0.15, length * promise / shortfall)
        else:
            break
        moves[:-1], bends[:-1] = moves[1:], bends[1:]
        moves[-1], bends[-1] = length * step, best.gradient - trial.gradient
        recent = [*recent[-1:], trial.objective - best.objective]
        parameters, best = parameters + length * step, trial
        if count > 0 and best.objective + 3 * sum(recent) < floor:
            break
    return replace(best, model=unpack(model, parameters), work=problem.work, fine=fine)


@compiled
def _newton_step(information: Floats, gradient: Floats, moves: Floats, bends: Floats) -> Floats:
    """Solve with the curvature after a damped BFGS update for each remembered move."""
    size = len(gradient)
    curvature, pushed, seen = information.copy(), np.zeros(size), np.zeros(size)
    for k in range(len(moves)):
        expected = observed = 0.0
        for i in range(size):
            pushed[i] = dot(curvature[i], moves[k])
            expected += pushed[i] * moves[k, i]
            observed += bends[k, i] * moves[k, i]
        if expected > 0:
            trust = 1.0 if observed > 0.2 * expected else 0.8 * expected / (expected - observed)
            observed = trust * observed + (1 - trust) * expected
            for i in range(size):
                seen[i] = trust * bends[k, i] + (1 - trust) * pushed[i]
            for i in range(size):
                row, more, less = curvature[i], seen[i] / observed, pushed[i] / expected
                for j in range(size):
                    row[j] += more * seen[j] - less * pushed[j]
    step = gradient.copy()
    _solve(curvature, step, pushed)
    return step


@compiled_in_place
def _solve(matrix: Floats, vector: Floats, floors: Floats) -> None:
    """Symmetric elimination, with floors under the pivots: a latent with no loadings is flat."""
    size = len(vector)
    for i in range(size):
        floors[i] = 1e-6 * abs(matrix[i, i]) + 1e-9
    for i in range(size):
        matrix[i, i] = max(matrix[i, i], floors[i])
        for j in range(i + 1, size):
            ratio, source, target = matrix[i, j] / matrix[i, i], matrix[i, j:], matrix[j, j:]
            for k in range(len(target)):
                target[k] -= ratio * source[k]
            vector[j] -= ratio * vector[i]
    for i in range(size - 1, -1, -1):
        vector[i] = (vector[i] - dot(matrix[i, i + 1 :], vector[i + 1 :])) / matrix[i, i]


class _Problem:
    def __init__(self, design: Design, model: Model, cyclic: bool, fine: bool = False) -> None:
        self.layout, data = layout_of(design, model)
        scales = self.layout.noises_at + 1 + PER_VARIABLE * np.arange(len(model.equations))
        self.density_scales = scales[self.layout.lowers < 0]
        # Two levels cannot tell the noise's scale from the size of the slopes, so it stays put.
        levels = map(design.levels, model.equations)
        self.pinned = scales[[bool(found and len(found.cuts) == 1) for found in levels]]
        plan = plan_of(model, data.shape[1], fine)
        assert plan is not None, "callers check plan_of first"
        self.plan, self.data, self.model = plan, data, model
        self.work = 0
        number = {v: index for index, v in enumerate(model.equations)}
        inner = [(k, number[b], number[a]) for k, (a, b) in enumerate(model.edges()) if a in number]
        self.loops = np.array(inner).T if cyclic and inner else None

    def at(self, parameters: Floats, floor: float = -np.inf) -> Fit:
        """``information`` is complete only if the objective is above ``floor``."""
        self.work += int(self.plan.starts[-1]) + len(parameters) // 2
        rows = self.data.shape[1]
        tables, penalty, pull, information = tabulate(self.layout, parameters, rows)
        volume, volume_slope = self._log_determinant(parameters)
        gradient = -pull
        information[self.pinned, self.pinned] += 1e4 * rows
        likelihoods = np.empty(rows)
        for start in range(0, rows, CHUNK_ROWS):
            out = likelihoods[start : start + CHUNK_ROWS]
            scores = np.empty((len(parameters), len(out)), dtype=np.float32)
            latents = np.empty((len(self.model.factors), len(out)), dtype=np.float32)
            found = Rows(out, scores, latents)
            evaluate(self.data, start, self.layout, self.plan, tables, parameters, found, gradient)
            if volume_slope is not None:
                scores[: len(volume_slope)] += volume_slope[:, None].astype(np.float32)
                gradient[: len(volume_slope)] += len(out) * volume_slope
            if start + CHUNK_ROWS < rows:
                information += scores @ scores.T
        log_likelihoods = np.log(likelihoods, out=likelihoods)
        log_likelihoods -= sum(parameters[self.density_scales].tolist())
        objective = float(log_likelihoods.sum()) + rows * volume - penalty
        if not objective <= floor:
            information += scores @ scores.T
        return Fit(
            self.model, objective, information, gradient, log_likelihoods, scores, latents, 0
        )

    def _log_determinant(self, parameters: Floats) -> tuple[float, Floats | None]:
        """log |det(I - B)| and its slope in each coefficient; both vanish for an acyclic model."""
        if self.loops is None:
            return 0.0, None
        at, children, parents = self.loops
        unmixing = np.eye(len(self.layout.columns))
        unmixing[children, parents] = -parameters[at]
        sign, volume = np.linalg.slogdet(unmixing)
        slope = np.zeros(len(self.layout.edges))
        if sign:
            slope[at] = -np.linalg.inv(unmixing)[parents, children]
        return float(volume), slope
