"""A catalogue of real sales: how long its rules take, and what they cost on later periods.

The folder of public data holds `car_parts.csv` and `online_retail.csv.xz`, and their two specs.
Run by itself, this file prints what the rules cost, which takes some minutes:

    python benchmarks/sales.py FOLDER
"""

import lzma
import os
import pickle
import shutil
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import deleve
from batches import watched
from harness import Section, Timing, measure

SHOP, PARTS = "retail_weekly.toml", "car_parts.toml"
NAMES = {SHOP: "gift shop", PARTS: "car parts"}
TRIALS = [
    (PARTS, "2000-01-01", "auto", {}),
    (PARTS, "2000-01-01", "history", {}),
    (PARTS, "2001-01-01", "auto", {}),
    (PARTS, "2000-01-01", "auto", {"lead_time": 3, "order_cost": 5, "backorder_time_cost": 25}),
    (SHOP, "2011-06-06", "auto", {}),
    (SHOP, "2011-06-06", "history", {}),
    (SHOP, "2011-08-15", "auto", {}),
]


def run(data: Path) -> list[Section]:
    """The speed of a catalogue."""
    with unpacked(data) as folder:
        return [speed(folder)]


@contextmanager
def unpacked(data: Path) -> Iterator[Path]:
    """A folder in which the two specs run."""
    with TemporaryDirectory() as name:
        for file in (SHOP, PARTS, "car_parts.csv"):
            shutil.copyfile(data / file, Path(name, file))
        lines = lzma.decompress((data / "online_retail.csv.xz").read_bytes())
        Path(name, "online_retail.csv").write_bytes(lines)
        yield Path(name)


def trial(folder: Path) -> Section:
    """The cost of our rules over that of the spreadsheet's."""
    rows = []
    for spec, split, forecast, costs in TRIALS:
        overrides = {"sales.returns": "net", "sales.forecast": forecast, **costs}
        found = deleve.replay(folder / spec, split=split, every=4, overrides=overrides)
        assert not found.failed
        changes = ", ".join(f"`{key}` {value}" for key, value in costs.items())
        ratios = (f"{found.ratios[name]:.3f}" for name in ("spreadsheet", "promised"))
        rows.append([NAMES[spec], split, f"`{forecast}`", changes, *ratios])
    return Section(
        "Rules on sales that they have not seen",
        "`deleve replay --split DATE --every 4`, net of returns. The figures are the total cost "
        "of the rules found, over that of the spreadsheet rule and over the promise.",
        ["catalogue", "split", "forecast", "other costs", "÷ spreadsheet", "÷ promise"],
        rows,
    )


def speed(folder: Path) -> Section:
    """The whole command against reading with pandas and a batch of ready distributions."""
    lines, spec = folder / "online_retail.csv", folder / SHOP
    command = ["-m", "deleve", "batch", spec, "-o", folder / "out.csv"]
    reading = measure(pandas_reading, lines)
    ready = timed(*ready_batch(folder))
    history = timed(*command)
    auto = timed(*command, "--set", "sales.forecast=auto")
    header, body = lines.read_bytes().split(b"\n", 1)
    (folder / "tenfold.csv").write_bytes(header + b"\n" + 10 * body)
    tenfold = timed(*command, "--set", "sales.data=tenfold.csv")
    baseline = reading.seconds + ready.seconds

    def row(name: str, timing: Timing, ratio: str = "") -> list[object]:
        return [name, timing, f"{timing.megabytes:,.0f} MB", ratio]

    return Section(
        "A catalogue from its sales lines",
        "`deleve batch` on the gift shop's 541,909 lines, as a whole command from CSV to CSV. The "
        "ready distributions are the same weekly totals, handed to `deleve.batch`. "
        "Memory is the sum of the peaks of all processes.",
        ["run", "time", "memory", "ratio"],
        [
            row("`pandas.read_csv`", reading),
            row("a batch of ready distributions", ready),
            row('`forecast = "history"`', history, f"{history.seconds / baseline:.2f} × those two"),
            row('`forecast = "auto"`', auto, f"{auto.seconds / history.seconds:.2f} × `history`"),
            row(
                "`history`, each line ten times",
                tenfold,
                f"{tenfold.seconds / history.seconds:.1f} × the time, "
                f"{tenfold.megabytes / history.megabytes:.1f} × the memory",
            ),
        ],
    )


def pandas_reading(path: Path):
    """The call that reads the lines."""
    import pandas

    return lambda: len(pandas.read_csv(path, low_memory=False))


def ready_batch(folder: Path) -> list[object]:
    """The arguments with which Python solves the same problems, prepared with pandas."""
    import pandas

    parameters = tomllib.loads((folder / SHOP).read_text())["parameters"]
    sales = parameters.pop("sales")
    lines = pandas.read_csv(folder / sales["data"], dtype={"StockCode": str, "InvoiceNo": str})
    start = pandas.Timestamp(sales["from"])
    lines["week"] = (pandas.to_datetime(lines.InvoiceDate) - start).dt.days // 7
    lines = lines[lines.week.between(0, 51) & (lines.Quantity > 0)]
    totals = lines.groupby(["StockCode", "week"]).Quantity.sum().unstack(fill_value=0)
    rows = [
        {"item": name, "demand": deleve.Distribution.observed(weeks)}
        for name, weeks in totals.reindex(columns=range(52), fill_value=0).iterrows()
    ]
    spec = {"model": "periodic-review", "parameters": parameters}
    (path := folder / "ready.pickle").write_bytes(pickle.dumps((spec, rows, folder / "out.csv")))
    return [
        "-c",
        "import deleve, pickle, sys; deleve.batch(*pickle.load(open(sys.argv[1], 'rb')))",
        path,
    ]


def timed(*words: object) -> Timing:
    """The time of a whole Python command, and the memory of all its processes."""
    seconds, megabytes = watched(list(words), os.sched_getaffinity(0))
    return Timing(seconds, megabytes=megabytes)


if __name__ == "__main__":
    with unpacked(Path(sys.argv[1])) as scratch:
        print(trial(scratch))
