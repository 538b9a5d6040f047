"""The start of the `deleve` command, and of `python -m deleve`."""

import gc
import os
import signal
import threading


def run() -> None:
    """Load the command and run it."""
    # An interrupted import may end in any error, and there is nothing yet to clean up.
    usual = signal.signal(signal.SIGINT, _leave)
    # What is imported lives to the end. Searching it for garbage, as it loads and once more as the
    # process ends, would take a sixth of a small command's time.
    gc.disable()
    from deleve.cli import main

    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGINT, usual)
    try:
        main()
    except SystemExit as end:
        # Ctrl-C may leave an elimination at work on its thread. Python's clean-up would have to
        # wait for it, or crash by freeing its memory. All output has been flushed.
        if end.code == 128 + signal.SIGINT and threading.active_count() > 1:
            os._exit(128 + signal.SIGINT)
        raise
    finally:
        gc.freeze()


def _leave(number: int, _frame: object) -> None:
    os.write(2, b"Interrupted.\n")
    os._exit(128 + number)


if __name__ == "__main__":
    run()
