"""TOML in, and for the common slips a message that shows the mended line."""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import tomli

from deleve.errors import DeleveError

MAX_NESTING = 100
_LONGEST_MENDED_LINE = 300
_VALUE = r"(?<==)(\s*)"
_END = r"(?=\s*(?:#|$|\}|,\s))"
_SLIPS: tuple[tuple[str, Any, str], ...] = (
    ("[“”„‟″«»]", '"', "Quotes must be straight."),
    ("[‘’‚]", "'", "Quotes must be straight."),
    ("[−–—](?=[0-9])", "-", "A minus sign must be a plain hyphen."),
    ("[\xa0\u2009\u202f\u3000\u200b\ufeff]", " ", "It holds a space that is not a plain one."),
    (r'"[^"]*\\[^"]*"', lambda m: re.sub(r"\\+", "/", m[0]), "Write paths with forward slashes."),
    (r"^(\s*[\w.-]+)\s*:\s*", r"\1 = ", "A key takes = and not a colon."),
    (
        rf"{_VALUE}(-?[0-9]{{1,3}}(?:([,. '])[0-9]{{3}})(?:\3[0-9]{{3}})+){_END}",
        lambda m: m[1] + m[2].replace(m[3], ""),
        "Numbers take no thousands separator.",
    ),
    (
        rf"{_VALUE}(-?[1-9][0-9]{{0,2}}),([0-9]{{3}}){_END}",
        r"\1\2.\3",
        "Decimals take a point. If the comma marks thousands, leave it out instead.",
    ),
    (rf"{_VALUE}(-?[0-9]+),([0-9]+){_END}", r"\1\2.\3", "Decimals take a point."),
    (
        rf"{_VALUE}(-?[0-9]+(?:\.[0-9]+)?) ?%{_END}",
        lambda m: f"{m[1]}{float(m[2]) / 100:.12g}",
        "Write a percentage as a decimal.",
    ),
    (
        r"(?<=[=\[,])(\s*)([0-9]{1,15})/([1-9][0-9]{0,15})(?=\s*(?:[,\]}#]|$))",
        lambda m: f"{m[1]}{int(m[2]) / int(m[3])!r}",
        "Write a fraction as a decimal.",
    ),
    (r"(?<=[=\[, -])\.(?=[0-9])", "0.", "A decimal point needs a digit on each side."),
    (r"(?<=[0-9])\.(?=\s*(?:[,\]}#]|$))", ".0", "A decimal point needs a digit on each side."),
    (rf"{_VALUE}(True|False|TRUE|FALSE)\b", lambda m: m[0].lower(), "Write true and false small."),
    (r"\s*[;,]\s*$", "", "Nothing may follow the value."),
    (r"(?<=[0-9]);", ",", "Items of a list are parted by commas."),
    (r"""^([^=]*=\s*)([^\s"'\[{#][^"#]*?)(\s*(?:#.*)?)$""", r'\1"\2"\3', "Text needs quotes."),
    (r"""(=\s*)([A-Za-z][\w./-]*)(?=\s*[,}])""", r'\1"\2"', "Text needs quotes."),
)
_DEEP_KEY = re.compile(
    rf"""\.(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_NESTING}}}"""
)


def parse_toml(text: str) -> dict[str, Any]:
    """The keys of a TOML document. Errors name the line."""
    too_deep = f"keys or lists are nested deeper than the limit of {MAX_NESTING}."
    if _DEEP_KEY.search(text):  # The parser's time grows with the square of a key's length.
        raise DeleveError(too_deep)
    try:
        document = tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        raise DeleveError(*_problems(text, error)) from None
    except RecursionError:
        raise DeleveError(too_deep) from None
    except ValueError:
        raise DeleveError("a number has thousands of digits. Write it as in 1.5e9.") from None
    if is_too_deep(document):
        raise DeleveError(too_deep)
    return document


def is_too_deep(document: Any) -> bool:
    """Whether tables and lists lie within each other more than `MAX_NESTING` times."""
    level = [document]
    for _ in range(MAX_NESTING + 1):
        inner = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
        if not level:
            return False
    return True


def _problems(text: str, error: tomli.TOMLDecodeError) -> Iterator[str]:
    """Report the error, and as long as lines can be mended, the errors after it too."""
    lines = text.split("\n")
    for _ in range(20 if len(text) < 100_000 else 1):
        line = lines[error.lineno - 1]
        mend = _mend(line) if len(line) <= _LONGEST_MENDED_LINE else None
        if mend is None:
            yield _unmended(line, error)
            return
        lines[error.lineno - 1], reasons = mend
        yield f"line {error.lineno}: {reasons} Write: {mend[0].strip()}"
        try:
            tomli.loads("\n".join(lines))
            return
        except tomli.TOMLDecodeError as later:
            error = later
        except (RecursionError, ValueError):
            return


def _unmended(line: str, error: tomli.TOMLDecodeError) -> str:
    cause = "This key is given twice" if "overwrite" in error.msg else error.msg[:200]
    spot = line[max(error.colno - 60, 0) : error.colno + 60].strip()
    return f"line {error.lineno}, column {error.colno}: {cause}{': ' if spot else '.'}{spot}"


def _mend(line: str) -> tuple[str, str] | None:
    """The line with as many slips mended as it takes to make it valid, and the reasons."""
    if _is_valid(line):
        return None
    versions = accumulate(_SLIPS, lambda text, slip: re.sub(slip[0], slip[1], text), initial=line)
    reasons: dict[str, None] = {}
    for (_, _, reason), mended in zip(_SLIPS, list(versions)[1:], strict=True):
        if mended != line:
            line, reasons[reason] = mended, None
            if _is_valid(line):
                return line, " ".join(reasons)
    return None


def _is_valid(line: str) -> bool:
    """Whether a line can stand alone, or inside a list that spans several."""
    for text in (line, f"list = [\n{line}\n]"):
        try:
            tomli.loads(text)
        except (ValueError, RecursionError):
            continue
        return True
    return False
