"""A progress bar that appears only when the work turns out to be long."""

import threading
from types import TracebackType
from typing import Self

PATIENCE = 2.0
REFRESH = 0.2


class Bar:
    """Draws from a thread of its own, so that it moves during one long call too."""

    def __init__(self) -> None:
        self._state: tuple[str, float, float | None] = ("Working", 0, None)
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def update(self, stage: str, done: float, total: float | None) -> None:
        """A `ProgressListener`."""
        self._state = (stage, done, total)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, where: TracebackType | None
    ) -> None:
        self._finished.set()
        self._thread.join()

    def _draw(self) -> None:
        if self._finished.wait(PATIENCE):
            return
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[count]}", markup=False),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        with bar:
            shown, task = None, None
            while not self._finished.wait(REFRESH if shown else 0):
                stage, done, total = self._state
                if task is None or shown != (stage, total is None):
                    if task is not None:
                        bar.remove_task(task)
                    shown, task = (stage, total is None), bar.add_task(stage, total=total, count="")
                count = f"{done:,.0f} of {total:,.0f}" if total else f"{done:,.0f}" if done else ""
                bar.update(task, completed=done, total=total, count=count)
