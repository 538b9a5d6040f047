"""A continuous strategy between its bands and the plugin's terms.

A plugin without terms of its own gets the general ones: `interventions`, rows of `mode`, `from`,
`to`, `intervention` and the `point` and `slope` of its choice; and `controls`, rows of `mode`,
`from`, `to` and `control`. An end that is left out is that of the mode.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from deleve.errors import DeleveError, did_you_mean
from deleve.model import Band, ContinuousModel, Mode
from deleve.model.offers import HasTerms, ask, offers
from deleve.reductions.grids.checking import widest_range
from deleve.spec.structuring import structure

JUST_OUTSIDE = 2e-9
RoundTrip = Callable[[Sequence[Band]], Sequence[Band]]


@attrs.frozen(kw_only=True)
class _InterventionRow:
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
class _BandRows:
    interventions: list[_InterventionRow] = attrs.Factory(list)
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
        general = structure(_BandRows, terms, "strategy")
        rows: list[_InterventionRow | _ControlRow] = [*general.interventions, *general.controls]
        return _checked(model, [_band(model, row) for row in rows])
    bands = plugin.read_strategy(terms)
    if not (isinstance(bands, Sequence) and all(isinstance(band, Band) for band in bands)):
        raise DeleveError(
            f"{type(plugin).__name__}.read_strategy returned {type(bands).__name__}. For a "
            "ContinuousModel it must be `def read_strategy(self, terms) -> list[deleve.Band]`."
        )
    return _checked(model, bands)


def round_trip(model: ContinuousModel, plugin: Any, bands: Sequence[Band]) -> list[Band]:
    """`bands` as they come back from the plugin's terms."""
    return bands_of(model, terms_of(model, bands, plugin), plugin)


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


def _band(model: ContinuousModel, row: _InterventionRow | _ControlRow) -> Band:
    mode = model.modes.get(row.mode)
    low, high = (mode.low, mode.high) if mode else (0.0, math.inf)
    low, high = (low if row.from_ is None else row.from_), (high if row.to is None else row.to)
    if isinstance(row, _ControlRow):
        return Band(row.mode, low, high, None, control=row.control)
    return Band(row.mode, low, high, row.intervention, row.point, slope=row.slope)


def _checked(model: ContinuousModel, bands: Sequence[Band]) -> list[Band]:
    """The bands, followed by those that do the one thing possible where one must intervene."""
    if problems := [fault for band in bands for fault in _band_faults(model, band)]:
        raise DeleveError(*dict.fromkeys(problems))
    forced = [
        Band(name, low, high, label)
        for name, mode in model.modes.items()
        for label, move in mode.interventions.items()
        if len(mode.interventions) == 1 and move.choose is None
        for low, high in mode.must_intervene
        if low < math.inf
        and not any(band.mode == name and band.low <= low and high <= band.high for band in bands)
    ]
    return [*(_clear_of_a0(model.modes[band.mode], band) for band in bands), *forced]


def _clear_of_a0(mode: Mode, band: Band) -> Band:
    """A barrier on the edge of A0 holds the position just outside, where it may wait."""
    if band.point is None or band.slope:
        return band
    if mode.interventions[str(band.intervention)].to not in (None, band.mode):
        return band
    gap = JUST_OUTSIDE * max(abs(end) for end in (mode.low, mode.high) if math.isfinite(end))
    for low, high in mode.must_intervene:
        if band.point == band.high == high < mode.high:
            return attrs.evolve(band, high=high + gap, point=high + gap)
        if band.point == band.low == low > mode.low:
            return attrs.evolve(band, low=low - gap, point=low - gap)
    return band


def _band_faults(model: ContinuousModel, band: Band) -> Iterator[str]:
    if (mode := model.modes.get(band.mode)) is None:
        hint = did_you_mean(str(band.mode), model.modes)
        yield f'the strategy names "{band.mode}", which is not a mode.{hint}'
        return
    place = f'in "{band.mode}" from {model.variable} {band.low:g} to {band.high:g}'
    if not band.low <= band.high:
        yield f"the strategy has a band {place}. Put the lower end first."
    if band.control is not None and (band.control not in mode.controls or band.intervention):
        hint = "" if band.intervention else did_you_mean(band.control, mode.controls)
        yield f'the strategy can\'t wait with the control "{band.control}" {place}.{hint}'
    if band.intervention is None:
        return
    start = f'the strategy\'s decision "{band.intervention}" {place}'
    if (move := mode.interventions.get(band.intervention)) is None:
        hint = did_you_mean(band.intervention, mode.interventions) or " One can only wait."
        yield f"{start} is not an intervention there.{hint}"
    elif move.choose is None:
        if band.point is not None:
            yield f"{start} has a point, but there is none to choose. Leave it out."
    else:
        target = model.modes[move.to or band.mode]
        low, high = np.clip(widest_range(move.choose), target.low, target.high)
        if band.point is None or not (band.slope or low <= band.point <= high):
            yield f"{start} needs a point from {low:g} to {high:g}."
