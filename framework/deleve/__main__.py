"""The start of the `deleve` command, and of `python -m deleve`."""

import os
import signal


def run() -> None:
    """Load the command and run it."""
    # An interrupted import may end in any error, and there is nothing yet to clean up.
    usual = signal.signal(signal.SIGINT, _leave)
    from deleve.cli import main

    signal.signal(signal.SIGINT, usual)
    main()


def _leave(number: int, _frame: object) -> None:
    os.write(2, b"Interrupted.\n")
    os._exit(128 + number)


if __name__ == "__main__":
    run()
