"""A continuous strategy between its bands and the plugin's terms.

A plugin without terms of its own gets the general ones: `interventions`, rows of `mode`, `from`,
`to`, `intervention` and the `point` and `slope` of its choice; and `controls`, rows of `mode`,
`from`, `to` and `control`. An end that is left out is that of the mode.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from deleve.errors import DeleveError
from deleve.model import Band, ContinuousModel
from deleve.model.offers import HasTerms, ask, offers
from deleve.reductions.grids.checking import checked_strategy
from deleve.spec.structuring import structure

MOST_LINES = 20


@attrs.frozen(kw_only=True)
class _Row:
    mode: str
    from_: float | None = None
    to: float | None = None
    intervention: str
    point: float | None = None
    slope: float = 0.0


@attrs.frozen(kw_only=True)
class _ControlRow:
    mode: str
    from_: float | None = None
    to: float | None = None
    control: str


@attrs.frozen
class _GeneralTerms:
    interventions: list[_Row] = attrs.Factory(list)
    controls: list[_ControlRow] = attrs.Factory(list)


def terms_of(model: ContinuousModel, bands: Sequence[Band], plugin: Any) -> dict[str, Any]:
    """The strategy `bands` as a spec would hold it."""
    if offers(plugin, "write_strategy"):
        return dict(ask(plugin, HasTerms.write_strategy, list(bands)))
    terms = {"interventions": [_row(model, band) for band in bands if band.intervention]}
    controls = [_row(model, band) for band in bands if band.control]
    return terms | {"controls": controls} if controls else terms


def bands_of(model: ContinuousModel, terms: Mapping[str, Any], plugin: Any) -> list[Band]:
    """The reverse of `terms_of`. A strategy that is not feasible is refused."""
    if not offers(plugin, "read_strategy"):
        general = structure(_GeneralTerms, terms, "strategy")
        rows: list[_Row | _ControlRow] = [*general.interventions, *general.controls]
        return checked_strategy(model, [_band(model, row) for row in rows])
    bands = plugin.read_strategy(terms)
    if not (isinstance(bands, Sequence) and all(isinstance(band, Band) for band in bands)):
        raise DeleveError(
            f"{type(plugin).__name__}.read_strategy returned {type(bands).__name__}. For a "
            "ContinuousModel it must be `def read_strategy(self, terms) -> list[deleve.Band]`."
        )
    return checked_strategy(model, bands)


def round_trip(model: ContinuousModel, plugin: Any, bands: Sequence[Band]) -> list[Band]:
    """`bands` as they come back from the plugin's terms."""
    return bands_of(model, terms_of(model, bands, plugin), plugin)


def in_words(terms: Mapping[str, Any], variable: str) -> str:
    """The general terms as a line for each band."""
    lines = [
        f'In "{row["mode"]}"{_where(row, variable)}, {_what(row, variable)}.'
        for row in (*terms["interventions"], *terms.get("controls", ()))
    ]
    if len(lines) > MOST_LINES:
        lines[MOST_LINES:] = [f"{len(lines) - MOST_LINES} more bands are in the full strategy."]
    return "\n".join(lines) or "Never intervene."


def in_brief(bands: Sequence[Band]) -> str:
    """Bands in a few signs, for a trace."""
    return "; ".join(
        f"{band.mode} [{band.low:.4g}, {band.high:.4g}] {band.intervention or band.control}"
        + ("" if band.point is None else f" {band.point:.4g}")
        for band in bands
    )


def _row(model: ContinuousModel, band: Band) -> dict[str, Any]:
    mode = model.modes[band.mode]
    row = {
        "mode": band.mode,
        "from": band.low if band.low > mode.low else None,
        "to": band.high if band.high < mode.high else None,
        "intervention": band.intervention,
        "point": band.point,
        "slope": band.slope or None,
        "control": band.control,
    }
    return {key: value for key, value in row.items() if value is not None}


def _band(model: ContinuousModel, row: _Row | _ControlRow) -> Band:
    mode = model.modes.get(row.mode)
    low, high = (mode.low, mode.high) if mode else (0.0, math.inf)
    low, high = (low if row.from_ is None else row.from_), (high if row.to is None else row.to)
    if isinstance(row, _ControlRow):
        return Band(row.mode, low, high, None, control=row.control)
    return Band(row.mode, low, high, row.intervention, row.point, slope=row.slope)


def _what(row: Mapping[str, Any], variable: str) -> str:
    if "control" in row:
        return f'run with "{row["control"]}"'
    choice = f'choose "{row["intervention"]}"'
    if "point" not in row:
        return choice
    point, slope = row["point"], row.get("slope", 0)
    if not slope and point in (row.get("from"), row.get("to")):
        return f"{choice}, just enough to keep {variable} at {_figure(point)}"
    if not slope:
        return f"{choice} to {variable} {_figure(point)}"
    if slope == 1:
        return f"{choice}, {'up' if point > 0 else 'down'} by {_figure(abs(point))}"
    sign = "+" if slope > 0 else "-"
    return f"{choice} to {_figure(point)} {sign} {_figure(abs(slope))} times the {variable}"


def _figure(number: float) -> str:
    """All its digits: it has been rounded as far as its cost allows."""
    return repr(float(number)).removesuffix(".0")


def _where(row: Mapping[str, Any], variable: str) -> str:
    low, high = (_figure(row[end]) if end in row else None for end in ("from", "to"))
    if low and high:
        return f" at {variable} {low}" if low == high else f" from {variable} {low} to {high}"
    if low:
        return f" at {variable} {low} or more"
    return f" at {variable} {high} or less" if high else ""
