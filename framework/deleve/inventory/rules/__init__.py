"""What is ordered at each level: a `rule` within the `supply`, its `notation` and its `words`."""
