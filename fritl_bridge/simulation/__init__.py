"""Data from random models whose graph is known."""
