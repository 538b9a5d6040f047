"""Write the pages of `reference/` from the docstrings. A test holds the two together."""

import ast
import importlib
import inspect
import re
import textwrap
from pathlib import Path

import attrs

FOLDER = Path(__file__).with_name("reference")
PROMISES = FOLDER.parents[1] / "tests/promises/surface.txt"
MODULES = ["deleve", "deleve.plugin", "deleve.inventory", "deleve.testing"]
WIDTH = 96


def page(module_name):
    module = importlib.import_module(module_name)
    names = sorted(module.__all__, key=lambda name: (name.lower(), name))
    promised = {line.split()[0] for line in PROMISES.read_text("utf-8").splitlines()}
    parts = [
        f"<!-- Made from the docstrings by make_reference.py. -->\n# `{module_name}`",
        inspect.getdoc(module),
        textwrap.fill(" · ".join(f"`{name}`" for name in names), WIDTH),
    ]
    for name in names:
        parts += [f"## `{name}`", *entry(f"{module_name}.{name}", getattr(module, name), promised)]
    return "\n\n".join(parts) + "\n"


def entry(path, value, promised):
    if inspect.isfunction(value):
        return [code(signature(value)), docstring(path, value)]
    if not (inspect.isclass(value) and value.__module__.startswith("deleve")):
        return [alias_docstring(path)]
    is_protocol = getattr(value, "_is_protocol", False)
    head = f"class {value.__name__}(Protocol)" if is_protocol else constructor(value)
    return [code(head), docstring(path, value), *members(path, value, promised, is_protocol)]


def members(path, cls, promised, is_protocol):
    """The methods and properties that are promised. The constructor shows the fields."""
    for name in sorted(dir(cls)):
        value = inspect.getattr_static(cls, name)
        function = getattr(value, "fget", None) or getattr(value, "__func__", value)
        is_ours = inspect.isfunction(function) and function.__module__.startswith("deleve")
        is_shown = f"{path}.{name}" in promised or (is_protocol and not name.startswith("_"))
        if is_ours and is_shown and name != "__getitem__":
            head = name if isinstance(value, property) else signature(function, wrapped=False)
            text = docstring(f"{path}.{name}", getattr(cls, name), offer(name))
            yield f"- `{head.removeprefix('def ')}`\n\n{textwrap.indent(text, '    ')}"


def offer(name):
    """Words for a method that is one of a plugin's offers, whose protocol says what it does."""
    plugin = importlib.import_module("deleve.plugin")
    found = (short for short in plugin.__all__ if name in vars(getattr(plugin, short)))
    return next((f"See [`{short}`](plugin.md#{short.lower()})." for short in found), None)


def docstring(path, value, otherwise=None):
    if not (text := inspect.getdoc(value) or otherwise):
        raise ValueError(f"{path} is public, so it needs a docstring.")
    return text


def alias_docstring(path):
    """The text under a name's assignment, since only classes and functions keep theirs."""
    name = path.rpartition(".")[2]
    for source in sorted(Path(importlib.import_module("deleve").__file__).parent.rglob("*.py")):
        pattern = rf'^{name}(?:: TypeAlias)? = (.*)\n"""((?s:.*?))"""'
        if found := re.search(pattern, source.read_text("utf-8"), re.MULTILINE):
            return f"{code(f'{name} = {found[1]}')}\n\n{found[2].strip()}"
    raise ValueError(f"{path} is public, so it needs a docstring under its assignment.")


def signature(function, wrapped=True):
    """As it is written, which is the same under every version of Python."""
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(node.args)).replace("'", '"')
    arguments = re.sub(r"(: [^=]*)=", r"\1 = ", arguments)
    text = f"def {node.name}({arguments}) -> {ast.unparse(node.returns)}".replace("'", '"')
    return fill(text) if wrapped else text


def constructor(cls):
    is_made = re.search(r"makes one[.,]", cls.__doc__)
    if is_made or not (attrs.has(cls) or "__init__" in vars(cls)):
        return f"class {cls.__name__}"
    parameters = [
        given.replace(annotation=given.empty, default=default(given))
        for given in inspect.signature(cls).parameters.values()
    ]
    shown = str(inspect.Signature(parameters)).replace("Ellipsis", "...").replace("'", '"')
    return fill(f"class {cls.__name__}{shown}")


def default(given):
    is_plain = given.default is given.empty or isinstance(given.default, str | int | float | None)
    return given.default if is_plain else ...


def fill(text):
    """Break a signature only between its arguments."""
    held = re.sub(r"(?<!,) | (?=[^\[]*\])", "\0", text)
    return textwrap.fill(held, WIDTH, subsequent_indent="    ").replace("\0", " ")


def code(text):
    return f"```py\n{text}\n```"


def path_of(module_name):
    return FOLDER / f"{module_name.rpartition('.')[2]}.md"


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for module_name in MODULES:
        path_of(module_name).write_text(page(module_name), "utf-8")
