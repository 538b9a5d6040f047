"""When and how much to order when customers do not wait."""
