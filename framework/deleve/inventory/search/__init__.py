"""The ways to the best strategy of any `System`, and what the cost of an order tells them."""
