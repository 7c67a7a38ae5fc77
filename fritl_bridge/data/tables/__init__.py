"""Tables of observations, from files and from Python objects."""
