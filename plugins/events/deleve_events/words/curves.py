"""A choice as a few straight pieces in one feature of the state, such as the stock in all.

Each piece is a constant, or tops the feature up to a level, or takes what is above one. That covers
thresholds, base-stock rules with and without a cap, (s, S) rules and dead bands. The pieces that
are nearest to a plan, in the states that it visits most, are found by dynamic programming.
"""

import ast
import math
from collections.abc import Iterator
from itertools import combinations, islice, pairwise, permutations, product

import attrs
import numpy as np

from deleve import Floats, Function, Ints, distinct_rows

from ..finite.plans import WAIT, Plan
from ..language.actions import Choice
from ..language.phrases import equals, linear, shown
from ..language.variables import Columns, StateGrid, Variable, select, size_of
from .boxes import Condition, Feature

MOST_PIECES = 6
MOST_MODES = 6
MOST_PAIRS = 10
MOST_LEVELS = 100
# One more piece must take away this share of the misfit.
WORTH_A_PIECE = 0.1
# A second feature is tried too if its misfit is within this factor of the best.
RIVAL = 1.25
# Gives some weight to the states that are never visited.
FLOOR = 1e-6
# Where a constant fits as well as a slope, it is taken.
SLOPE_COST = 1e-12


@attrs.frozen
class StraightPiece:
    """The value `level + slope * feature`, while the feature is from `low` to `high`."""

    level: float
    slope: int
    low: float
    high: float


@attrs.frozen(eq=False)
class Curve:
    """Pieces in a feature, and their weighted squared distance from what they were fitted to."""

    feature: Feature
    pieces: list[StraightPiece]
    misfit: float


@attrs.frozen(eq=False)
class Line:
    """One piece as it is printed, which is also how it may be typed."""

    choice: str
    formula: str
    conditions: list[str]
    gloss: str = ""

    def __str__(self) -> str:
        when = f" when {' and '.join(self.conditions)}" if self.conditions else ""
        return f"{self.choice} = {self.formula}{when}{self.gloss}"


def curves_of(base: Plan, plan: Plan, visits: Floats) -> Iterator[tuple[list[Line], Plan]]:
    """A few ways to choose as `plan` does while waiting, in the states that `base` leaves open."""
    system, every = plan.system, plan.states.columns()
    where = np.flatnonzero((base.action == WAIT) & system.waiting.is_open(every))
    columns, wanted = select(every, where), select(plan.chosen, where)
    is_waiting = plan.action[where] >= len(system.interventions)
    weights = (visits[where] + FLOOR / len(visits)) * is_waiting
    for family, modes in product((_sums, _slants), _splits(system.grid, columns)):
        features = [family(features_of(system.grid, select(columns, rows))) for _, rows in modes]
        if family is _slants and not all(features):
            continue
        fits = {
            name: [
                _ranked(choice, wanted[name][rows], weights[rows], own)
                for (_, rows), own in zip(modes, features, strict=True)
            ]
            for name, choice in system.waiting.choices.items()
        }
        rivals = max(len(curves) for by_mode in fits.values() for curves in by_mode)
        for rank in range(rivals):
            chosen, lines = dict(columns), []
            for name, choice in system.waiting.choices.items():
                values = np.zeros(len(where))
                for (words, rows), curves in zip(modes, fits[name], strict=True):
                    curve = curves[min(rank, len(curves) - 1)]
                    values[rows], more = _applied(curve, name, choice, select(chosen, rows), words)
                    lines += more
                chosen[name] = values
            fitted = base.within()
            fitted.take(system.waiting, where, chosen)
            yield lines, fitted


