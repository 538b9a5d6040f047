"""A decision problem written as events and interventions in TOML."""
