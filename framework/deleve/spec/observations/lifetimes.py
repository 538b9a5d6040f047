"""Lifetimes as they are recorded: which units failed, since when each was watched, and the fit."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from deleve.arrays import Bools, Floats
from deleve.errors import DeleveError, did_you_mean, located
from deleve.feedback import note, warn
from deleve.files.cells import cell_text
from deleve.files.header import plain_name
from deleve.files.table import Table
from deleve.probability.fitting import BEST, FITTED_FAMILIES, Fitted, Lifetimes, fit
from deleve.values import is_list, shorten, show
from deleve.wording import counted, roughly

LIFETIME_KEYS = ("failed", "entry", "fit", "failed_words", "working_words")

# "Replaced" and "retired" are left out, since a unit may go for either reason.
_FAILED = {"failed", "failure", "fail", "f", "broken", "dead", "died", "defective", "breakdown"}
_WORKING = {"running", "working", "operating", "operational", "in_service", "in_use", "active"}
_WORKING |= {"alive", "ok", "survived", "not_failed", "censored", "right_censored"}
_WORKING |= {"suspended", "suspension", "s"}
_YES, _NO = {"1", "yes", "y", "true", "t"}, {"0", "no", "n", "false"}
_SAYS_FAILED = re.compile(r"fail|event|status|state|censor|broken|dead|observed|suspen|working")
_SAYS_WORKING = re.compile(r"(?<!un)censor|suspen|running|working|alive|active|in_service")
_FEW_FAILURES = 10


def read_fit(
    table: Table,
    value: Mapping[str, Any],
    key: str,
    *,
    column: str,
    failed: str | None,
    entry: str | None,
) -> Fitted:
    """The distribution fitted to a table's ages. The other arguments name its columns."""
    family = _family(value.get("fit", BEST), key)
    with located(key):
        ages = table.numbers(column, at_least=0)
        entries = table.numbers(entry, at_least=0, default=0) if entry else np.zeros(len(ages))
        failures = _failures(table, failed, value, key) if failed else np.ones(len(ages), bool)
        _refuse_impossible(table, column, ages, entries, failures)
        law = fit(Lifetimes(entries, ages, failures), family)
    note(f"{key} {_in_words(law)}")
    _warn_of_doubt(law, key)
    return law


def warn_of_ignored_failures(table: Table, column: str, key: str, *, are_lifetimes: bool) -> None:
    """Warn if another column seems to tell failures from units that still work."""
    for name in table.columns:
        is_other = plain_name(name) != plain_name(column) and table.columns.count(name) == 1
        if is_other and _tells_failures(table, name, are_lifetimes):
            warn(
                f"{key}: every line of {table.name} is taken as a failure, but the column "
                f"{show(name)} suggests that some units still work. Their lives would be longer, "
                f"so the answer would replace too soon. Add failed = {show(name)} beside column."
            )


def _tells_failures(table: Table, column: str, are_lifetimes: bool) -> bool:
    # A column of 0 and 1 beside any other quantity is more likely about something else.
    by_its_name = are_lifetimes and _SAYS_FAILED.search(plain_name(column)) is not None
    first = _word(table.take([0]).text(column, default="")[0])
    if not by_its_name and first not in _FAILED | _WORKING:
        return False
    words = set(map(_word, table.coded(column, default="")[0]))
    has_both_words = bool(words & (_FAILED - {"f"}) and words & _WORKING)
    return has_both_words or (by_its_name and 1 < len(words) <= 4)


def _family(typed: Any, key: str) -> str:
    known = [*FITTED_FAMILIES, BEST]
    if (name := plain_name(str(typed)).replace("_", "")) not in known:
        raise DeleveError(f"{key}.fit is {show(typed)}.{did_you_mean(shorten(str(typed)), known)}")
    return name


def _word(cell: Any) -> str:
    return re.sub(r"^([01])[.,]0+$", r"\1", plain_name(cell_text(cell)))