def _splits(grid: StateGrid, columns: Columns) -> Iterator[list[tuple[list[str], Ints]]]:
    """The states by the values of the named variables, and then of those with few values too."""
    named = [variable for variable in grid.variables.values() if variable.is_named]
    few = [v for v in grid.variables.values() if len(v.values) <= MOST_MODES and not v.is_named]
    tried = None
    for flags in (named, [*named, *few][: len(grid.variables) - 1]):
        while math.prod(len(flag.values) for flag in flags) > MOST_MODES:
            flags = flags[:-1]
        if tried is None or len(flags) > len(tried):
            examples, kinds = distinct_rows(
                [columns[flag.name] for flag in flags], size_of(columns)
            )
            yield [
                ([_equals(flag, columns, row) for flag in flags], np.flatnonzero(kinds == mode))
                for mode, row in enumerate(examples)
            ]
        tried = flags


def _equals(variable: Variable, columns: Columns, row: int) -> str:
    return equals(variable.name, variable.typed(columns[variable.name][[row]])[0])


def features_of(grid: StateGrid, columns: Columns) -> list[Feature]:
    """Each variable that has an order, with the sum of each vector for its elements."""
    features = [
        Feature(
            f"sum({name})" if name in grid.vectors else name,
            np.sum([columns[e] for e in elements], axis=0),
        )
        for name, elements in grid.typed_names.items()
        if elements and not grid.variables[elements[0]].is_named
    ]
    return [feature for feature in features if np.ptp(feature.column)]


def _sums(plain: list[Feature]) -> list[Feature]:
    """The features, their sums and differences in pairs, and the sum of all."""
    features = list(plain)
    for one, other in islice(combinations(plain, 2), MOST_PAIRS):
        features.append(Feature(f"{one.name} + {other.name}", one.column + other.column))
        features.append(Feature(f"{one.name} - {other.name}", one.column - other.column))
    if len(plain) > 2:
        total = np.sum([feature.column for feature in plain], axis=0)
        features.append(Feature(" + ".join(feature.name for feature in plain), total))
    return features


def _slants(plain: list[Feature]) -> list[Feature]:
    """One feature with a multiple of another, for a switching curve that is not a diagonal."""
    return [
        Feature(
            f"{one.name} {sign} {abs(times):g} * {other.name}", one.column + times * other.column
        )
        for one, other in islice(permutations(plain, 2), MOST_PAIRS)
        for sign, times in (("-", -1.5), ("-", -2), ("-", -3), ("+", 2))
    ]


def _ranked(
    choice: Choice, values: Floats, weights: Floats, features: list[Feature]
) -> list[Curve]:
    """The curve that fits best, and the next if it is a rival."""
    if choice.listed:
        values = choice.listed.places(values).astype(float)
    features = features or [Feature("", np.zeros(len(values)))]
    curves = sorted((_fit(f, values, weights, choice) for f in features), key=lambda c: c.misfit)
    return [curve for curve in curves[:2] if curve.misfit <= RIVAL * curves[0].misfit]


def _fit(feature: Feature, values: Floats, weights: Floats, choice: Choice) -> Curve:
    examples, kinds = distinct_rows([feature.column], len(values))
    points, mass = feature.column[examples], np.bincount(kinds, weights) + 1e-300
    means = np.bincount(kinds, weights * values) / mass
    scatter = float(weights @ (values - means[kinds]) ** 2)
    is_straight = not choice.listed and feature.name and (points == np.rint(points)).all()
    heavy = np.argsort(-mass)[:MOST_LEVELS]
    forms = [
        (level, slope)
        for slope in ((0, -1, 1) if is_straight else (0,))
        for level in np.unique(np.rint(means[heavy]) - slope * points[heavy]).tolist()
    ]
    levels, slopes = np.array(forms).T
    low = -np.inf if choice.low.constant is None else choice.low.constant
    high = np.inf if choice.high.constant is None else choice.high.constant
    fitted = (levels + slopes * points[:, None]).clip(low, high)
    losses = mass[:, None] * ((fitted - means[:, None]) ** 2 + SLOPE_COST * np.abs(slopes))
    misfit, starts, picks = _best_pieces(losses, scatter)
    edges = [
        (-np.inf if a == 0 else points[a], np.inf if b == len(points) else points[b - 1])
        for a, b in pairwise([*starts, len(points)])
    ]
    pieces = [StraightPiece(*forms[pick], *ends) for pick, ends in zip(picks, edges, strict=True)]
    return Curve(feature, pieces, misfit)


