"""When and how much to order when stock is counted once a period."""
