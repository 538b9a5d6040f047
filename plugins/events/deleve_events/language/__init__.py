"""From the tables of a spec to a checked system of formulas."""
