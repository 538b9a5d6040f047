"""The checks that any plugin must pass, as a function and as pytest parameters.

A `source` is whatever `deleve.solve` takes. In a plugin's tests:

    @parametrize_with_checks(*Path("specs").glob("*.toml"))
    def test_conforms(check):
        check()

A check that does not apply, as that of the walks to a model without any, is a skip with its reason.
"""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from deleve.errors import DeleveError
from deleve.testing import answers, models, showing
from deleve.testing.subject import DoesNotApplyError, Subject

__all__ = ["Check", "check_plugin", "checks", "parametrize_with_checks"]

_TESTS = (*models.CHECKS, *answers.CHECKS, *showing.CHECKS)


@attrs.frozen
class Check:
    """One named check of one source.

    Calling it raises `AssertionError` if it fails. It returns the reason if it does not apply, and
    else None.
    """

    name: str
    _run: Callable[[], None] = attrs.field(repr=False)
    _skip: Callable[[str], Any] | None = attrs.field(default=None, repr=False)

    def __call__(self) -> str | None:
        try:
            self._run()
        except DoesNotApplyError as reason:
            if self._skip:
                self._skip(str(reason))
            return str(reason)
        except AssertionError:
            raise
        except Exception as error:
            kind = "" if isinstance(error, DeleveError) else f"{type(error).__name__}: "
            raise AssertionError(f"{kind}{error}") from error
        return None


def checks(source: Any) -> list[Check]:
    """Every check of `source`, not yet run."""
    subject = Subject(source)
    return [Check(test.__name__, partial(test, subject)) for test in _TESTS]


def check_plugin(source: Any) -> dict[str, str]:
    """Run every check, and raise one `AssertionError` that names each that failed.

    Returns the checks that did not apply, each with the reason.
    """
    failures: dict[str, str] = {}
    skipped = {}
    for check in checks(source):
        try:
            if reason := check():
                skipped[check.name] = reason
        except AssertionError as error:
            # A model that cannot be built fails many checks for one reason.
            failures.setdefault(str(error), check.name)
    if failures:
        raise AssertionError("\n".join(f"{name}: {why}" for why, name in failures.items()))
    return skipped


def parametrize_with_checks(*sources: Any) -> Any:
    """A pytest decorator that hands the test each check of each source, as `check`."""
    import pytest

    if not sources:
        raise DeleveError("parametrize_with_checks has nothing to check. Give one or more specs.")
    cases = [
        pytest.param(attrs.evolve(check, skip=pytest.skip), id=f"{_label(source)}-{check.name}")
        for source in sources
        for check in checks(source)
    ]
    return pytest.mark.parametrize("check", cases)


def _label(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return Path(source).stem
    return str(source.get("model")) if isinstance(source, Mapping) else type(source).__name__
