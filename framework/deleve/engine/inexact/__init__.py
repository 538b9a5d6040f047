"""Value iteration and inexact policy iteration, for the average and for totals alike.

Nothing here is trusted: it proposes a strategy and values, which are then evaluated or bounded.
"""
