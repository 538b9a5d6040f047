"""How far a solve has come, for whoever watches."""

from deleve.feedback import report_progress


def report_gap(gap: float, iterations: int) -> None:
    """Show the relative gap between the bounds, if it is known."""
    how_far = f", gap between the bounds {gap:.0e}" if 0 < gap < 1e100 else ""
    report_progress(f"Iterating{how_far}", iterations)
