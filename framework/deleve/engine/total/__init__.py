"""What the criteria that are totals share: a table whose rows may end the counting."""
