"""A spec as a whole: its model, its raw parameters and strategy, its criterion and settings."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from deleve.errors import DeleveError, located, suggestion
from deleve.files.text import files_named_in, find_file, read_text
from deleve.limits import MAX_STATES
from deleve.model.criterion import Criterion
from deleve.spec.fields import parameter
from deleve.spec.objective import ObjectiveKeys, read_criterion
from deleve.spec.overrides import CRITERION_SECTIONS, SECTIONS, with_overrides
from deleve.spec.readers import MAX_PROBLEMS
from deleve.spec.structuring import structure
from deleve.spec.toml import parse_toml
from deleve.values import shorten, subkey, wrong_kind

# Of specs and of results, since a saved result is read for its strategy.
FORMAT = 1
MAX_SPEC_BYTES = 10_000_000
MAX_RESULT_BYTES = 200_000_000
_TABLES = (*SECTIONS, *CRITERION_SECTIONS)
_TOP_KEYS = ("format", "model", "title", *_TABLES)


@attrs.frozen(kw_only=True)
class Settings:
    """The `[solver]` table of a spec."""

    method: str | None = parameter("which of the model's methods to use", default=None)
    tolerance: float = parameter(
        "the relative gap between the bounds that is good enough", default=1e-6, above=0, below=1
    )
    max_iterations: int = parameter("when to give up", default=1000, at_least=1)
    max_states: int = parameter("the largest model to build", default=MAX_STATES, at_least=1)


@attrs.frozen(kw_only=True)
class Spec:
    """A spec whose parameters have not yet been checked against its model."""

    model: str
    title: str | None = None
    parameters: Mapping[str, Any] = attrs.field(factory=dict)
    strategy: Mapping[str, Any] | None = None
    objective: Mapping[str, Any] = attrs.field(factory=dict)
    constraints: Mapping[str, Any] = attrs.field(factory=dict)
    criterion: Criterion = attrs.field(factory=Criterion)
    """What `objective` and `constraints` come to."""
    settings: Settings = attrs.field(factory=Settings)
    folder: Path | None = None
    source: str | None = None
    """The file's name, for messages."""
    problems: tuple[str, ...] = ()
    """Faults outside the parameters. The caller reports them together with those inside."""

    def data_files(self) -> Iterator[Path]:
        """The files that it names."""
        yield from files_named_in(self.tables(), self.folder).values()

    def tables(self) -> dict[str, Any]:
        """Each section under its name."""
        written = {name: getattr(self, name) for name in _TABLES if name != "solver"}
        return written | {"solver": attrs.asdict(self.settings)}


def read_spec(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Spec:
    """Read a TOML file or a dict of the same keys. `overrides` has dotted keys."""
    if isinstance(source, Mapping):
        return _spec(with_overrides(source, overrides or {}))
    name = os.fspath(source)
    path = find_file(name, None)
    with located(name):
        document = parse_toml(read_text(path, name, MAX_SPEC_BYTES))
        spec = _spec(with_overrides(document, overrides or {}))
    return attrs.evolve(spec, folder=path.absolute().parent, source=name)


def override(spec: Spec, overrides: Mapping[str, Any]) -> Spec:
    """The spec with some keys changed. A bare key is a parameter."""
    tables = spec.tables()
    document = with_overrides({"model": spec.model, **tables}, overrides)
    # A batch comes here for each row, so settings that stay are not read again.
    keeps_settings = document["solver"] is tables["solver"]
    changed = _spec(document | {"solver": None} if keeps_settings else document)
    return attrs.evolve(
        changed,
        settings=spec.settings if keeps_settings else changed.settings,
        title=spec.title,
        folder=spec.folder,
        source=spec.source,
        problems=tuple(dict.fromkeys(spec.problems + changed.problems)),
    )


def read_strategy_file(source: str | os.PathLike[str]) -> Mapping[str, Any]:
    """The strategy in a result saved as JSON, or in a TOML file with a `[strategy]`."""
    name = os.fspath(source)
    path = find_file(name, None)
    with located(name):
        if path.suffix.lower() == ".json":
            document = _parse_json(read_text(path, name, MAX_RESULT_BYTES))
        else:
            document = parse_toml(read_text(path, name, MAX_SPEC_BYTES))
        if not isinstance(document, dict) or "strategy" not in document:
            raise DeleveError("there is no strategy here. Give a result saved with --json.")
        _check_format(document)
        if not isinstance(strategy := document["strategy"], dict):
            raise wrong_kind("strategy", strategy, "a table of keys")
    return strategy


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DeleveError(f"this is not valid JSON: {error}.") from None


def _check_format(document: Mapping[str, Any]) -> None:
    version = document.get("format", FORMAT)
    if type(version) is not int or not 1 <= version < 10**9:
        raise wrong_kind("format", version, f"the number {FORMAT}")
    if version > FORMAT:
        raise DeleveError(
            f"format is {version}, but this version of deleve reads format {FORMAT}. "
            "Please upgrade deleve."
        )


def _spec(document: Mapping[str, Any]) -> Spec:
    _check_format(document)
    unknown = [name for name in document if name not in _TOP_KEYS][:MAX_PROBLEMS]
    problems = [_stray_key(name) for name in unknown]
    usable = {}
    for name in ("model", "title", *_TABLES):
        kind, words = (Mapping, "a table of keys") if name in _TABLES else (str, "text in quotes")
        if isinstance(value := document.get(name), kind):
            usable[name] = document[name]
        elif value is not None:
            problems += wrong_kind(name, value, words).problems
    settings = Settings()
    try:
        if solver := usable.pop("solver", None):
            settings = structure(Settings, solver, "solver")
    except DeleveError as error:
        problems += error.problems
    criterion = Criterion()
    try:
        criterion = read_criterion(usable.get("objective", {}), usable.get("constraints", {}))
    except DeleveError as error:
        problems += error.problems
    if document.get("model") is None:
        problems.append(
            'model is missing. Begin the spec with a line such as model = "NAME", above any '
            "[table]; `deleve models` lists the names."
        )
    if "model" not in usable:
        raise DeleveError(*problems)
    return Spec(**usable, criterion=criterion, settings=settings, problems=tuple(problems))


def _stray_key(name: str) -> str:
    for section, keys in (("solver", Settings), ("objective", ObjectiveKeys)):
        if name in attrs.fields_dict(keys):
            return f"unknown key {name}. Move it under [{section}]."
    move = " If it is a parameter, move it under [parameters]."
    return f"unknown key {subkey('', name)}.{suggestion(shorten(str(name)), _TOP_KEYS) or move}"
