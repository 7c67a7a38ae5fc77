"""The bootstrap: the whole search again on many random parts of the rows."""

from fritl_bridge.resampling.run import bootstrap
from fritl_bridge.resampling.summary import Bootstrap

__all__ = ["Bootstrap", "bootstrap"]
