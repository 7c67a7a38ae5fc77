"""The stage after the published ones: it weighs all graphs, and shows what they agree on."""