def _best_pieces(losses: Floats, scatter: float) -> tuple[float, list[int], list[int]]:
    """Cut the rows into runs that each keep to one column: the loss, their starts and columns."""
    totals = np.vstack([np.zeros(losses.shape[1]), losses.cumsum(axis=0)])
    least = [np.append(0.0, np.full(len(losses), np.inf))]
    for _ in range(MOST_PIECES):
        before = np.minimum.accumulate(least[-1][:, None] - totals, axis=0)
        least.append((before + totals).min(axis=1))
    misfits = [scatter + float(ends[-1]) for ends in least]
    count = next(
        n
        for n, misfit in enumerate(misfits)
        if misfit <= (1 + WORTH_A_PIECE) * misfits[-1] + 2 * SLOPE_COST
    )
    end = len(losses)
    starts: list[int] = []
    picks: list[int] = []
    for earlier in reversed(least[:count]):
        if end:
            runs = earlier[:end, None] + totals[end] - totals[:end]
            end, pick = map(int, np.unravel_index(runs.argmin(), runs.shape))
            starts, picks = [end, *starts], [pick, *picks]
    return misfits[count], starts, picks


def _applied(
    curve: Curve, name: str, choice: Choice, columns: Columns, mode: list[str]
) -> tuple[Floats, list[Line]]:
    """What a curve chooses in these states, kept within the choice's range, and its lines."""
    feature, lines = curve.feature, []
    values, low, high = np.zeros(len(feature.column)), choice.low(**columns), choice.high(**columns)
    for piece in curve.pieces:
        holds = (condition := Condition(feature, piece.low, piece.high)).holds()
        raw = piece.level + piece.slope * feature.column[holds]
        values[holds] = raw.clip(low[holds], high[holds])
        if not np.ptp(raw):  # A slope through one point is a constant.
            piece = attrs.evolve(piece, level=float(raw[0]), slope=0)
        formula = _formula(piece, feature.name, choice)
        if (raw < low[holds]).any():
            formula = f"max({formula}, {_typed(choice.low, 'max', raw)})"
        if (raw > high[holds]).any():
            formula = f"min({formula}, {_typed(choice.high, 'min', raw)})"
        tops_up = piece.slope < 0 < piece.level and not {"-", "*"}.intersection(feature.name)
        gloss = f"  (up to {shown(piece.level)} in all)" if tops_up else ""
        conditions = [*mode, str(condition)] if len(curve.pieces) > 1 else mode
        lines.append(Line(name, formula, conditions, gloss))
    return choice.listed.at(values.astype(np.intp)) if choice.listed else values, lines


def _formula(piece: StraightPiece, feature: str, choice: Choice) -> str:
    if piece.slope:
        return linear(piece.level, piece.slope, feature)
    return shown(choice.listed.values[int(piece.level)] if choice.listed else piece.level)


def _typed(end: Function, clip: str, values: Floats) -> str:
    """An end of a range, as the further arguments of the `clip`, min or max, of these values.

    If the end is such a call itself, its numbers that clip none of the values are left out.
    """
    if end.constant is not None:
        return shown(end.constant)
    call = ast.parse(end.text, mode="eval").body if end.text.startswith(f"{clip}(") else None
    if not isinstance(call, ast.Call) or len(call.args) == 1:
        return end.text
    is_beyond = np.greater if clip == "min" else np.less
    return ", ".join(
        ast.unparse(term)
        for term in call.args
        if not isinstance(term, ast.Constant) or is_beyond(values, np.array(term.value)).any()
    )
