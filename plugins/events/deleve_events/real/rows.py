"""A strategy's bands as rows, and rows as bands.

A row's `state` has an interval for the real variable. A real choice is a number, or a formula that
is linear in that variable.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from deleve import Band, DeleveError, Function, note

from ..language.actions import Action
from ..language.phrases import linear
from ..language.rows import (
    Row,
    actions_of,
    formulas_of,
    not_feasible,
    row_key,
    rows_in,
    state_places,
)
from ..language.variables import Columns, select
from .modes import ModeOffers, Modes
from .moves import Offer
from .sections import OPEN_END, Interval

# Where in a band its choice is looked at.
SHARES = np.linspace(0.03, 0.91, 5)


def write_rows(bands: Sequence[Band], modes: Modes) -> list[Row]:
    """A row for each band in which something is done."""
    rows: list[Row] = []
    grid, real = modes.system.grid, modes.real.name
    for band in bands:
        offers = modes.offers[band.mode]
        offer = offers.moves.get(band.intervention or "") or offers.controls.get(band.control or "")
        if offer is None:
            continue
        [state] = grid.typed(offers.section.columns(band.low), 1)
        row: dict[str, Any] = {"state": state | {real: [float(band.low), float(band.high)]}}
        row |= {"intervention": offer.action.name} if offer.action.name else {}
        if offer.aim:
            level, slope = _choice_on(band, offer)
            row[offer.aim.choice] = linear(level, slope, real) if slope else level + 0.0
        rows.append(row | offer.chosen)
    return rows


def _choice_on(band: Band, offer: Offer) -> tuple[float, float]:
    """The level and the slope of a band's real choice: its range's end, if it aims beyond that."""
    aim = offer.aim
    assert aim is not None
    assert band.point is not None
    level, slope = float(aim.chosen(0.0, band.point)), (band.slope - aim.pull) / aim.scale
    positions = band.low + (band.high - band.low) * SHARES
    aimed = level + slope * positions
    kept = aimed.clip(*offer.range_of_choice(offer.section.columns(positions)))
    if band.low == band.high:
        return float(kept[0]), 0.0
    if (kept == aimed).any() or not np.allclose(np.diff(kept, 2), 0):
        return level, slope
    slope = round(float(kept[-1] - kept[0]) / float(np.ptp(positions)), 9)
    return float(f"{kept[0] - slope * positions[0]:.14g}"), slope


def read_rows(terms: Mapping[str, Any], modes: Modes) -> list[Band]:
    """The bands that a `[strategy]` describes. Rows with a state come before those with `when`."""
    system = modes.system
    rows = rows_in(terms, system)
    actions, bands = actions_of(rows, system), []
    for place in sorted(range(len(rows)), key=lambda place: "state" not in rows[place]):
        row, action = rows[place], actions[place]
        when, chosen = formulas_of(row, place, action, system.scope)
        found = [
            band
            for name, interval in _places(row, place, modes)
            for band in _bands(name, modes.offers[name], interval, action, when, chosen, place)
        ]
        if not found and "state" in row and (name := next(_places(row, place, modes), None)):
            raise not_feasible(place, action, f"{name[0]}, {modes.real.name} = {name[1][0]:g}")
        if not found:
            note(f"{row_key(place)} never applies: it is not allowed in a state that it speaks of.")
        bands += found
    return bands


def _places(row: Row, place: int, modes: Modes) -> Iterator[tuple[str, Interval]]:
    """The modes and the intervals that a row speaks of."""
    real, grid = modes.real, modes.system.grid
    if "state" not in row:
        yield from ((name, (real.low, real.high)) for name in modes.offers)
        return
    places = state_places([row["state"]], np.array([place]), grid, real.name)
    given = row["state"][real.name]
    ends = given if isinstance(given, list | tuple) else [given, given]
    if len(ends) != 2 or {type(end) for end in ends} - {int, float} or not ends[0] <= ends[1]:
        raise DeleveError(
            f"{row_key(place)}.state.{real.name} must be an interval, as [2, 3.5] is."
        )
    name = modes.names.get(int(grid.numbers(places)[0]) if places else 0)
    if name:
        yield name, (ends[0], ends[1])


def _bands(
    mode: str,
    offers: ModeOffers,
    interval: Interval,
    action: Action,
    when: Function,
    chosen: Mapping[str, Function],
    place: int,
) -> Iterator[Band]:
    """A row's bands in one mode: where its condition holds, and what it chooses is allowed."""
    section = attrs.evolve(offers.section, breaks=set())
    candidates = {n: o for n, o in (offers.moves | offers.controls).items() if o.action is action}
    # A choice that is not on offer may be one that is in place already, which needs no step.
    may_be_in_place = bool(action.name) and section.real.name not in action.then

    def offered(columns: Columns) -> list[str]:
        labels = np.full(len(columns[section.real.name]), "", dtype=object)
        rows = np.flatnonzero(when(**columns))
        there = select(columns, rows)
        for label, offer in candidates.items():
            fits = [np.isclose(chosen[n](**there), offer.section.fixed[n]) for n in offer.chosen]
            labels[rows[np.all([offer.holds(there), *fits], axis=0)]] = label
        is_possible = np.any([offer.holds(there) for offer in candidates.values()], axis=0)
        positions = there[section.real.name]
        is_meant = (interval[0] <= positions) & (positions <= interval[1])
        wrong = np.flatnonzero(is_possible & is_meant & (labels[rows] == ""))
        if len(wrong) and not may_be_in_place:
            raise not_feasible(place, action, action.scope.describe(there, int(wrong[0])))
        return list(labels)

    ends = {end for offer in candidates.values() for ends in offer.where for end in ends}
    cuts = section.breaks_of(chosen.values())
    for label, (low, high) in section.pieces([when, *chosen.values()], offered, ends):
        low, high = max(low, interval[0]), min(high, interval[1])
        if not label or low > high:
            continue
        if not action.name:
            yield Band(mode, low, high, None, control=label)
        elif (aim := candidates[label].aim) is None:
            if _changes(candidates[label], low, high):
                yield Band(mode, low, high, label)
        else:
            edges = [low, *(cut for cut in cuts if low < cut < high), high]
            for ends_of_piece in pairwise(edges):
                point, slope = _line(candidates[label], chosen[aim.choice], ends_of_piece, place)
                yield Band(mode, *ends_of_piece, label, point, slope=slope)


