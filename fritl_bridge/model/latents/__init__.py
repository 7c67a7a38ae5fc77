"""Fitting variables that share latents, starting from the fit of a neighbouring graph."""
