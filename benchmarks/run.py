"""Run the benchmarks and write docs/benchmarks.md.

A part is a module in this folder with a function `run` that returns a list of `Section`. It gets
the folders `data` and `first` if it has arguments of those names. With parts named, the other
parts of the page stay as they are.
"""

import argparse
import importlib
import inspect
import os
import platform
import re
import time
from importlib.metadata import distributions
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs/benchmarks.md"
PACKAGES = (
    *("numpy", "scipy", "stormpy", "mdpsolver", "pymdptoolbox"),
    *("quantecon", "stockpyl", "relife"),
)
HEAD = """# Benchmarks

This page is written by one command, which takes about 20 minutes on an idle Linux machine:

```sh
pip install -e ".[bench]" && pip install --no-deps stockpyl
python benchmarks/run.py --data FOLDER --first CHECKOUT
```

`FOLDER` holds the public data that the sections name, and `CHECKOUT` is a copy of the first
release. `python benchmarks/run.py PART ...` rewrites only those parts, and `--help` lists them.
stockpyl is installed apart, since it asks for old versions of tools that it does not need to run.

Both sides of a ratio run on the same input in the same run, each in a process of its own. A time is
the lower median of several calls, or a single call if that takes over 1.5 s. Every answer is
checked, and a call that passes its time limit is ended. Memory is the peak of the process, input
included. On the virtual machine of these figures, a time may differ by a third from run to run.

These figures are from {cores} cores ({processor}) with Python {python}, {packages}.

"""


def head():
    versions = {found.name.lower(): found.version for found in distributions()}
    return HEAD.format(
        cores=len(os.sched_getaffinity(0)),
        processor=re.search(r"model name\s*: (.*)|$", Path("/proc/cpuinfo").read_text())[1],
        python=platform.python_version(),
        packages=", ".join(f"{name} {versions[name]}" for name in PACKAGES if name in versions),
    )


def texts_by_part():
    """Each part's text, in the order of the page. New parts come last."""
    _, *pieces = re.split(r"<!-- (\w+) -->\n\n", PAGE.read_text("utf-8"))
    texts = dict(zip(pieces[::2], pieces[1::2], strict=True))
    parts = [p.stem for p in sorted(HERE.glob("*.py")) if "\ndef run(" in p.read_text("utf-8")]
    return {part: texts.get(part, "") for part in (*texts, *parts) if part in parts}


def write(texts):
    body = "".join(
        f"<!-- {part} -->\n\n{text.rstrip()}\n\n" for part, text in texts.items() if text
    )
    PAGE.write_text(head() + body.rstrip() + "\n", "utf-8")


def main():
    texts = texts_by_part()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(texts)}")
    parser.add_argument("--data", type=Path, help="the folder of the public data")
    parser.add_argument("--first", type=Path, help="a checkout of the first release")
    parser.add_argument("--dry", action="store_true", help="print, and leave the page as it is")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(texts):
        parser.error(f"there is no part {unknown.pop()}")
    for part in options.parts or list(texts):
        run, start = importlib.import_module(part).run, time.perf_counter()
        folders = {name: getattr(options, name) for name in inspect.signature(run).parameters}
        if missing := [name for name, folder in folders.items() if not folder]:
            print(f"{part} was not run: it needs --{missing[0]}.")
            continue
        sections = run(**{name: folder.resolve() for name, folder in folders.items()})
        texts[part] = "".join(f"{section}\n" for section in sections)
        print(f"{texts[part]}({part} took {time.perf_counter() - start:.0f} s)\n", flush=True)
        if not options.dry:
            write(texts)


if __name__ == "__main__":
    main()
