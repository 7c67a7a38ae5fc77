"""The four stages of Chen et al. (2021), as published."""
