"""The program of a worker process: take a chunk of rows, and answer each as soon as it is done.

Messages are pickles on standard input and output. The worker says None when it is ready: after
starting, and after each chunk, even one that it could not load.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import time

# A chunk that turns out this slow is cut short, so that its rows are saved and the rest shared.
LONGEST_CHUNK = 2.0


def serve() -> None:
    """Answer chunks until the other end of standard input is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a plugin prints must not mix with the answers.
    chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(chunks,), daemon=True).start()

    def say(message: object) -> None:
        try:
            pickle.dump(message, answers)
            answers.flush()
        except OSError:
            os._exit(0)

    while True:
        say(None)
        try:
            work, rows = pickle.loads(chunks.get())
        except Exception:
            continue  # The work names something that only the owner can import.
        deadline = time.monotonic() + LONGEST_CHUNK
        for row in rows:
            say(work(row))
            if time.monotonic() > deadline:
                break


def _listen(chunks: "queue.SimpleQueue[bytes]") -> None:
    """End the process with its owner, even in the middle of a row."""
    try:
        with os.fdopen(os.dup(sys.stdin.fileno()), "rb") as requests:
            while True:
                chunks.put(pickle.load(requests))
    finally:
        os._exit(0)
