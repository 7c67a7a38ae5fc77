"""What a run returns. Each export is imported on first use, since some start Java or R."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Self

from fritl_bridge.base.atomic import check_writable, write_atomically
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.options import whole_number
from fritl_bridge.base.wording import option
from fritl_bridge.export import (
    readers,
    registry,
    result_json,
    summary,
    tetrad_graph,
    tetrad_text,
    weighted_json,
)
from fritl_bridge.export.look import Look
from fritl_bridge.export.losses import warn, warn_if_partial
from fritl_bridge.graph.named import Change, Edge, NamedGraph
from fritl_bridge.graph.weighted import WeightedGraphs

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fritl_bridge.base.arrays import Floats
    from fritl_bridge.data.dataset import Dataset
    from fritl_bridge.inference.answer import TotalEffect
    from fritl_bridge.inference.effects.forest import Forest
    from fritl_bridge.inference.effects.weighted import WeightedEffects
    from fritl_bridge.inference.questions import Experiment, Question
    from fritl_bridge.model.fitted import FittedModel

_ROWS = "_kept_rows"


@dataclass(frozen=True, repr=False)
class Graph(NamedGraph):
    """Measured variables, the edges between them, and explicit latents.

    An export that cannot hold the graph's structure raises a `FritlWarning` that names what it
    lost. docs/formats.md describes each one.

    Attributes
    ----------
    variables : tuple of str
        The measured variables, in the table's order.
    edges : tuple of Edge
        The edges between them, lagged ones included.
    latents : tuple of Latent
        The unmeasured common causes.
    """

    def __repr__(self) -> str:
        return summary.describe(self, f"Graph: {summary.sizes(self)}")

    def _repr_html_(self) -> str:
        from fritl_bridge.export.report.notebook import cell

        return cell(self, str(self))

    def to_dict(self) -> dict[str, Any]:
        """Everything, as JSON's types. `from_dict` reverses it."""
        return result_json.graph_to_dict(self)

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Self:
        """Rebuild from `to_dict`'s output. Anything malformed is an `InputError`."""
        graph, _ = result_json.read(content)
        return cls(graph.variables, graph.edges, graph.latents)

    def save(
        self,
        path: str | PathLike[str],
        format: str | None = None,
        *,
        bootstrap: Any = None,
        effects: bool = False,
        size: tuple[float, float] | None = None,
        dpi: float | None = None,
        data: Any = None,
    ) -> None:
        """Write a file, whole or not at all.

        Parameters
        ----------
        path : path
            Its ending picks the format: ``.json`` keeps everything for `load`, ``.html`` is the
            report, and ``.svg``, ``.png`` and ``.pdf`` are pictures.
        format : str, optional
            A name from docs/formats.md, which overrides the ending.
        bootstrap : optional
            What `bootstrap` returned for the same data, to show its frequencies in the report.
        effects : bool
            Whether a picture has each effect size written on its edge.
        size : (float, float), optional
            A picture's width and height in inches. By default, what the graph needs.
        dpi : float, optional
            A PNG's pixels per inch; by default 200, and fewer for a very large graph.
        data : optional
            The table whose rows the report draws, as for `Result.plot_fit`.
        """
        self._save(path, format, bootstrap, Look(effects, size, dpi), data=data)

    def _save(
        self, path: Any, format: str | None, bootstrap: Any, look: Look, **report: Any
    ) -> None:
        format = registry.format_for(path) if format is None else format
        for what, given in (("a bootstrap", bootstrap), ("the data", report.get("data"))):
            if given is not None and format != "html":
                raise InputError(f"Only the html format can show {what}.")
        registry.check_look(look, [format])
        check_writable(path, getattr(self, "data", {}).get("files", ()))
        frequencies = bootstrap.to_dict() if hasattr(bootstrap, "to_dict") else bootstrap
        content = registry.render(self, format, frequencies, look, **report)
        write_atomically(Path(path).expanduser(), content)

    def plot(self, ax: "Axes | None" = None, *, effects: bool = False) -> "Axes":
        """Draw the graph with matplotlib, causes above their effects, and return the axes.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, a new figure of the size that the graph needs.
        effects : bool
            Whether to write each effect size on its edge.
        """
        from fritl_bridge.export.plotting.drawing import plot

        return plot(self._exported(), ax, effects=effects)

    def to_frame(self) -> "pd.DataFrame":
        """A table with a row for each edge and for each child of a latent."""
        from fritl_bridge.export.edge_table import to_frame

        return to_frame(self._exported())

    def to_tetrad(self) -> Any:
        """A live Tetrad ``Graph``, with the latents as latent nodes. Starts the JVM."""
        return tetrad_graph.to_tetrad(self._exported())

    def to_tetrad_text(self) -> str:
        """Tetrad's graph text, with the latents in parentheses."""
        return tetrad_text.render(self._exported())

    def to_networkx(self) -> "nx.DiGraph":
        """A ``DiGraph`` with the latents as nodes and each edge's ``type`` as an attribute."""
        from fritl_bridge.export.networkx_graph import to_networkx

        return to_networkx(self._exported())

    def to_dag(self) -> "nx.DiGraph":
        """A networkx DAG for DoWhy, with every edge and confounder that remains possible.

        Raises `InputError` if an ``o-o`` edge remains, since a DAG would have to guess.
        """
        from fritl_bridge.export.networkx_graph import to_dag

        return to_dag(self._exported())

    def to_amat(self) -> "pd.DataFrame":
        """pcalg's ``amat.pag`` over the measured variables: ``[i, j]`` is the mark at j."""
        from fritl_bridge.export.amat import to_amat

        return to_amat(self._exported())

    def to_causal_learn(self) -> Any:
        """causal-learn's ``GeneralGraph``, with the same edges as `to_amat`."""
        from fritl_bridge.export.causal_learn import to_causal_learn

        return to_causal_learn(self._exported())

    def to_igraph(self) -> Any:
        """An R igraph object, through rpy2."""
        from fritl_bridge.export.r_objects import to_igraph

        return to_igraph(self._exported())

    def _exported(self) -> Self:
        warn_if_partial(self)
        return self


