"""When to start a production run, and of what size."""
