"""Where the nodes go: the `axis`, and its `initial` form from a look at the model's functions."""
