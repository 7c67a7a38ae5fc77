"""Pictures: `layers` orders the nodes, `layout` and `labels` place them, `drawing` paints them."""
