"""The statistics of a simulation: when to stop, and how sure the averages are.

The start of each run is dropped. The rest is cut into batches, along one long run or across many
short ones, and the jackknife over those batches gives the half widths.

That alone is far too sure of a cost that comes from a rare, dear event. So the half width allows
for a few more of the most unusual stretch, and for each part of the computed cost that was never
paid. A run that ends far from the computed cost is not called converged. Its half width is not
stretched to cover that cost, or the two routes would seem to agree whatever the solver had said.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeAlias

import attrs
import numpy as np

from deleve.arrays import Floats
from deleve.errors import DeleveError
from deleve.feedback import note, report_progress, warn
from deleve.model.offers import Stretch
from deleve.results import Simulation, Solution

# Each call takes one run, or at least 20 independent ones, one stretch further.
Sampler: TypeAlias = Callable[[], Sequence[Stretch]]
Derive: TypeAlias = Callable[[Mapping[str, float]], Mapping[str, float]]

BATCHES = 32
FEWEST_STRETCHES = 160
FEWEST_ROUNDS = 10
MOST_STRETCHES = 2**19
WARM_UP = 0.2
# Of an event that was seen once or twice, so many more are still likely (Poisson, 95%).
MORE_OF_THE_RAREST = 4
# A run that contradicts the computed cost goes on to this many times the shortest length.
PATIENCE = 16
# The share of the cost by which a run without randomness may be off, for where it was cut.
CUT_OFF = 1e-3


def one_run(plugin: Any, run: Iterator[Stretch]) -> Sampler:
    """A plugin's own endless run as a sampler."""

    def sampler() -> list[Stretch]:
        if not isinstance(stretch := next(run, None), Stretch):
            raise DeleveError(f"{type(plugin).__name__}.simulate must yield Stretches for ever.")
        return [stretch]

    return sampler


def many_runs(runs: Iterator[Stretch]) -> Sampler:
    """A sampler of whole runs, each with its totals."""

    def sampler() -> list[Stretch]:
        taken = list(islice(runs, BATCHES))
        if len(taken) < BATCHES or not all(isinstance(run, Stretch) for run in taken):
            raise DeleveError("simulate_total must yield Stretches for ever.")
        return taken

    return sampler


def estimate_total(
    sampler: Sampler, precision: float, derive: Derive, computed: Solution
) -> Simulation:
    """As `estimate`, for whole runs: their mean total is an average with a run as its unit."""
    lengths: list[float] = []

    def by_run() -> list[Stretch]:
        runs = sampler()
        lengths.extend(run.time for run in runs)
        return [Stretch(1.0, run.costs, run.measures) for run in runs]

    found = estimate(by_run, precision, derive, computed, warm_up=0.0)
    return attrs.evolve(
        found,
        average_cost=None,
        total_cost=found.average_cost,
        simulated_time=sum(lengths),
        runs=len(lengths),
    )


