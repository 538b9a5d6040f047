"""What a worker does with one row, wherever it runs."""

import json
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import attrs

from deleve.batches.attachments import Files, unpacked
from deleve.errors import DeleveError
from deleve.feedback import watching_progress
from deleve.output.answers import BAD_INPUT, ERROR, Answer, answer_of, failure
from deleve.runs.commands import solve_problem
from deleve.runs.problem import Problem
from deleve.runs.template import Template

Work: TypeAlias = Callable[[Problem], Answer]


def solved(problem: Problem) -> Answer:
    """The usual work."""
    return answer_of(solve_problem(problem))


class Row(NamedTuple):
    """An item's number in the batch, the keys that it changes, and the files that those name."""

    number: int
    changes: dict[str, Any]
    files: Files


@attrs.frozen
class Job:
    """The spec of a batch, with the files that it names, and the work to do on each row."""

    template: Template
    files: Files
    work: Work

    def __call__(self, row: Row) -> str:
        """The row's answer as JSON, whatever goes wrong with it."""
        try:
            with unpacked(self.files | row.files), watching_progress(None):
                answer = self.work(self.template.problem(row.changes))
            return json.dumps(answer, allow_nan=False)
        except DeleveError as error:
            answer = failure(BAD_INPUT, *error.problems)
        except MemoryError:
            answer = failure(BAD_INPUT, "the model needs more memory than the worker has.")
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            cause = f"{type(error).__name__}: {error}"
            answer = failure(ERROR, f"{cause} ({place.filename}, line {place.lineno}).")
        return json.dumps(answer)
