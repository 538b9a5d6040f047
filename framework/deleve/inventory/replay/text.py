"""A replay in plain text: how the rule did against the others, and then the figures."""

from collections.abc import Iterator

from deleve.inventory.replay.record import (
    FOUND,
    LABELS,
    PRESENT,
    PROMISED,
    SPREADSHEET,
    ReplayRecord,
)
from deleve.output.formats import in_columns, number, safe
from deleve.output.text import warning_lines
from deleve.wording import counted


def replay_text(replay: ReplayRecord) -> str:
    """The whole answer, as the command line prints it."""
    paragraphs = [
        replay.title,
        "\n".join([*_verdict(replay), *warning_lines(replay.warnings)]),
        in_columns(_table(replay)),
        " ".join(_setting(replay)),
        _strategies(replay),
        "\n".join(replay.failures),
        "\n".join(f"Note: {note}" for note in replay.notes),
    ]
    return safe("\n\n".join(filter(None, paragraphs)))


def _verdict(replay: ReplayRecord) -> Iterator[str]:
    rule = "the rule" if replay.count == 1 else f"the rules for {counted(replay.replayed, 'item')}"
    cost = number(replay.rules[FOUND]["average_cost"])
    yield (
        f"On the sales from {replay.first_day} to {replay.last_day}, {rule} would have cost "
        f"{cost} a {replay.period}."
    )
    compared = []
    for name in filter(replay.ratios.__contains__, (PRESENT, SPREADSHEET, PROMISED)):
        change, count = replay.ratios[name] - 1, int(replay.rules[name]["items"])
        amount = f"{abs(change):.1%} {'more' if change > 0 else 'less'} than"
        among = f" (for the {counted(count, 'item')} with one)" * (count < replay.replayed)
        label = LABELS[name].removeprefix("what ")
        compared.append(f"{amount if abs(change) >= 5e-4 else 'the same as'} {label}{among}")
    if compared:
        *others, last = compared
        yield f"That is {', '.join(others)}{', and ' * bool(others)}{last}."


def _table(replay: ReplayRecord) -> Iterator[list[str]]:
    yield ["", f"cost a {replay.period}", "fill rate", "mean stock", f"orders a {replay.period}"]
    for name, figures in replay.rules.items():
        count = int(figures["items"])
        yield [
            LABELS[name] + f" ({counted(count, 'item')})" * (count < replay.replayed),
            number(figures["average_cost"]),
            f"{figures['fill_rate']:.1%}",
            number(figures["mean_stock"], 4),
            number(figures["order_rate"], 3),
        ]


def _setting(replay: ReplayRecord) -> Iterator[str]:
    if replay.split is None:
        yield (
            "Rules were found on the very sales that they were tried on, which flatters them. "
            "With --split DATE they are tried on sales that they have not seen."
        )
    else:
        periods = f"{replay.every} {replay.period}s" if replay.every != 1 else replay.period
        again = f", and again every {periods} on all sales until then" * bool(replay.every)
        yield f"Rules were found on the sales before {replay.first_day}{again}."
    if replay.skipped:
        yield f"Left out for lack of sales: {counted(replay.skipped, 'item')}."
    if replay.unconverged:
        yield f"The tolerance was NOT reached for {counted(replay.unconverged, 'item')}."
    if replay.failed:
        yield f"{counted(replay.failed, 'item')} failed."


def _strategies(replay: ReplayRecord) -> str:
    rows = [
        (f"from {day}", ", ".join(f"{key} = {value}" for key, value in terms.items()))
        for day, terms in (replay.strategies or {}).items()
    ]
    return f"The rule found\n{in_columns(rows)}" if rows else ""
