"""What `check` returns."""

from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from fritl_bridge.base.atomic import check_writable, write_atomically
from fritl_bridge.base.errors import InputError
from fritl_bridge.export import registry, result_json
from fritl_bridge.export.lags import SEPARATOR
from fritl_bridge.export.look import USUAL_LOOK, Look
from fritl_bridge.graph.given import STAGE
from fritl_bridge.graph.named import Edge
from fritl_bridge.inference.checking import wording
from fritl_bridge.result import Graph

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Pair = tuple[str, str]

FORMATS = ("text", "json", "html", "csv", *registry.PICTURES)
#: More missing links than this would hide the graph in its picture.
MOST_DRAWN = 10


def lagged_name(name: str, lag: int) -> str:
    return f"{name}{SEPARATOR}{lag}" if lag else name


@dataclass(frozen=True)
class Finding:
    """About one edge, or one pair that has none. docs/checking.md explains the fields."""

    source: str
    target: str
    kind: str
    lag: int = 0
    given: tuple[str, ...] = ()
    correlation: float | None = None
    p_value: float | None = None
    probability: float | None = None

    @property
    def pair(self) -> Pair:
        return lagged_name(self.source, self.lag), self.target


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether the data contradict a graph, and where. Print it to read it.

    Attributes
    ----------
    graph : Graph
        The graph as it was read.
    p_value : float
        The least p-value of the independences that the graph implies, times their number.
    alpha : float
        The graph `fits` unless ``p_value`` is below this.
    tests, rows : int
        How many independences were tested, and on how many rows.
    findings : tuple
        The rows of `to_frame`.
    explained, explained_at_random : float
        The share of the dependence among the variables that the graph accounts for, and the mean
        share for the same graph with its names shuffled.
    better_than : float
        The share of those shuffled graphs that account for less.
    warnings : tuple of str
    """

    graph: Graph
    p_value: float
    alpha: float
    tests: int
    rows: int
    findings: tuple[Finding, ...]
    explained: float
    explained_at_random: float
    better_than: float
    warnings: tuple[str, ...] = ()

    @property
    def fits(self) -> bool:
        """Whether the data have every independence that the graph implies."""
        return self.p_value >= self.alpha

    @property
    def missing(self) -> list[Pair]:
        """The pairs that need an edge or a latent for the graph to fit, the strongest first."""
        return self._pairs("missing")

    @property
    def unsupported(self) -> list[Pair]:
        """The edges that the data do not need, the weakest first."""
        return self._pairs("unsupported")

    @property
    def reversed(self) -> list[Pair]:
        """The arrows, as drawn, that the data would turn round, the surest first."""
        return self._pairs("reversed")

    @property
    def undecided(self) -> list[Pair]:
        """The arrows that are needed but whose direction the data cannot judge, likeliest last."""
        return self._pairs("undecided")

    @property
    def untestable(self) -> list[Pair]:
        """The pairs, with an edge or without, of which no test can say whether they need one."""
        return self._pairs("untestable")

    def __repr__(self) -> str:
        return wording.describe(self)

    def _repr_html_(self) -> str:
        from fritl_bridge.export.report.notebook import cell

        return cell(self._marked(), str(self))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each edge, and for each pair that has none, with its test."""
        import pandas as pd

        numbers = ["correlation", "p_value", "probability"]
        rows = [[*asdict(one).values()] for one in self.findings]
        frame = pd.DataFrame(rows, columns=["from", "to", "finding", "lag", "given", *numbers])
        return frame.astype(dict.fromkeys(numbers, float))

    def to_dict(self) -> dict[str, Any]:
        """Everything, as JSON's types. `from_dict` reverses it."""
        lists = {kind: self._pairs(kind) for kind in wording.HEADINGS}
        content = {"fits": self.fits, **lists, **asdict(self), "graph": self.graph.to_dict()}
        return dict(result_json.plain(content))

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Self:
        """Rebuild from `to_dict`'s output."""
        try:
            own = {key: content[key] for key in cls.__dataclass_fields__}
            findings = (Finding(**{**one, "given": (*one["given"],)}) for one in own["findings"])
            own |= {"findings": tuple(findings), "warnings": tuple(own["warnings"])}
        except (KeyError, TypeError) as error:
            raise InputError(f"This is not a saved verdict, or it is damaged: {error!r}.") from None
        return cls(**{**own, "graph": Graph.from_dict(own["graph"])})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the graph with each edge marked by its finding, and the strongest missing links."""
        return self._marked().plot(ax)

    def save(
        self,
        path: str | PathLike[str],
        format: str | None = None,
        *,
        size: tuple[float, float] | None = None,
        dpi: float | None = None,
    ) -> None:
        """Write the report (``.html``), the picture, the table (``.csv``), JSON or the text.

        The arguments are those of `Graph.save`.
        """
        format, look = format or registry.format_for(path), Look(size=size, dpi=dpi)
        registry.check_look(look, [format])
        check_writable(path, ())
        write_atomically(Path(path).expanduser(), self._render(format, look))

    def _render(self, format: str, look: Look = USUAL_LOOK) -> bytes:
        check_format(format)
        if format in registry.PICTURES:
            return registry.render(self._marked(), format, look=look)
        if format == "html":
            from fritl_bridge.inference.checking.page import render

            return render(self, self._marked()).encode(errors="backslashreplace")
        if format == "csv":
            return wording.as_csv(self).encode(errors="backslashreplace")
        return registry.render(self, format)

    def _of_kind(self, kind: str) -> list[Finding]:
        found = [one for one in self.findings if one.kind == kind]
        if kind == "unsupported":
            return sorted(found, key=lambda one: -(one.p_value or 0.0))
        return sorted(found, key=lambda one: 0.5 if one.probability is None else one.probability)

    def _pairs(self, kind: str) -> list[Pair]:
        return [one.pair for one in self._of_kind(kind)]

    def _marked(self) -> Graph:
        kinds = {(one.source, one.target, one.lag): one.kind for one in self.findings}
        drawn = (
            replace(edge, evidence={"finding": kinds[edge.source, edge.target, edge.lag]})
            for edge in self.graph.edges
        )
        missing = (
            Edge(
                x.source, x.target, "-->" if x.lag else "o-o", STAGE, {"finding": x.kind}, lag=x.lag
            )
            for x in self._of_kind("missing")[:MOST_DRAWN]
        )
        return replace(self.graph, edges=(*drawn, *missing))


def check_format(format: str) -> None:
    if format not in FORMATS:
        raise InputError(f"A verdict can be saved as {', '.join(FORMATS)}; got {format!r}.")
