"""The bootstrap: the whole search again on many random parts of the rows."""

from fritl_bridge.inference.resampling.run import bootstrap
from fritl_bridge.inference.resampling.summary import Bootstrap

__all__ = ["Bootstrap", "bootstrap"]
