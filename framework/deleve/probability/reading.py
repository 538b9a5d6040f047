"""From what a user writes to a distribution."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError, located, suggestion
from deleve.feedback import note
from deleve.probability import discrete
from deleve.probability.base import Atoms, Distribution
from deleve.probability.derived import mixture, shifted
from deleve.probability.families import FAMILIES, SIGNED, SYNONYMS, Form
from deleve.values import as_list, finite_number, is_list, show

# Three times 0.333333 is meant to be 1. A sum that is further off is a mistake.
_SUM_TOLERANCE = 1e-5
_ABOVE_ZERO = ("shape", "rate", "sigma", "median")
_AT_LEAST_ZERO = ("mean", "cv", "sd", "variance", "scale", "n", "p")
# SciPy has families of these names too, and they are told apart by its parameters.
SCIPY_KEYS = {
    "gamma": {"a", "loc"},
    "erlang": {"a", "loc"},
    "pareto": {"b", "loc"},
    "poisson": {"mu", "loc"},
    "uniform": {"loc", "scale"},
}


def distribution(name: Any, /, **parameters: Any) -> Distribution:
    """A distribution by its name and parameters: `distribution("gamma", mean=4.5, cv=0.5)`.

    In place of a name it takes all else that stands for a random quantity: a fixed number, a list
    of the chances of 0, 1, 2, …, a pandas Series of the chances of its index, a dict with the key
    "distribution", or one of `scipy.stats`.
    """
    if isinstance(name, str):
        return _named(name, parameters)
    if parameters:
        raise DeleveError(f"the name of a distribution must be text, not {name!r}.")
    if isinstance(name, Distribution):
        return name
    if isinstance(name, Mapping):
        return _from_table(name)
    if isinstance(name, Real | Decimal):
        return discrete.fixed(finite_number(name, "a fixed value"))
    if hasattr(name, "kwds") or hasattr(name, "iccdf"):
        from deleve.probability import scipy_stats

        is_older = hasattr(name, "kwds")
        return (scipy_stats.from_frozen if is_older else scipy_stats.from_random_variable)(name)
    if isinstance(name, Sequence) or np.ndim(name) == 1:
        return _from_series(name) if hasattr(name, "iloc") else _from_chances(name)
    raise DeleveError(f"{name!r} is not a number, a list of chances or a distribution.")


def _from_table(table: Mapping[Any, Any]) -> Distribution:
    given = {str(key): value for key, value in table.items()}
    if "distribution" not in given:
        typed = [key for key in given if suggestion(key, ["distribution"])]
        cause = f"unknown key {typed[0]}. Did you mean distribution?" if typed else ""
        raise DeleveError(
            f"{cause or 'the key distribution is missing.'} "
            'Write for example { distribution = "gamma", mean = 2, cv = 0.5 }.'
        )
    name = given.pop("distribution")
    if not isinstance(name, str):
        raise DeleveError(f'distribution is {name!r}, but it must be a name, such as "gamma".')
    return _named(name, given)


def _from_chances(given: Any) -> Distribution:
    names = "the chances of 0, 1, 2, …"
    return discrete.listed(_chances(given, range(len(given)), names, f"A list gives {names}"))


def _from_series(series: Any) -> Distribution:
    values = np.array(
        [finite_number(value, "a label of the Series' index") for value in series.index]
    )
    meaning = (
        "A Series gives the chance of each value in its index. "
        "For observations, use Distribution.observed(series)."
    )
    chances = _chances(series.to_numpy(), values.tolist(), "the Series' chances", meaning)
    distinct, places = np.unique(values[chances > 0], return_inverse=True)
    label = f"{len(distinct):,} values from {distinct[0]:g} to {distinct[-1]:g}"
    return Atoms(distinct, np.bincount(places, chances[chances > 0]) / chances.sum(), label)


def _chances(given: Any, outcomes: Sequence[Any], names: str, meaning: str) -> Floats:
    """The chance of each of the `outcomes`, checked to add up to 1 but for rounding."""
    if type(given) is np.ndarray and given.dtype.kind == "f":
        chances = given.astype(float)
    else:
        pairs = zip(outcomes, given, strict=True)
        chances = np.array([finite_number(p, f"the chance of {outcome}") for outcome, p in pairs])
    if (wrong := ~((chances >= 0) & (chances <= 1 + _SUM_TOLERANCE))).any():
        raise DeleveError(
            f"the chance of {outcomes[int(wrong.argmax())]} is {chances[wrong][0]:g}, "
            f"but it must be from 0 to 1. {meaning}"
        )
    total = float(chances.sum())
    if abs(total - 1) > _SUM_TOLERANCE:
        raise DeleveError(f"{names} add up to {total:.8g}, not 1.")
    if abs(total - 1) > 1e-9:
        note(
            f"The chances {discrete.listed(chances)} add up to {total:.10g}, "
            "and were rescaled to 1."
        )
    return chances


def _named(typed: str, parameters: Mapping[str, Any]) -> Distribution:
    name = re.sub(r"[-\s]+", "_", typed.strip().lower())
    name, given = SYNONYMS.get(name, name), dict(parameters)
    location = finite_number(given.pop("location", 0), "location")
    if name == "mixture":
        return shifted(_mixture(given), location)
    numbers = {key: finite_number(value, key) for key, value in given.items()}
    if name in FAMILIES and not _in_scipy_terms(name, set(numbers)):
        return shifted(_common(name, numbers), location)
    from deleve.probability import scipy_stats

    if name not in (others := scipy_stats.family_names()):
        anything = f" Choose from: {', '.join(FAMILIES)}, mixture, or any in scipy.stats."
        hint = suggestion(name, [*FAMILIES, "mixture"]) or suggestion(name, others) or anything
        raise DeleveError(f"unknown distribution {typed!r}.{hint}")
    return shifted(scipy_stats.by_name(name, numbers), location)


def _mixture(given: Mapping[str, Any]) -> Distribution:
    way = "For mixture give the lists weights and parts, with a weight for each part."
    if unknown := [key for key in given if key not in ("weights", "parts")]:
        hint = suggestion(unknown[0], ["weights", "parts", "location"])
        raise DeleveError(f"unknown parameter {unknown[0]}.{hint} {way}")
    for key in ("weights", "parts"):
        if not is_list(given.get(key)):
            raise DeleveError(f"{key} is {show(given[key]) if key in given else 'missing'}. {way}")
    weights, parts = as_list(given["weights"], "weights"), []
    if len(weights) != len(given["parts"]):
        raise DeleveError(
            f"there are {len(weights)} weights and {len(given['parts'])} parts. {way}"
        )
    for place, part in enumerate(given["parts"]):
        with located(f"parts[{place}]"):
            parts.append(distribution(part))
    names = [f"parts[{place}]" for place in range(len(parts))]
    return mixture(_chances(weights, names, "the weights", way), parts)


def _in_scipy_terms(name: str, keys: set[str]) -> bool:
    own = SCIPY_KEYS.get(name, set())
    return bool(keys & own) and keys <= own | {"scale"}


def _common(name: str, given: Mapping[str, float]) -> Distribution:
    form = _form_for(name, list(given))
    for key, value in given.items():
        if key in _ABOVE_ZERO and value <= 0:
            raise DeleveError(f"{key} is {value:g}, but it must be above 0.")
        if key in _AT_LEAST_ZERO and value < 0 and not (key == "mean" and name in SIGNED):
            raise DeleveError(f"{key} is {value:g}, but it must be at least 0.")
        if key == "p" and value > 1:
            raise DeleveError(f"p is {value:g}, but it must be at most 1.")
    try:
        law = form(**given)
        if math.isfinite(law.mean) and law.variance >= 0:
            return law
    except (ArithmeticError, ValueError):
        pass
    shown = ", ".join(f"{key} = {value:g}" for key, value in given.items())
    raise DeleveError(f"{name} with {shown} is too extreme to compute with. Check these numbers.")


def _form_for(name: str, keys: Sequence[str]) -> Form:
    forms = {f.__code__.co_varnames[: f.__code__.co_argcount]: f for f in FAMILIES[name]}
    for names, form in forms.items():
        if set(names) == set(keys):
            return form
    ways = f"For {name} give {'; or '.join(' and '.join(names) for names in forms)}."
    known = {key for names in forms for key in names}
    if unknown := [key for key in keys if key not in known]:
        hint = suggestion(unknown[0], [*sorted(known), "location"])
        raise DeleveError(f"unknown parameter {unknown[0]}.{hint} {ways}")
    raise DeleveError(f"{name} is not settled by {' and '.join(keys) or 'its name'}. {ways}")
