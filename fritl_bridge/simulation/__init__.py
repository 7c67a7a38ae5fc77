"""Data from random models whose graph is known."""

# Pickles of version 0.1.0 look for the class here.
from fritl_bridge.simulation.linear import Simulation

__all__ = ["Simulation"]
