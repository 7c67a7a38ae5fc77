"""The functions that R can call. Graphs and bootstraps come back from R as their saved JSON."""

import io
import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import fritl_bridge as fb
from fritl_bridge.export.look import Look
from fritl_bridge.inference.questions import arrows_text
from fritl_bridge.inference.resampling.summary import Bootstrap, read_bootstrap
from fritl_bridge.r_server import answers, views
from fritl_bridge.result import Graph, Result


def fritl(**options: Any) -> dict[str, Any]:
    return views.graph_view(fb.fritl(**options))


def compare_fci(**options: Any) -> dict[str, Any]:
    comparison = fb.compare_fci(**options)
    results = {name: views.graph_view(result) for name, result in comparison.results.items()}
    return {**views.printable(comparison), "results": results}


def bootstrap(**options: Any) -> dict[str, Any]:
    return views.printable(fb.bootstrap(**options))


def check(**options: Any) -> dict[str, Any]:
    return views.printable(fb.check(**options))


def save_verdict(saved: str, **options: Any) -> None:
    fb.Verdict.from_dict(json.loads(saved)).save(**options)


def verdict_pixels(saved: str, path: str) -> tuple[int, ...]:
    """Writes the picture's bytes as rows by columns by colours, and returns those three sizes."""
    from matplotlib.image import imread

    picture = fb.Verdict.from_dict(json.loads(saved))._render("png")
    pixels = (255 * imread(io.BytesIO(picture))[:, :, :3]).round().astype("uint8")
    pixels.tofile(path)
    return pixels.shape


def questions(saved: str, **options: Any) -> list[dict[str, Any]]:
    return [
        {
            "text": one.text,
            **dict(zip("ab", one.variables, strict=True)),
            "share": one.share,
            "probability": one.answers[0].probability,
            "if_yes": arrows_text(one.answers[0].settles),
            "if_no": arrows_text(one.answers[1].settles),
        }
        for one in Result.from_dict(json.loads(saved)).questions(**options)
    ]


def best_experiment(saved: str, **options: Any) -> dict[str, Any] | None:
    found = Result.from_dict(json.loads(saved)).best_experiment(**options)
    return None if found is None else asdict(found)


def consensus(saved: str, threshold: float) -> dict[str, Any]:
    return views.graph_view(Bootstrap.from_dict(json.loads(saved)).consensus(threshold))


def layout(saved: str) -> dict[str, Any]:
    return views.layout(Graph.from_dict(json.loads(saved)))


def save(
    saved: str, path: str, format: str | None, bootstrap: str | None, data: Any = None, **look: Any
) -> None:
    content = json.loads(saved)
    if "resamples" in content:
        Bootstrap.from_dict(content).save(path, format, **look)
    else:
        graph = (Result if "stages" in content else Graph).from_dict(content)
        frequencies = bootstrap and json.loads(bootstrap)
        graph._save(path, format, frequencies, Look(**look), data=data, language="R")


def load(path: str) -> dict[str, Any]:
    if found := read_bootstrap(path):
        return views.printable(found)
    return views.graph_view(fb.load(path))


CALLS: dict[str, Callable[..., Any]] = {
    "fritl": fritl,
    "compare_fci": compare_fci,
    "bootstrap": bootstrap,
    "check": check,
    "save_verdict": save_verdict,
    "verdict_pixels": verdict_pixels,
    "questions": questions,
    "best_experiment": best_experiment,
    "consensus": consensus,
    "layout": layout,
    "save": save,
    "load": load,
    "effect": answers.effect,
    "probabilities": answers.probabilities,
    "sample": answers.sample,
    "intervals": answers.intervals,
    "fitted": answers.fitted,
    "fit_panels": answers.fit_panels,
}
