"""Run the benchmarks and write docs/benchmarks.md: `python benchmarks/run.py [PART ...]`.

With parts named, the other parts of the page stay as they are.
"""

import argparse
import importlib
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/benchmarks.md"
PARTS = (
    "discrete",
    "inventory",
    "batches",
    "continuous",
    "lot_items",
    "events",
    "cutting",
    "startup",
)
PACKAGES = ("numpy", "scipy", "stormpy", "mdpsolver", "pymdptoolbox", "stockpyl", "relife")
HEAD = """# Benchmarks

This page is written by one command, which takes about twenty minutes on an idle Linux machine:

```sh
pip install -e ".[bench]" && pip install --no-deps stockpyl && python benchmarks/run.py
```

stockpyl is installed apart, since it asks for old versions of tools that it does not need to run.

Both sides of a ratio run on the same input in the same run, each in a process of its own. A time is
the median of several calls, or a single call if that takes over ten seconds. Every answer is
checked, and a peer's call is ended after 60 s. Memory is the peak of the process, input included.

These figures are from {cores} cores ({processor}) with Python {python}, {packages}.

"""


def head():
    return HEAD.format(
        cores=len(os.sched_getaffinity(0)),
        processor=re.search(r"model name\s*: (.*)|$", Path("/proc/cpuinfo").read_text())[1],
        python=platform.python_version(),
        packages=", ".join(f"{name} {version(name)}" for name in PACKAGES),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    asked = parser.parse_args().parts or PARTS
    if unknown := set(asked) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    _, *pieces = re.split(r"<!-- (\w+) -->\n\n", PAGE.read_text("utf-8") if PAGE.exists() else "")
    texts = dict(zip(pieces[::2], pieces[1::2], strict=True))
    for part in asked:
        texts[part] = "".join(f"{section}\n" for section in importlib.import_module(part).run())
        print(texts[part], flush=True)
        body = "".join(f"<!-- {p} -->\n\n{texts[p].rstrip()}\n\n" for p in PARTS if p in texts)
        PAGE.write_text(head() + body.rstrip() + "\n", "utf-8")


if __name__ == "__main__":
    main()
