"""Tetrad's knowledge files."""

from typing import Any

from fritl_bridge.graph.knowledge import Knowledge


def as_knowledge(knowledge: Any) -> Knowledge:
    return knowledge if isinstance(knowledge, Knowledge) else Knowledge(**knowledge)
