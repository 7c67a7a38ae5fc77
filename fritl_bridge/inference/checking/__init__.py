"""Whether the data contradict the user's own graph, and where."""

from fritl_bridge.inference.checking.run import check
from fritl_bridge.inference.checking.verdict import Verdict

__all__ = ["Verdict", "check"]
