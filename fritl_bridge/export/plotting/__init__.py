"""Pictures of graphs: `layers` orders the nodes, `layout` places them, `drawing` paints them."""
