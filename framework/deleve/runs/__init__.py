"""What a user asks for: solve, evaluate, simulate, check, analyse and sweep."""
