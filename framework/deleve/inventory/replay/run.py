"""A replay from start to end, for one item or for a catalogue."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from deleve.batches.answering import Workplace, answered
from deleve.batches.tally import Tally
from deleve.errors import DeleveError, located
from deleve.feedback import Remarks, collecting_remarks, note
from deleve.files.writing import StrPath
from deleve.inventory.replay.picture import draw_replay
from deleve.inventory.replay.record import ReplayRecord
from deleve.inventory.replay.text import replay_text
from deleve.inventory.replay.totals import Totals
from deleve.inventory.replay.trial import Trial
from deleve.inventory.sales.periods import read_days
from deleve.inventory.supplied import SuppliedItem
from deleve.output.answers import Answer
from deleve.output.saving import HeaderAndRows, save
from deleve.results import preformatted
from deleve.runs.template import Template, read_template
from deleve.values import is_keys, wrong_kind

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(kw_only=True)
class Replay(ReplayRecord):
    """What rules would have done on the real sales from `first_day` to `last_day`.

    `rules` has the `cost` in all, the `average_cost` a period, the `fill_rate`, the `mean_stock`
    and the `order_rate`, summed over so many `items`: for the rule "found", what the model
    "promised" of it, the "present" rule and the "spreadsheet" rule. `ratios` has the cost of the
    rule found over that of each other, for the items that have both. `strategies` are a single
    item's rules, by the day from which each was used. `rows` has a dict for each item, and
    `by_period` one for each period. `skipped` items had no sales to find a rule on.

    `replay` makes one. It has `notes`, `warnings`, `failures`, `to_dict`, `plot` and `save` as a
    `Sweep` does.
    """

    data_files: tuple[Path, ...] = attrs.field(default=(), repr=False)
    """What it was made from, and so must not be saved over."""

    __str__ = replay_text
    _repr_html_ = preformatted

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the costs, the stock and the sales on `axes`, or on a new figure."""
        from deleve.output.pictures.figures import drawing

        with drawing(axes, self.title) as axes:
            draw_replay(self, axes)
        return axes

    def save(self, path: StrPath) -> None:
        """Write the result (.json), its rows (.csv, .xlsx) or its picture (.png, .svg, .pdf)."""
        save(self, path, made_from=self.data_files, table=self._table)

    def _table(self) -> HeaderAndRows:
        fullest = max(self.rows, key=len)
        header = list(fullest)
        return header, ([row.get(name) for name in header] for row in self.rows)


def replay(
    source: Any,
    items: Any = None,
    *,
    split: Any = None,
    every: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    **solver: Any,
) -> Replay:
    """Run the best rule, the present one and a spreadsheet's over the sales of a spec.

    With the date `split`, rules are found on the sales before that day and tried on the rest, and
    with `every` they are found again every so many periods. The items are the one that the spec
    picks, or else all, or those of the table `items`. The rest is as for `batch`.
    """
    trial = _trial(split, every)
    with collecting_remarks() as remarks:
        template = read_template(source, overrides, solver)
        with located(template.spec.source):
            _check_spec(template)
        if items is None and _picks_one(template.spec.parameters["sales"]):
            fields = _of_one(template, trial)
        else:
            fields = _of_many(template, items, trial, Workplace(workers, executor, scheduler))
    return Replay(
        model=template.spec.model,
        title=template.spec.title,
        split=None if split is None else str(trial.split),
        every=every,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        **fields,
    )


def _trial(split: Any, every: int | None) -> Trial:
    if every is not None and (type(every) is not int or every < 1):
        raise wrong_kind("every", every, "a whole number of periods, at least 1")
    if every is not None and split is None:
        raise DeleveError("every needs a split: the day on which the first rule is found.")
    return Trial(None if split is None else read_days(split, "split")[0], every)


def _check_spec(template: Template) -> None:
    takes_sales = issubclass(template.plugin_class(), SuppliedItem)
    if not (takes_sales and template.spec.parameters.get("sales")):
        raise DeleveError(
            "a replay needs sales to run the rule over. Give an inventory model with "
            "[parameters.sales] in place of its demand."
        )
    if template.spec.objective or template.spec.constraints:
        raise DeleveError(
            "a replay compares average costs. Leave out [objective] and [constraints]."
        )


def _picks_one(sales: Any) -> bool:
    keys = sales if is_keys(sales) else getattr(sales, "__dict__", {})
    return keys.get("item") is None or keys.get("only") is not None


def _of_one(template: Template, trial: Trial) -> dict[str, Any]:
    with located(template.spec.source):
        answer = trial(template.problem({}))
    fields = _added_up([("", {}, answer)], template)
    Remarks(**answer["remarks"]).repeat()
    return fields | {"strategies": answer["strategies"]}


def _of_many(template: Template, source: Any, trial: Trial, place: Workplace) -> dict[str, Any]:
    with answered(template, source, trial, place, None) as (items, journal, _):
        trials = (
            (items.place(item), dict(zip(items.columns, item.cells, strict=True)), answer)
            for item, answer in zip(items, journal, strict=True)
        )
        fields = _added_up(trials, template)
    if items.path:
        fields["data_files"] += (items.path,)
    return fields | {"strategies": None}


def _added_up(
    trials: Iterable[tuple[str, dict[str, Any], Answer]], template: Template
) -> dict[str, Any]:
    """The fields of a `Replay`, from each item's place, own cells and answer."""
    tally, totals, rows, periods, obstacle = Tally(), Totals(), [], [], ""
    for place, cells, answer in trials:
        tally.add(place, answer)
        if "amounts" in answer:
            periods.append((answer["periods"]["last_day"], answer["periods"]["name"]))
        obstacle = obstacle or answer["outcome"]["message"]
        own = (totals.add(answer) if "amounts" in answer else {}) | answer["outcome"]
        rows.append({f"{k} (input)" if k in own else k: v for k, v in cells.items()} | own)
    counts = tally.totals()
    if not periods:
        with located(template.spec.source):
            raise DeleveError(f"there is nothing to replay: {(tally.failures or [obstacle])[0]}")
    if counts["failed"] > len(tally.failures):
        note("The column message of the rows tells why each item failed.")
    last_day, period = max(periods)
    return {
        **{key: counts[key] for key in ("count", "skipped", "unconverged", "failed", "failures")},
        **totals.fields(),
        "replayed": len(periods),
        "period": period,
        "last_day": last_day,
        "rows": rows,
        "data_files": tuple(template.spec.data_files()),
    }
