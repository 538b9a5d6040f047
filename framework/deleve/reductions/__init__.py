"""A model to the decision table of the engine, and the answer back."""
