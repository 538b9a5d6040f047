"""Rows of totals and averages, which a spreadsheet shows with the data but which are no data.

A label alone proves nothing, since a state may be called "average" and a product "Total". It
counts where it stands out at the foot of a column of numbers or dates, or where the figure beside
it is what the label says.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from deleve.arrays import Floats, Ints
from deleve.files.cells import cell_text, number_readings
from deleve.files.coded import CodedColumn
from deleve.files.dates import date_readings
from deleve.values import is_number

_SUM = r"(sub|zwischen)?(tota+l(s|es?|t)?|sum(me|ma|a)?)|som|gesamt\w*|ergebnis|итого|合计|合計"
_STATISTICS: dict[str, Callable[[Floats], Any]] = {
    r"average|avg|mean|mittel(wert)?|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde?": np.mean,
    r"median": np.median,
    r"min(imum)?": np.min,
    r"max(imum)?": np.max,
    r"count|anzahl": len,
    r"sd|std|stdev|stddev|deviation": partial(np.std, ddof=1),
    r"variance": partial(np.var, ddof=1),
}
# "Grand total", "Q1 total" and "Average per week" are such labels too.
_LABEL = re.compile(rf"(?i)\b({'|'.join([_SUM, *_STATISTICS])})\b")
_SUM_LABEL = re.compile(rf"(?i)\b({_SUM})\b")
_WORD = re.compile(r"[^\W_]{2,}")
_FOOT = 8
_SAMPLE = 20


@attrs.frozen
class SummaryLabels:
    """The rows that have such a label in one column."""

    column: CodedColumn
    rows: Ints


def labels_in(columns: Sequence[CodedColumn]) -> list[SummaryLabels]:
    """The labels of a table, less those that are names, as their use in two columns shows."""
    codes = list(map(_labelled_cells, columns))
    found = []
    for column, own in zip(columns, codes, strict=True):
        others = (other for other in zip(columns, codes, strict=True) if other[0] is not column)
        names = {other.texts[code] for other, theirs in others for code in theirs}
        if own := [code for code in own if column.texts[code] not in names]:
            found.append(SummaryLabels(column, column.rows_with(own)))
    return found


def _labelled_cells(column: CodedColumn) -> list[int]:
    # Without its digits, a long column of numbers, dates or codes has few distinct words.
    texts = (cell for cell in column.cells if isinstance(cell, str))
    letters = "\n".join(texts).encode(errors="replace").translate(None, b"0123456789")
    if not _LABEL.search(" ".join(set(_WORD.findall(letters.decode())))):
        return []
    return [code for code, text in enumerate(column.texts) if _LABEL.search(text)]


def summary_rows(
    values: Floats, labels: list[SummaryLabels], columns: Sequence[CodedColumn]
) -> dict[int, str]:
    """The rows that sum up the other `values`, each with its label."""
    with np.errstate(all="ignore"):
        found = {row: cell_text(own.column[row]) for own in labels for row in _proved(values, own)}
        return found or _sum_under_any_label(values, columns)


def _proved(values: Floats, labels: SummaryLabels) -> Iterator[int]:
    column, rows = labels.column, labels.rows
    data = np.setdiff1d(np.flatnonzero(~np.isnan(values)), rows, assume_unique=True)
    if len(data) < 2:
        return
    is_foot = rows > data[-1]
    if _holds_figures(column, data):
        yield from rows[is_foot].tolist()
    elif len(data) > 2:
        for row in rows[is_foot][:_FOOT].tolist():
            reckon = _statistic(cell_text(column[row]))
            if reckon and _is_rounded(values[row], reckon(values[data])):
                yield row
    yield from _sums(values, labels, data)


def _sums(values: Floats, labels: SummaryLabels, data: Ints) -> Iterator[int]:
    """The rows of each label of a sum that holds, wherever it stands, the sum of all or a part."""
    column, rows = labels.column, labels.rows
    running = np.r_[0, np.cumsum(values[data])]
    above = np.searchsorted(data, rows)
    since = np.r_[0, above[:-1]]
    is_part = (above - since > 1) & _is_rounded(values[rows], running[above] - running[since])
    fits = is_part | _is_rounded(values[rows], running[-1])
    codes = column.codes[rows]
    for code in np.setdiff1d(codes[fits], codes[~fits]).tolist():
        if _SUM_LABEL.search(column.texts[code]):
            yield from rows[codes == code].tolist()


def _sum_under_any_label(values: Floats, columns: Sequence[CodedColumn]) -> dict[int, str]:
    """Among the last rows, one with the exact sum and no number or date where the others start."""
    first = columns[0]
    for row in range(max(len(values) - _FOOT, 3), len(values)):
        label = cell_text(first[row])
        if (
            (not label or (not _is_figure(label) and _holds_figures(first, np.arange(row))))
            and not any(label and label in other.texts for other in columns[1:])
            and is_sum_of_those_above(values, row, least=3)
        ):
            return {row: label}
    return {}


def is_sum_of_those_above(values: Floats, row: int, least: int) -> bool:
    """Whether a row holds the exact sum of at `least` so many values other than 0."""
    above = np.nan_to_num(values[:row])
    is_sum = values[row] and np.isclose(values[row], above.sum(), rtol=1e-9, atol=0)
    return bool(is_sum and np.count_nonzero(above) >= least)


@attrs.define
class RunningSums:
    """The sums of a table that is read row by row, by which a row of totals is known."""

    _sums: dict[str, float] = attrs.field(factory=dict)
    _counts: Counter[str] = attrs.field(factory=Counter)

    def label_of_total(self, cells: Sequence[Any], numbers: Mapping[str, Any]) -> str | None:
        """The row's label if it sums up those above. Otherwise its numbers are added to theirs."""
        label = next(filter(None, map(cell_text, cells)), "")
        numbers = {k: float(v) for k, v in numbers.items() if is_number(v) and abs(v) < 1e300}
        if _LABEL.search(label):
            for name, value in numbers.items():
                total, count = self._sums.get(name, 0.0), self._counts[name]
                is_mean = count > 2 and _statistic(label) is np.mean
                is_sum = count > 1 and _SUM_LABEL.search(label)
                if (is_sum or is_mean) and _is_rounded(value, total / count if is_mean else total):
                    return label
        for name, value in numbers.items():
            self._sums[name] = self._sums.get(name, 0.0) + value
            self._counts[name] += 1
        return None


def _statistic(label: str) -> Callable[[Floats], Any] | None:
    found = (f for name, f in _STATISTICS.items() if re.fullmatch(f"(?i)({name})[:.]?", label))
    return next(found, None)


def _is_rounded(shown: Any, exact: Any) -> Any:
    """Whether a figure other than 0 is the exact one, to some number of decimals."""
    near = (np.isclose(shown, np.round(exact, digits), 1e-9, 0) for digits in (0, 1, 2, 3, 4))
    return (shown != 0) & (np.isclose(shown, exact, atol=0) | np.any(list(near), axis=0))


def _holds_figures(column: CodedColumn, rows: Ints) -> bool:
    return all(_is_figure(cell_text(column[row])) for row in rows[-_SAMPLE:])


def _is_figure(text: str) -> bool:
    return bool(number_readings(text) or date_readings(text) or re.fullmatch(r"\d{4}-W?\d\d", text))
