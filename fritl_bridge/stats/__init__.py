"""Regression, independence tests, ICA and likelihoods, on plain arrays."""
