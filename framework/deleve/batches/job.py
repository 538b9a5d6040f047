"""What a worker does with one row, wherever it runs."""

import json
import traceback
from typing import Any, NamedTuple

import attrs

from deleve.batches.attachments import Files, unpacked
from deleve.errors import DeleveError
from deleve.feedback import watching_progress
from deleve.output.answers import BAD_INPUT, ERROR, answer_of, failure
from deleve.runs.commands import solve_problem
from deleve.runs.template import Template


class Row(NamedTuple):
    """An item's number in the batch, the keys that it changes, and the files that those name."""

    number: int
    changes: dict[str, Any]
    files: Files


@attrs.frozen
class Job:
    """The spec of a batch, with the files that it names."""

    template: Template
    files: Files

    def __call__(self, row: Row) -> str:
        """The row's answer as JSON, whatever goes wrong with it."""
        try:
            with unpacked(self.files | row.files), watching_progress(None):
                solution = solve_problem(self.template.problem(row.changes))
            return json.dumps(answer_of(solution), allow_nan=False)
        except DeleveError as error:
            answer = failure(BAD_INPUT, *error.problems)
        except MemoryError:
            answer = failure(BAD_INPUT, "the model needs more memory than the worker has.")
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            cause = f"{type(error).__name__}: {error}"
            answer = failure(ERROR, f"{cause} ({place.filename}, line {place.lineno}).")
        return json.dumps(answer)
