"""A random quantity from a column of a table, and the signs that it was meant otherwise."""
