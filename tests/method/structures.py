"""Small named models, as samples."""

import numpy as np
import pytest

from fritl_bridge.simulation.linear import LinearModel

ignore_warnings = pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")


def sample(size, edges=(), latents=(), *, rows=3000, noise="uniform", seed=0):
    """``edges`` maps (cause, effect) to a strength, each latent maps its children to loadings.

    Variables are numbered from 1, like their names.
    """
    effects, loadings = np.zeros((size, size)), np.zeros((size, len(latents)))
    for (cause, effect), strength in dict(edges).items():
        effects[effect - 1, cause - 1] = strength
    for number, children in enumerate(latents):
        for child, loading in children.items():
            loadings[child - 1, number] = loading
    model = LinearModel(effects, loadings)
    return model.sample(rows, noise, np.random.default_rng(seed)), model.truth()


def outline(graph):
    """The edges as text, and each latent's children."""
    edges = {f"{edge.source} {edge.type} {edge.target}" for edge in graph.edges}
    return edges, {frozenset(latent.children) for latent in graph.latents}


OVER_THREE = [{1: 0.9, 2: -0.8, 3: 0.85}]

#: The structures that the paper's text describes: the model, and the stage that should settle it.
PAPER_STRUCTURES = {
    "case 1": ((3, {(1, 2): 0.8, (2, 3): 0.7}, [{1: 0.9, 3: 0.8}]), "regression"),
    "case 2": ((3, {(1, 3): 0.8, (2, 3): 0.7}, [{1: 0.9, 2: 0.8}]), "regression"),
    "one latent over three": ((3, {}, OVER_THREE), "triad"),
    "one latent over three plus an edge": ((3, {(2, 3): -0.6}, OVER_THREE), "ica"),
    "three pairwise latents": (
        (3, {}, [{1: 0.9, 2: 0.8}, {2: 0.9, 3: 0.8}, {1: 0.8, 3: 0.9}]),
        "ica",
    ),
    "an edge plus a confounder": ((2, {(1, 2): 0.6}, [{1: 0.9, 2: 0.8}]), "ica"),
}