@dataclass(frozen=True, repr=False)
class Result(Graph):
    """The final graph, with the record of how it was reached. See docs/results.md.

    It has all the attributes and methods of a `Graph`, and these.

    Attributes
    ----------
    stages : dict of Graph
        The graph after each stage that finished, in order.
    changes : tuple
        What each ``stage`` did to a pair of ``variables``: ``before``, ``after`` and ``reason``.
    settings : dict
        Keyword arguments of `fritl` that repeat the run, the seed among them.
    versions : dict
        Of Python, this package, its numerical libraries and the engine.
    data : dict
        The number of ``rows``, each column's kind under ``kinds``, and where the table came from.
    diagnostics : dict
        Stage I's tests under ``fci``, and the checks of the fit if the refine stage ran.
    warnings : tuple of str
        What limits how far the answer can be trusted.
    partial : bool
        Whether the time limit ended the run early.
    model : object or None
        The fitted model, which `effect`, `sample` and `plot_fit` read. None unless the refine
        stage ran.
    graphs : iterable of (weight, graph)
        The graphs that the data leave open, the heaviest first. Without the refine stage, and in a
        result saved before format 3, there is one: that of the arrows and latents shown.
    """

    stages: dict[str, Graph] = field(default_factory=dict, hash=False)
    changes: tuple[Change, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict, hash=False)
    versions: dict[str, str] = field(default_factory=dict, hash=False)
    data: dict[str, Any] = field(default_factory=dict, hash=False)
    diagnostics: dict[str, Any] = field(default_factory=dict, hash=False)
    warnings: tuple[str, ...] = ()
    partial: bool = False
    model: "FittedModel | None" = field(default=None, hash=False)
    graphs: WeightedGraphs | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if self.graphs is None:
            object.__setattr__(self, "graphs", WeightedGraphs.of_one(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        facts = summary.run_facts(self.data, self.settings, self.warnings)
        heading = f"FRITL: {summary.sizes(self)}" + (f" ({facts})" if facts else "")
        if self.partial:
            heading += f"\nPARTIAL. {summary.partial_notice(list(self.stages))}"
        if self.partial and not self.stages:
            return heading
        kinds, conditions = self.data.get("kinds"), self.diagnostics.get("conditions")
        return summary.describe(
            self, heading, kinds, conditions, bool(self.data.get("standardized"))
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != _ROWS}

    @property
    def fit_statement(self) -> str:
        """How well the model fits, and where it does not, in a few sentences."""
        from fritl_bridge.inference.statement import fit_statement

        return fit_statement(self.diagnostics)

    def edge_probabilities(self, lag: int = 0) -> "pd.DataFrame":
        """The probability of each arrow, with causes in rows and effects in columns.

        It is the arrow's share of the weight of `graphs`.

        Parameters
        ----------
        lag : int
            For the arrows from this many rows earlier.

        Examples
        --------
        >>> import fritl_bridge as fb
        >>> data, truth = fb.simulate(variables=3, indegree=0.7, latent_ratio=0)
        >>> edge = truth.edges[0]
        >>> bool(fb.fritl(data).edge_probabilities().loc[edge.source, edge.target] > 0.9)
        True
        """
        assert self.graphs is not None
        if whole_number("lag", lag, 0) > (lags := self.data.get("lags", 0)):
            raise InputError(
                f"The result has no lag {lag}: it was run with {option('lags')} {lags}."
            )
        return self._square(self.graphs.arrows(lag))

    def confounding_probabilities(self) -> "pd.DataFrame":
        """The probability that two variables share a latent, with or without an edge beside it."""
        assert self.graphs is not None
        return self._square(self.graphs.confounded())

    def questions(self, k: int = 3, *, outcome: str | None = None) -> "list[Question]":
        """The questions about order whose answers would settle the most. See docs/checking.md.

        Parameters
        ----------
        k : int
            The most to return. There are fewer if little is open.
        outcome : str, optional
            Count only what matters to the effects on this variable.
        """
        from fritl_bridge.inference.questions import Inquiry

        assert self.graphs is not None
        return Inquiry.of(self, self.graphs, self.settings, outcome).questions(k)

    def best_experiment(self, *, outcome: str | None = None) -> "Experiment | None":
        """The variable that it would settle the most to randomize; None if nothing is open."""
        from fritl_bridge.inference.questions import Inquiry

        assert self.graphs is not None
        return Inquiry.of(self, self.graphs, self.settings, outcome).best_experiment()

    def _square(self, values: "Floats") -> "pd.DataFrame":
        import pandas as pd

        warn_if_partial(self)
        return pd.DataFrame(values, [*self.variables], [*self.variables])

    def effect(
        self,
        cause: str | Mapping[str, tuple[Any, Any]],
        outcome: str,
        change: tuple[Any, Any] | None = None,
        *,
        lag: int | None = None,
        level: Any = None,
        among: Mapping[str, Any] | None = None,
        through: str | list[str] | None = None,
    ) -> "TotalEffect":
        """The change in the outcome's mean when the cause is set, with a 95% interval.

        Each weighted graph says what to adjust for, and their estimates are combined. It needs no
        data. For a binary outcome it is the change in the probability of the upper value. See
        docs/effects.md.

        Parameters
        ----------
        cause : str, or dict
            A dict sets several causes together, each from one value to another.
        outcome : str
        change : (from, to), optional
            Two values or labels of the cause. By default the effect is per unit, averaged over the
            population, and for a binary cause it is from the lower value to the upper.
        lag : int, optional
            For a result with lags: set the cause in one row only, and read the outcome this many
            rows later. By default the cause stays set, and the effect is that of the long run.
        level : optional
            For a categorical outcome: the label whose probability is wanted.
        among : dict, optional
            A subgroup: for each variable a value, a list of labels, or a range ``(low, high)``.
        through : str or list of str, optional
            Mediators. The answer's ``indirect`` passes through them, and its ``direct`` does not.

        Examples
        --------
        >>> import fritl_bridge as fb
        >>> data, truth = fb.simulate(variables=3, indegree=0.7, latent_ratio=0)
        >>> edge = truth.edges[0]
        >>> effect = fb.fritl(data).effect(edge.source, edge.target)
        >>> effect.low < edge.effect < effect.high
        True
        """
        question = {"change": change, "lag": lag, "level": level, "among": among}
        answer, notes = self._effect(cause, outcome, through=through, **question)
        for note in notes:
            warn(note)
        return answer

    def _effect(
        self, cause: Any, outcome: Any, coverage: float = 0.95, **options: Any
    ) -> "tuple[TotalEffect, list[str]]":
        """With its warnings."""
        from fritl_bridge.inference.effects.question import Question

        question = Question.checked(self.variables, cause, outcome, **options)
        if effects := self._weighted_effects():
            return effects.answer(question, coverage)
        from fritl_bridge.export.ancestral import possibly_confounded
        from fritl_bridge.inference.effects import unweighted

        if coverage != 0.95:
            raise InputError("This result gives only 95% intervals. Run again with the defaults.")
        if self.model is not None:
            return unweighted.from_model(self, self.model, self.data, question)
        if self.partial:
            self._fitted("effect")
        return unweighted.from_edges(self, possibly_confounded(self), self.data, question), []

    def _weighted_effects(self) -> "WeightedEffects | None":
        """None before format 3, and without the refine stage."""
        if self.model is None or self.model.moments is None or self.graphs is None:
            return None
        from fritl_bridge.inference.effects.weighted import Graphs, WeightedEffects

        graphs, is_flexible = (
            Graphs.of(self.graphs, self.model),
            self.settings.get("model") != "linear",
        )
        return WeightedEffects(graphs, self.model, self.data, is_flexible)

    def _edge_intervals(self, coverage: float = 0.95) -> "dict[Edge, tuple[float, float]]":
        from fritl_bridge.inference.direct import edge_intervals
        from fritl_bridge.inference.effects.edges import over_graphs

        if effects := self._weighted_effects():
            return over_graphs(self, effects, coverage)
        scale = NormalDist().inv_cdf((1 + coverage) / 2) / NormalDist().inv_cdf(0.975)
        return edge_intervals(self, self.model, self.data, scale)

    def plot_effects(self, outcome: str, ax: "Axes | None" = None, *, level: Any = None) -> "Axes":
        """Draw a forest plot of the effects of all other variables on one outcome.

        A number moves by one standard deviation around its mean, and a label from the first level.
        Effects that the knowledge rules out are left out. With lags, the outcome is read as many
        rows later as the longest lag.

        Parameters
        ----------
        outcome : str
        ax : Axes, optional
            Where to draw. By default, a new figure.
        level : optional
            For a categorical outcome: the label whose probability is wanted.
        """
        from fritl_bridge.export.plotting.forest import plot

        return plot(self._forest(outcome, level), ax)

    def _forest(self, outcome: Any, level: Any = None) -> "Forest":
        from fritl_bridge.inference.effects.forest import forest

        if not (effects := self._weighted_effects()):
            raise InputError(
                "All effects on an outcome need a result of this version with the default preset."
            )
        if not (found := forest(effects, outcome, level)).rows:
            raise InputError(f"The knowledge rules out every effect on {found.response}.")
        return found

    def sample(
        self,
        n: int,
        do: Mapping[str, Any] | None = None,
        *,
        seed: int | None = 0,
        condition: str | None = None,
    ) -> "pd.DataFrame":
        """Draw rows from the fitted model. With lags they are a series, in time order.

        Parameters
        ----------
        n : int
            How many rows.
        do : dict, optional
            A value or label at which to hold each named variable, whatever its own causes do. A
            value outside the range of the data gets a warning.
        seed : int or None
            The same seed gives the same rows. None gives other rows each time.
        condition : str, optional
            For a result with conditions: the one to draw from. By default each has its share.
        """
        import numpy as np

        from fritl_bridge.inference import sampling, scales

        model, n = self._fitted("sample"), whole_number("n", n, 1)
        rng = np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))
        fixed = sampling.interventions(model, {} if do is None else do)
        if condition is not None:
            known = self.data.get("conditions", [])
            condition = known[scales.position(condition, known, "condition")]
        for name, conditions in self.data.get("held", {}).items():
            if condition in conditions and model.variables.index(name) not in fixed:
                warn(f"{name} was held in that condition, but is drawn here. Give its value in do.")
        for v, value in fixed.items():
            for note in scales.beyond_the_data(model.axes[v], [value]):
                warn(note)
        return sampling.sample(model, self.variables, n, fixed, condition, rng)

    def plot_fit(self, data: Any = None) -> "Figure":
        """Draw each edge's curve with its band over the partial residuals, and each noise's shape.

        Parameters
        ----------
        data : optional
            The table, as it was given to `fritl`. By default, the rows of the run if this is still
            its result, or else the files that it read. With neither, no points are drawn.
        """
        from fritl_bridge.export.plotting.fit import plot_fit

        return plot_fit(self, self._fitted("plot_fit"), self._rows(data), self.fit_statement)

    def _fitted(self, purpose: str) -> "FittedModel":
        if self.model is None:
            raise InputError(
                f"{purpose} needs the fitted model, and this result has none: it is from the paper "
                "preset, a run that stopped early, or version 0.1.0. Run again with the defaults."
            )
        return self.model

    def _keep_rows(self, dataset: "Dataset") -> None:
        """Some rows for pictures. They are no field, so nothing compares, saves or pickles them."""
        if self.model is not None:
            from fritl_bridge.inference.rows import MOST_SHOWN, model_rows

            vars(self)[_ROWS] = model_rows(self.model, dataset, MOST_SHOWN)

    def _rows(self, data: Any = None) -> "Floats | None":
        """Rows by the model's axes, for pictures."""
        from fritl_bridge.inference import rows

        model = self._fitted("A picture of the fit")
        if data is not None:
            dataset = rows.read_again(data, self.data, self.settings)
            return rows.model_rows(model, dataset, rows.MOST_SHOWN)
        kept: Floats | None = vars(self).get(_ROWS)
        return rows.from_named_files(model, self.data, self.settings) if kept is None else kept

    def fci_tests(self) -> "pd.DataFrame":
        """Stage I's evidence on each pair: ``a``, ``b``, ``adjacent``, ``given`` and ``p_value``.

        A pair without an edge has its separating set, and a pair with one has the set that came
        nearest to separating it. The table is empty after ``pag=``. See docs/engines.md.
        """
        import pandas as pd

        rows = [
            (*test["variables"], test["adjacent"], tuple(test["given"]), test["p_value"])
            for test in self.diagnostics.get("fci", {}).get("pairs", ())
        ]
        columns = ["a", "b", "adjacent", "given", "p_value"]
        return pd.DataFrame(rows, columns=columns).astype({"adjacent": bool, "p_value": float})

    def to_dict(self) -> dict[str, Any]:
        record = {name: getattr(self, name) for name in result_json.RECORD}
        record["stages"] = {name: graph.to_dict() for name, graph in self.stages.items()}
        record["changes"] = [asdict(change) for change in self.changes]
        record["model"] = None if self.model is None else self.model.to_dict()
        record["graphs"] = self.graphs and weighted_json.to_dict(self.graphs)
        return {**super().to_dict(), **result_json.plain(record)}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Self:
        graph, record = result_json.read(content)
        stages = {name: _graph(stage) for name, stage in record.pop("stages", {}).items()}
        if record.get("model") is not None:
            # Imported late, since it brings the compiler.
            from fritl_bridge.model.fitted import FittedModel

            record["model"] = FittedModel.from_dict(record["model"])
            record["model"].check_variables(graph.variables)
        return cls(graph.variables, graph.edges, graph.latents, stages, **record)


def load(path: str | PathLike[str]) -> Result | Graph:
    """Load a `Result` from its JSON or its report, or a `Graph` from any graph format.

    Raises `InputError`, naming the place, for a file that is damaged or of a newer format.
    """
    try:
        content = readers.read_file(path)
        if isinstance(content, NamedGraph):
            return _graph(content)
        whole = isinstance(content, dict) and "stages" in content
        return (Result if whole else Graph).from_dict(content)
    except InputError as error:
        raise InputError(f"Cannot load {path}. {error}") from None


def _graph(named: NamedGraph) -> Graph:
    return Graph(named.variables, named.edges, named.latents)