def _changes(offer: Offer, low: float, high: float) -> bool:
    columns = offer.section.columns([low, high])
    return any((f(**columns) != columns[name]).any() for name, f in offer.action.then.items())


def _line(offer: Offer, formula: Function, ends: Interval, place: int) -> tuple[float, float]:
    """The point and the slope of the move that a real choice's formula makes on an interval."""
    section, aim, real = offer.section, offer.aim, offer.section.real
    assert aim is not None
    positions = ends[0] + (ends[1] - ends[0]) * SHARES
    values = formula(**(columns := section.columns(positions)))
    low, high = offer.range_of_choice(columns)
    slack = 10 * OPEN_END * (real.high - real.low)
    is_outside = (values < low - slack) | (values > high + slack)
    # Where a range's end bends, the solver's own band may aim past it, and is then cut to it.
    if is_outside.all() and np.allclose(np.diff([low, high], 2), 0):
        state = offer.action.scope.describe(columns | {aim.choice: values})
        raise not_feasible(place, offer.action, state)
    arrivals = aim.arrival(positions, values)
    span = positions[-1] - positions[0]
    slope = round(float((arrivals[-1] - arrivals[0]) / span), 9) if span > slack else 0.0
    if np.ptp(points := arrivals - slope * positions) > slack:
        raise DeleveError(f"{formula.key} must be linear in {real.name}, or linear in pieces.")
    return float(f"{points[1]:.15g}"), slope
