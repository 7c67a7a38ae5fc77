"""The likelihood of a linear model with latents, whose noise and latent shapes are learned.

Variables joined by latents form a group, and the likelihood is a product over groups.
"""
