"""From the tables of a spec to a checked system, with all faults reported at once."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import attrs

from deleve import DeleveError, Function, did_you_mean, structure

from .actions import Action, Amount, Choice, Kind
from .draws import MOST_DRAWS, bind_draw, bind_quantity
from .parameters import ActionKeys, Assigned, ChoiceRange, Decided, Event, Listed, Parameters
from .scope import Scope, listed_variable
from .state import Declared, assignments, declare_state, first_state
from .system import EventSystem, RealVariable

# A strategy's rows have these keys beside the names of the choices.
ROW_KEYS = ("state", "when", "intervention")


def compile_system(spec: Parameters) -> EventSystem:
    """Resolve every name of `spec`."""
    scope = Scope(_codes(spec))
    for name, function in spec.constants.items():
        scope = scope.with_constant(name, function)
    state = declare_state(spec.state, scope)
    _require_one_kind_of_time(spec, state)
    return _Compiler(spec, state).system(scope)


def _codes(spec: Parameters) -> dict[str, float]:
    decided = [*spec.interventions.values(), *filter(None, [spec.period])]
    tables: list[Mapping[str, object]] = [
        spec.state,
        *(change.choose for change in decided),
        spec.controls,
    ]
    lists = (values for table in tables for values in table.values() if isinstance(values, tuple))
    names = dict.fromkeys(value for values in lists for value in values if isinstance(value, str))
    return {name: float(code) for code, name in enumerate(names)}


def _require_one_kind_of_time(spec: Parameters, state: Declared) -> None:
    if spec.period and spec.events:
        raise DeleveError(
            "parameters has both period and events. Keep one: in a period, what happens at random "
            "is a draw."
        )
    if spec.period and state.real:
        raise DeleveError(
            f"parameters.state.{state.real.name} is a real number, which a model in periods "
            "cannot have. Count it in whole steps, and give its draws round = true."
        )
    if not (spec.period or spec.events or state.real):
        raise DeleveError(
            "parameters.events is empty. Give at least one event with a rate, or for a problem "
            "in periods, [parameters.period]."
        )
    if state.real and spec.criterion.until is not None:
        raise DeleveError(
            f"objective.until: {state.real.name} is a real number, and a model with one does "
            "not support a goal. Count it in whole steps, or remove objective.until."
        )
    if spec.criterion.horizon is not None and not spec.period:
        raise DeleveError(
            "objective.horizon counts periods, but this model has events in continuous time. "
            "State it with [parameters.period], or use a discount or until."
        )


@attrs.define
class _Compiler:
    """Gathers the problems of independent parts."""

    spec: Parameters
    state: Declared
    problems: list[str] = attrs.field(factory=list)

    def system(self, constants: Scope) -> EventSystem:
        spec, scope = self.spec, self.state.scope
        start, real_start = first_state(spec.start, self.state, constants)
        goal = self._of_objective(spec.criterion.until, "until")
        must_intervene = self._bind(spec.must_intervene, scope)
        ended = () if goal is None else (goal,)
        controls, controlled = self._choices(spec.controls, "parameters.controls", scope)
        key = "parameters.period" if spec.period else "parameters.controls"
        waiting = self._action("", key, spec.period or structure(Decided, {}), controlled)
        system = EventSystem(
            grid=self.state.grid,
            real=self._real(controlled, real_start),
            scope=scope,
            start=start,
            must_intervene=must_intervene,
            accruing=(
                *self._amounts("cost", spec.cost_rates, controlled),
                *self._amounts("measures", spec.measures, controlled),
            ),
            waiting=attrs.evolve(
                waiting, choices={**controls, **waiting.choices}, barred=(*ended, must_intervene)
            ),
            events=tuple(self._actions("events", spec.events, controlled, ())),
            interventions=tuple(self._actions("interventions", spec.interventions, scope, ended)),
            in_periods=spec.period is not None,
            in_rewards=False,
            criterion=spec.criterion,
            goal=goal,
            final_cost=self._of_objective(spec.criterion.final_cost, "final_cost"),
        )
        if problems := self.problems or _unknown_constraints(system):
            raise DeleveError(*problems)
        return attrs.evolve(system, in_rewards=any(amount.sign < 0 for amount in system.amounts))

    @contextmanager
    def _noted(self) -> Iterator[None]:
        try:
            yield
        except DeleveError as error:
            self.problems += error.problems

    def _bind(self, function: Function, scope: Scope) -> Function:
        with self._noted():
            return scope.bind(function)
        return function

    def _of_objective(self, value: object, name: str) -> Function | None:
        if value is None:
            return None
        if name == "until" and isinstance(value, list | tuple | Mapping):
            raise DeleveError('objective.until must be a condition here, such as "stock == 0".')
        return self._bind(Function.read(value, f"objective.{name}", vectors=True), self.state.scope)

    def _real(self, scope: Scope, start: float) -> RealVariable | None:
        if (real := self.state.real) is None:
            return None
        drift, volatility = self._bind(real.drift, scope), self._bind(real.volatility, scope)
        return attrs.evolve(real, drift=drift, volatility=volatility, start=start)

    def _actions(
        self,
        table: str,
        changes: Mapping[str, ActionKeys],
        scope: Scope,
        barred: tuple[Function, ...],
    ) -> Iterator[Action]:
        for name, change in changes.items():
            key = f"parameters.{table}.{name}"
            with self._noted():
                _require_complete(name, key, change)
                yield attrs.evolve(self._action(name, key, change, scope), barred=barred)

    def _action(self, name: str, key: str, change: ActionKeys, scope: Scope) -> Action:
        """Each part sees the names before it, and each `let` as soon as it can be computed."""
        lets = dict(change.let)
        scope = _with_lets(scope, lets, change)
        rate = after = None
        if isinstance(change, Event):
            rate = change.rate and self._bind(change.rate, scope)
            after = bind_quantity(change.after, scope) if change.after else None
        chosen = change.choose if isinstance(change, Decided) else {}
        choices, scope = self._choices(chosen, f"{key}.choose", scope)
        scope = _with_lets(scope, lets, change)
        when, draws = self._bind(change.when, scope), {}
        if len(change.draw) > MOST_DRAWS:
            raise DeleveError(f"{key}.draw has more than the limit of {MOST_DRAWS} draws.")
        for drawn, quantity in change.draw.items():
            draws[drawn] = bind_draw(quantity, f"{key}.draw.{drawn}", scope)
            scope = _with_lets(scope.with_variable(drawn, f"{key}.draw.{drawn}"), lets, change)
        for let, function in lets.items():
            scope = scope.with_formula(let, function)
        then: dict[str, Function] = {}
        for changed, value in change.then.items():
            with self._noted():
                then |= assignments(changed, f"{key}.then.{changed}", value, self.state, scope)
        return Action(
            name=name,
            key=key,
            scope=scope,
            when=when,
            rate=rate,
            after=after,
            choices=choices,
            draws=draws,
            then=then,
            amounts=tuple(self._amounts_of(name, change, scope)),
            cyclic=frozenset(n for n, value in change.then.items() if _cycles(value, change)),
        )

    def _amounts_of(self, name: str, change: ActionKeys, scope: Scope) -> Iterator[Amount]:
        for word, given, sign in (("cost", change.cost, 1), ("reward", change.reward, -1)):
            if isinstance(given, Function):
                given = {} if given.constant == 0 else {name or word: given}
            yield from self._amounts("cost", given, scope, sign)
        yield from self._amounts("measures", change.measures, scope)

    def _amounts(
        self, kind: Kind, parts: Mapping[str, Function], scope: Scope, sign: float = 1
    ) -> list[Amount]:
        return [Amount((kind, name), self._bind(f, scope), sign) for name, f in parts.items()]

    def _choices(
        self, given: Mapping[str, ChoiceRange | Listed], table: str, scope: Scope
    ) -> tuple[dict[str, Choice], Scope]:
        choices = {}
        for name, values in given.items():
            choices[name] = choice = _choice(name, f"{table}.{name}", values, scope)
            scope = scope.with_variable(name, choice.key, choice.listed)
            if choice.is_real and not (self.state.real and ".interventions." in table):
                raise DeleveError(
                    f"{choice.key} has real = true, which serves only for an intervention that "
                    "moves a real variable. Give a list of values, such as [0.5, 1, 1.5]."
                )
        return choices, scope


def _unknown_constraints(system: EventSystem) -> list[str]:
    """The framework would suggest the model's gauges too, which are not the user's."""
    names = list(dict.fromkeys(amount.account[1] for amount in system.amounts))
    return [
        f"constraints.{name}: the model has no cost and no measure called {name}."
        f"{did_you_mean(name, names)}"
        for name in system.criterion.constraints
        if name not in names
    ]


def _require_complete(name: str, key: str, change: ActionKeys) -> None:
    if not name:
        raise DeleveError(f"{key} has no name. Give it one.")
    if not isinstance(change, Event):
        if not change.then:
            raise DeleveError(f"{key}.then is missing. Say which state variables it changes.")
    elif change.rate is None and change.after is None:
        raise DeleveError(
            f"{key}.rate is missing. Give its occurrences per unit of time, or with after, the "
            "time that it takes."
        )
    elif change.rate is not None and change.after is not None:
        raise DeleveError(f"{key} has both rate and after. Keep one.")


def _with_lets(scope: Scope, lets: dict[str, Function], change: ActionKeys) -> Scope:
    """The scope with those of the `lets` whose names are known by now, which are taken out."""
    coming = {*change.draw, *(change.choose if isinstance(change, Decided) else ())}
    for name, function in list(lets.items()):
        if all(n in scope or not (n in coming or n in lets) for n in function.names):
            scope = scope.with_formula(name, lets.pop(name))
    return scope


def _cycles(value: Assigned, change: ActionKeys) -> bool:
    texts = [str(value), *(str(f) for name, f in change.let.items() if name in str(value))]
    return any("%" in text for text in texts)


def _choice(name: str, key: str, values: ChoiceRange | Listed, scope: Scope) -> Choice:
    if name in ROW_KEYS:
        raise DeleveError(f"{key}: a strategy's rows use the name {name}. Choose another.")
    if isinstance(values, ChoiceRange):
        low, high = scope.bind(values.min), scope.bind(values.max)
        return Choice(key=key, low=low, high=high, firm=values.firm, is_real=values.real)
    low, high = (Function.read(place) for place in (0, len(values) - 1))
    return Choice(key=key, low=low, high=high, listed=listed_variable(name, key, values, scope))
