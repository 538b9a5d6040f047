"""The cost of a strategy by random runs, as a second route to the one that is computed."""
