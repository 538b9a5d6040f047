"""Each kind of model has its route: through a reduction to the engine, and back to a result."""
