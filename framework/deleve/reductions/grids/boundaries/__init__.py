"""The free boundaries: from a `solved` grid to bands, by `placing` their ends between nodes."""
