"""The least average or discounted cost within limits on other amounts, by multipliers."""
