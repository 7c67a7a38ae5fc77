"""What setting a cause does to an outcome. See docs/effects.md."""
