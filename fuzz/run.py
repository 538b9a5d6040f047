"""Coverage-guided fuzzing of the parsers: `python fuzz/run.py TARGET SECONDS`.

The targets are formulas, vectors (formulas with vectors and `let`, in a period), tables (CSV),
workbooks (xlsx), archives and systems (the packing and the content of a UMB file), options (--set
and --vary) and specs.

It needs atheris. Any exception but DeleveError, any warning, and any input that takes over ten
seconds or 2 GB is a finding, and is saved in the working folder as `crash-…`, `timeout-…` or
`oom-…`. Keep each one in tests/spec/test_fuzzing.py.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["deleve.files", "deleve.spec"]):
    import targets


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=targets.TARGETS)
    parser.add_argument("seconds", type=int)
    options = parser.parse_args()
    seeds = Path(__file__).parent / "seeds" / options.target
    limits = [f"-max_total_time={options.seconds}", "-timeout=10", "-rss_limit_mb=2000"]
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Path(scratch, "corpus")
        corpus.mkdir()
        atheris.Setup(
            [sys.argv[0], *limits, str(corpus), str(seeds)],
            lambda data: targets.feed(options.target, data, Path(scratch)),
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
