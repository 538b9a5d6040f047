"""The total cost over a number of periods, by backward induction."""
