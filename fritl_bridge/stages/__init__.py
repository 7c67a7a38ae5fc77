"""The stages after FCI. Each takes data and a working graph, and changes the graph."""
