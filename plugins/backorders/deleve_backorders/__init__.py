"""When and how much to order when customers wait."""
