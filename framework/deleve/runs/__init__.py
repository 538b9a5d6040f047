"""What a user asks for: solve, evaluate, simulate, check, sweep and batch."""