def estimate(
    sampler: Sampler, precision: float, derive: Derive, computed: Solution, warm_up: float = WARM_UP
) -> Simulation:
    """Run until the cost is known to `precision`, or for as long as is reasonable."""
    sample = _Sample(sampler(), computed.costs, warm_up)
    rounds = max(FEWEST_ROUNDS, FEWEST_STRETCHES // sample.runs)
    most = max(rounds, MOST_STRETCHES // sample.runs)
    goal, longest_in_doubt = rounds, PATIENCE * rounds
    while True:
        while len(sample.rounds) < rounds:
            sample.add(sampler())
            report_progress("Simulating", len(sample.rounds), goal)
        cost, half_width = sample.cost()
        wanted = precision * abs(cost)
        converged = half_width <= wanted and sample.has_settled(max(half_width, wanted / 4))
        shortfall = (half_width / wanted) ** 2 if wanted else np.inf
        is_hopeless = rounds >= most / 32 and not rounds * shortfall < 30 * most
        gap = abs(cost - computed.objective.cost) - (computed.bounds[1] - computed.bounds[0])
        contradicts = gap > 2.5 * half_width + CUT_OFF * max(abs(cost), sample.size())
        is_done = converged and (not contradicts or rounds >= longest_in_doubt)
        if is_done or rounds >= most or is_hopeless:
            break
        growth = 1.2 * shortfall if shortfall > 1 else 2.0
        goal = int(min(most, rounds * growth)) + 1
        rounds = min(goal, 4 * rounds)
    if not converged:
        note("The simulation reached its greatest length before the precision that was asked.")
    if sample.unpaid() > wanted:
        warn(
            "A part of the computed cost comes from events too rare to have been seen in the run. "
            "The half width includes that part. Go by the computed cost."
        )
    if contradicts:
        warn(
            "The run is further from the computed cost than chance explains, so do not rely on "
            "its half width. Either a dear event is too rare to have been seen in it, or the "
            "simulator and the model differ."
        )
    return _summary(sample, derive, converged and not contradicts)


class _Sample:
    """For each round and each group of runs: the time, then the costs and the measures."""

    def __init__(
        self, first: Sequence[Stretch], computed: Mapping[str, float], warm_up: float
    ) -> None:
        self._computed, self._warm_up = computed, warm_up
        self.runs = len(first)
        self.columns: dict[tuple[str, str], int] = {("time", ""): 0}
        self.rounds: list[Floats] = []
        self.add(first)

    def add(self, stretches: Sequence[Stretch]) -> None:
        groups = min(self.runs, BATCHES)
        rows = [
            {("time", ""): s.time}
            | {("costs", name): amount for name, amount in s.costs.items()}
            | {("measures", name): amount for name, amount in s.measures.items()}
            for s in stretches
        ]
        for key in dict.fromkeys(key for row in rows for key in row):
            if key not in self.columns:
                self.columns[key] = len(self.columns)
                self.rounds = [np.pad(earlier, ((0, 0), (0, 1))) for earlier in self.rounds]
        totals = np.zeros((groups, len(self.columns)))
        amounts = [[row.get(key, 0.0) for key in self.columns] for row in rows]
        np.add.at(totals, np.arange(self.runs) % groups, amounts)
        self.rounds.append(totals)

    def batches(self, start: float = 0.0, end: float = 1.0) -> Floats:
        """The totals of each batch, in this part of the runs."""
        kept = self._kept(start, end)
        if self.runs > 1:
            return np.asarray(kept.sum(axis=0))
        return np.add.reduceat(kept[:, 0], np.arange(BATCHES) * len(kept) // BATCHES)

    def cost(self, start: float = 0.0, end: float = 1.0) -> tuple[float, float]:
        """The average cost in this part of the runs, and its half width."""
        batches = self.batches(start, end)
        cost = batches[:, list(self.columns_of("costs").values())].sum(axis=1)
        time = batches[:, 0]
        average = cost.sum() / time.sum()
        spread = _half_width((cost.sum() - cost) / (time.sum() - time))
        rare = MORE_OF_THE_RAREST * self._largest_excess(average) / time.sum()
        return average, float(np.fmin(np.hypot(spread, rare) + self.unpaid(), 1e300))

    def unpaid(self) -> float:
        """How much of the computed cost is in parts that the runs have never paid."""
        totals, columns = self.batches().sum(axis=0), self.columns_of("costs")
        paid = {name for name, column in columns.items() if totals[column]}
        # A simulator may name its parts in a way of its own.
        is_alike = paid <= self._computed.keys()
        return is_alike * sum(
            abs(part) for name, part in self._computed.items() if name not in paid
        )

    def size(self) -> float:
        """The computed cost, as large as it would be if no parts cancelled."""
        return sum(map(abs, self._computed.values()))

    def _largest_excess(self, average: float) -> float:
        """The most by which one stretch has cost more, or less, than the average for its time."""
        kept = self._kept(0.0, 1.0)
        costs = kept[..., list(self.columns_of("costs").values())].sum(axis=-1)
        return float(np.abs(costs - average * kept[..., 0]).max())

    def has_settled(self, allowed: float) -> bool:
        """False while the start still shows: the earlier half differs from the later one."""
        return abs(self.cost(end=0.5)[0] - self.cost(start=0.5)[0]) <= 2.5 * allowed

    def _kept(self, start: float, end: float) -> Floats:
        """The rounds in this part of what comes after the warm-up."""
        first, last = (self._warm_up + part * (1 - self._warm_up) for part in (start, end))
        return np.array(self.rounds[int(first * len(self.rounds)) : int(last * len(self.rounds))])

    def columns_of(self, kind: str) -> dict[str, int]:
        return {name: column for (of, name), column in self.columns.items() if of == kind}


def _summary(sample: _Sample, derive: Derive, converged: bool) -> Simulation:
    batches = sample.batches()
    total = batches.sum(axis=0)

    def averages(kind: str, totals: Floats) -> dict[str, float]:
        return {
            name: totals[column] / totals[0] for name, column in sample.columns_of(kind).items()
        }

    measures = derive(averages("measures", total))
    without_one = [derive(averages("measures", total - batch)) for batch in batches]
    cost, half_width = sample.cost()
    return Simulation(
        average_cost=cost,
        half_width=half_width,
        converged=converged,
        costs=averages("costs", total),
        measures=measures,
        measure_half_widths={
            name: _half_width(np.array([others.get(name, value) for others in without_one]))
            for name, value in measures.items()
        },
        simulated_time=total[0],
    )


def _half_width(without_one: Floats) -> float:
    """The jackknife's 95% half width, from the estimates that each leave one batch out."""
    from scipy.special import stdtrit

    degrees = len(without_one) - 1
    half_width = float(stdtrit(degrees, 0.975) * np.sqrt(degrees) * np.std(without_one))
    return half_width if np.isfinite(half_width) else 1e300
