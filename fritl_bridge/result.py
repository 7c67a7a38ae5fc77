"""What a run returns. Each export is imported on first use, since some start Java or R."""

from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from fritl_bridge.base.atomic import check_writable, write_atomically
from fritl_bridge.base.errors import InputError
from fritl_bridge.export import readers, registry, result_json, summary, tetrad_graph, tetrad_text
from fritl_bridge.export.look import Look
from fritl_bridge.export.losses import warn_if_partial
from fritl_bridge.graph.named import Change, NamedGraph

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes

    from fritl_bridge.model.fitted import FittedModel


@dataclass(frozen=True, repr=False)
class Graph(NamedGraph):
    """Measured variables, the edges between them, and explicit latents.

    An export that cannot hold the graph's structure raises a `FritlWarning` that names what it
    lost. docs/formats.md describes each one.

    Attributes
    ----------
    variables : tuple of str
    edges : tuple of Edge
    latents : tuple of Latent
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
        """
        format = registry.format_for(path) if format is None else format
        if bootstrap is not None and format != "html":
            raise InputError("Only the html format can show a bootstrap.")
        look = Look(effects, size, dpi)
        registry.check_look(look, [format])
        check_writable(path, getattr(self, "data", {}).get("files", ()))
        frequencies = bootstrap.to_dict() if hasattr(bootstrap, "to_dict") else bootstrap
        write_atomically(Path(path).expanduser(), registry.render(self, format, frequencies, look))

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
    """The final graph, with the record of how it was reached. See docs/results.md."""

    #: The graph after each stage that finished, in order.
    stages: dict[str, Graph] = field(default_factory=dict, hash=False)
    changes: tuple[Change, ...] = ()
    #: Keyword arguments of `fritl` that repeat the run, the seed among them.
    settings: dict[str, Any] = field(default_factory=dict, hash=False)
    versions: dict[str, str] = field(default_factory=dict, hash=False)
    #: The number of ``rows``, and where the table came from.
    data: dict[str, Any] = field(default_factory=dict, hash=False)
    #: Stage I's tests under ``fci``, and the assumption checks if the refine stage ran.
    diagnostics: dict[str, Any] = field(default_factory=dict, hash=False)
    warnings: tuple[str, ...] = ()
    #: Whether the time limit stopped the run before its last stage.
    partial: bool = False
    #: The fitted model; None unless the refine stage ran.
    model: "FittedModel | None" = field(default=None, hash=False)

    def __repr__(self) -> str:
        facts = summary.run_facts(self.data, self.settings, self.warnings)
        heading = f"FRITL: {summary.sizes(self)}" + (f" ({facts})" if facts else "")
        if self.partial:
            heading += f"\nPARTIAL. {summary.partial_notice(list(self.stages))}"
        if self.partial and not self.stages:
            return heading
        kinds, conditions = self.data.get("kinds"), self.diagnostics.get("conditions")
        return summary.describe(self, heading, kinds, conditions)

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
