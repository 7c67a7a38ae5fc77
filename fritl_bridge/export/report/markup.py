"""Building HTML so that any text is escaped unless it is already `Html`."""

from base64 import b64encode
from collections.abc import Collection, Iterable, Sequence
from html import escape
from importlib.resources import files

from fritl_bridge.export.names import printable
from fritl_bridge.export.plotting.files import svg
from fritl_bridge.export.summary import sizes
from fritl_bridge.graph.named import NamedGraph

_VOID = ("img", "input", "meta")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Finished markup."""

    __slots__ = ()


def join(*parts: object) -> Html:
    texts = (p if isinstance(p, Html) else escape(printable(str(p))) for p in parts)
    return Html("".join(texts))


def tag(element: str, /, *children: object, **attributes: str) -> Html:
    """An element. A trailing underscore in an attribute's name, as in ``class_``, is dropped."""
    pairs = "".join(f' {key.rstrip("_")}="{join(value)}"' for key, value in attributes.items())
    closing = "" if element in _VOID else f"{join(*children)}</{element}>"
    return Html(f"<{element}{pairs}>{closing}")


def document(title: str, *body: Html) -> str:
    """A whole page, which may run no script and fetch nothing."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", title),
        tag("style", Html(files(__package__).joinpath("style.css").read_text(encoding="utf-8"))),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', *body), lang='en')}\n"


def preformatted(text: str) -> Html:
    return tag("pre", Html(escape(text)))


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], numbers: Collection[str]
) -> Html:
    """A table without its empty columns. Those named in ``numbers`` are set flush right.

    Each cell carries its column's name, for a narrow screen on which a row becomes a card.
    """
    body = list(rows)
    kept = [index for index in range(len(header)) if any(row[index] != "" for row in body)]

    def line(kind: str, cells: Sequence[object]) -> Html:
        looks = (
            {
                "data-name": header[index],
                **({"class_": "number"} if header[index] in numbers else {}),
            }
            for index in kept
        )
        return tag(
            "tr", *(tag(kind, cells[i], **look) for i, look in zip(kept, looks, strict=True))
        )

    parts = tag("thead", line("th", header)), tag("tbody", *(line("td", row) for row in body))
    return tag("div", tag("table", *parts), class_="scroll cards" if len(kept) > 3 else "scroll")


def data_url(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def picture(graph: NamedGraph) -> Html:
    """As an image, which notebooks do not strip and whose styles cannot leak into the page."""
    source = data_url(svg(graph), "image/svg+xml")
    return tag("img", src=source, alt=f"Graph of {sizes(graph)}")
