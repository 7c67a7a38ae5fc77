"""A search over graphs with latents for the best penalized likelihood."""
