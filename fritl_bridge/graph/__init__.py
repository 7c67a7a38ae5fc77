"""Marks, latents, knowledge and orientation rules. No statistics."""
