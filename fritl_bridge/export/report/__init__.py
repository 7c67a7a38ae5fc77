"""HTML: the self-contained report, and what a notebook shows."""
