"""The continuous model: a mode for each combination of the whole and listed variables."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from deleve import ContinuousModel, Control, DeleveError, Jump, Mode, warn

from ..language.actions import Action
from ..language.phrases import decision_words
from ..language.system import EventSystem
from .jumps import jumps_of
from .moves import Offer, moves_of
from .sections import Section, added_up, conditions_of

MOST_MODES = 2000


@attrs.frozen(eq=False)
class ModeOffers:
    """What a strategy can say in one mode, by the names that the model has for it."""

    section: Section
    moves: dict[str, Offer] = attrs.field(factory=dict)
    controls: dict[str, Offer] = attrs.field(factory=dict)


class Modes:
    """Builds the modes that `start` leads to, or all. `offers` has each one's by its name."""

    def __init__(self, system: EventSystem) -> None:
        assert system.real is not None
        self.system, self.real = system, system.real
        if system.clocks:
            raise DeleveError(
                f"{system.clocks[0].key}.after: a model with a real variable cannot have a clock. "
                "Give the event a rate, or split its time into phases that each have one."
            )
        self.offers: dict[str, ModeOffers] = {}
        self.names: dict[int, str] = {}
        self._queue: list[int] = []
        for number in range(system.grid.size) if system.start is None else [system.start]:
            self.name_of(number)
        modes = {self.names[number]: self._mode(number) for number in self._queue}
        if system.must_intervene.names and not any(m.must_intervene for m in modes.values()):
            warn(
                f"parameters.must_intervene never holds, since {self.real.name} stays from "
                f"{self.real.low:g} to {self.real.high:g} by itself, at no cost. To force a step "
                "at an end, compare with <= or >=."
            )
        start = (next(iter(modes)), self.real.start)
        self.model = ContinuousModel(modes, self.real.name, start=start)

    def name_of(self, number: int) -> str:
        """The name of the mode with this number on the grid, which will be built."""
        if number not in self.names:
            if len(self._queue) >= MOST_MODES:
                raise DeleveError(
                    f"parameters.state has more than {MOST_MODES:,} combinations beside "
                    f"{self.real.name}, which is the limit with a real variable. Narrow the ranges."
                )
            self.names[number] = self.system.scope.describe(self._columns(number)) or "any state"
            self._queue.append(number)
        return self.names[number]

    def _columns(self, number: int) -> dict[str, Any]:
        grid = self.system.grid
        return grid.columns(np.array([number])) if grid.variables else {}

    def _mode(self, number: int) -> Mode:
        system, real = self.system, self.real
        section = Section(system, real, {n: c.item() for n, c in self._columns(number).items()})
        offers = self.offers[self.names[number]] = ModeOffers(section)
        forced = section.pieces([system.must_intervene], lambda c: system.must_intervene(**c) != 0)
        must_intervene = [interval for is_forced, interval in forced if is_forced]
        moves = {}
        for action in system.interventions:
            for offer, move in moves_of(action, section, self.name_of):
                if (label := _label(offer)) in moves:
                    label += f", to {move.to}"
                offers.moves[label], moves[label] = offer, move
        offers.controls.update((_label(offer), offer) for offer in self._controls(section))
        controlled = [event for event in system.events if _uses(event, system.waiting.choices)]
        controls = {
            label: Control(where=offer.where, **self._running(offer.section, controlled))
            for label, offer in offers.controls.items()
        }
        own = [event for event in system.events if event not in controlled]
        running = {"jumps": self._jumps(section, own)} if controls else self._running(section, own)
        return Mode(
            real.low,
            real.high,
            **running,
            controls=controls,
            interventions=moves,
            must_intervene=must_intervene,
            breaks=sorted(section.breaks),
            firm=(real.firm or real.low == 0, real.firm),
        )

    def _controls(self, section: Section) -> Iterator[Offer]:
        waiting = attrs.evolve(self.system.waiting, barred=())
        for chosen in section.options(waiting) if waiting.choices else ():
            own = section.with_values(chosen)
            pieces = own.pieces(conditions_of(waiting), waiting.allows)
            if where := [interval for is_allowed, interval in pieces if is_allowed]:
                yield Offer(self.system.waiting, own, where)

    def _running(self, section: Section, events: Sequence[Action]) -> dict[str, Any]:
        """What goes on while one waits."""
        accruing = self.system.accruing
        section.breaks_of(amount.formula for amount in accruing)
        amounts = added_up((amount.account, section.function(amount)) for amount in accruing)
        return {
            "drift": section.amount(self.real.drift),
            "volatility": section.amount(self.real.volatility),
            "cost_rate": amounts["cost"],
            "measures": amounts["measures"],
            "jumps": self._jumps(section, events),
        }

    def _jumps(self, section: Section, events: Sequence[Action]) -> list[Jump]:
        return [jump for event in events for jump in jumps_of(event, section, self.name_of)]


def _label(offer: Offer) -> str:
    return decision_words(offer.action.name, offer.chosen)


def _uses(event: Action, names: Any) -> bool:
    parts = [event.when, event.rate, *event.draws.values(), *event.then.values()]
    parts += [amount.formula for amount in event.amounts]
    return any(part and not part.names.isdisjoint(names) for part in parts)