def _failures(table: Table, column: str, value: Mapping[str, Any], key: str) -> Bools:
    cells, codes = table.coded(column)
    words = list(map(_word, cells))
    meanings = dict.fromkeys(_FAILED | _YES, True) | dict.fromkeys(_WORKING | _NO, False)
    if "t" in words:  # Beside T for true, F is for false.
        meanings["f"] = False
    named = _named_words(value)
    meanings |= named
    if unknown := [code for code, word in enumerate(words) if word not in meanings]:
        raise DeleveError(
            *(
                f"{table.where(codes == code)}: {column} is {show(cells[code])}, which does not "
                f"say whether the unit failed. Beside failed, add failed_words = "
                f"[{show(cells[code])}] if it did, or else working_words = [{show(cells[code])}]."
                for code in unknown[:5]
            )
        )
    if not named and _SAYS_WORKING.search(plain_name(column)) and _YES.intersection(words):
        warn(
            f"{key}: a 1 or a yes in the column {show(column)} is taken as a failure, though its "
            "name suggests the opposite, which would make the fit quite wrong. Say what is meant, "
            "as in failed_words = [0], working_words = [1]."
        )
    return np.array([meanings[word] for word in words])[codes]


def _named_words(value: Mapping[str, Any]) -> dict[str, bool]:
    failed, working = (
        set(map(_word, given if is_list(given) else [given]))
        for given in (value.get("failed_words", []), value.get("working_words", []))
    )
    if both := failed & working:
        raise DeleveError(f"{show(min(both))} is in both failed_words and working_words. Keep one.")
    return dict.fromkeys(failed, True) | dict.fromkeys(working, False)


def _refuse_impossible(
    table: Table, column: str, ages: Floats, entries: Floats, failed: Bools
) -> None:
    if (early := ages < entries).any():
        row = int(early.argmax())
        raise DeleveError(
            f"{table.where(early)}: {column} is {show(ages[row])}, before the entry at "
            f"{show(entries[row])}. Both are ages, counted from new: mend or remove the line."
        )
    if (at_once := failed & (ages == 0)).any():
        raise DeleveError(
            f"{table.where(at_once)}: a unit failed at age 0, which no fitted family allows. "
            "Give the age more exactly, or remove the line and add such losses to the price."
        )
    if not failed.any():
        raise DeleveError(
            f"{table.where(~failed)}: no unit has failed, so no lifetime can be fitted. Add the "
            "units that did fail, or give a distribution from the maker's figures."
        )
    if (ages == entries).all():
        raise DeleveError(
            f"{table.where(ages == entries)}: every {column} equals its entry, so no unit was "
            "watched at all. Give as entry the age at which the records of each unit begin."
        )


def _in_words(law: Fitted) -> str:
    parameters = " and ".join(
        f"{name} {law.parameters[name]:.6g} (95%: {roughly(low)} to {roughly(high)})"
        for name, (low, high) in law.intervals.items()
    )
    text = (
        f"is fitted to {counted(law.observations, 'record')}, of which "
        f"{law.failures:,} failed: {law.family} with {parameters}."
    )
    if len(law.aic) > 1:
        scores = ", ".join(f"{name} {aic:.1f}" for name, aic in law.aic.items())
        text += f" It has the least AIC: {scores}."
    return text


def _warn_of_doubt(law: Fitted, key: str) -> None:
    if law.failures < _FEW_FAILURES:
        warn(
            f"{key} rests on only {counted(law.failures, 'failure')}. The fit may be "
            "far off, and further than its intervals say. Add the records of similar units, or "
            "give a distribution from the maker's figures."
        )
    if misfit := law.misfit():
        low, high, seen, expected = misfit
        warn(
            f"{key}: the {law.family} distribution fits the records badly. From {roughly(low)} to "
            f"{roughly(high)} it expects {expected:.0f} failures, and there were {seen}. Try "
            "another fit, fit each type of unit on its own with item, or give a mixture."
        )
