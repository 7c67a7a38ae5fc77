"""One module per table or graph format."""
