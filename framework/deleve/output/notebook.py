"""A result as a notebook shows it."""

from deleve.model import Simulation, Solution
from deleve.output.page import render


def as_html(result: Solution | Simulation) -> str:
    """The decision and its figures as a piece of HTML, in the notebook's own colours."""
    return render("notebook.html", result)
