"""Settings files: TOML checked against a pydantic model."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    model_validator,
)

from telefate.problems import UNNAMED_CHECK, Finding, InputError, suggest
from telefate.tables.text import read_text
from telefate.tables.timezones import proper_timezone

Keys = tuple[str | int, ...]

_BACKSLASH = "Write paths with / in place of \\, or put them in single quotes."
# "data\new" is valid TOML, but holds a line break.
_ESCAPED_PATH = re.compile(
    r"""\s*(data|file|files|ignore|join|path|profiles|use)\s*=[^'#]*"[^"]*(?<!\\)\\[btnfr]"""
)
_SYNTAX_REMEDIES = (
    ("[\u2018\u2019\u201c\u201d\u201e]", 'Replace the curly quotes with straight ones (").'),
    ("\u00a0", "Replace the non-breaking space with an ordinary one."),
    (r'"[^"]*\\', _BACKSLASH),
    (r"=\s*\[?\s*(\d+/\d+/\d+|\d+\.\d+\.\d+|\d+-\d+-\d+)", "Write a real date, as 2005-06-30."),
    (r"=\s*\d+,\d+\s*(#|$)", "Write decimals with a point, and lists in [square brackets]."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", 'Put text in quotes, as name = "text".'),
    ("", "Check the quotes, commas and brackets on this line and the one before."),
)
_EXPECTED = {
    "bool": "true or false",
    "date": "a date, as 2005-06-30",
    "dict": "a table, as { key = value }",
    "finite": "a finite number",
    "float": "a number",
    "int": "a whole number",
    "list": "a list in [square brackets]",
    "model": "a section, or a table as { key = value }",
    "string": "text in quotes",
    "tuple": "a list in [square brackets]",
}
_LIMITS = {
    "gt": "above {}",
    "ge": "at least {}",
    "lt": "below {}",
    "le": "at most {}",
    "min_length": "at least {} long",
    "max_length": "at most {} long",
    "expected": "{}",
}


class _UnknownKey(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(f"unknown key {key!r}. {suggest(key, known)}")
        self.key = key


def _as_names(value: Any) -> list[Any]:
    names = value if isinstance(value, list) else [value]
    return [str(name) if isinstance(name, int) else name for name in names]


DateOrder = Literal["dmy", "mdy", "ymd"]
Names = Annotated[list[str], BeforeValidator(_as_names)]
Timezone = Annotated[str, AfterValidator(proper_timezone)]


class Section(BaseModel):
    """A TOML table in which an unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") != "allow":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise _UnknownKey(key, known)
        return data


SectionT = TypeVar("SectionT", bound=Section)


def read_toml(path: Path, model: type[SectionT]) -> SectionT:
    """Read and check a settings file. The error lists each wrong key with its line."""
    text = read_text(path)
    lines = text.split("\n")
    for number, line in enumerate(lines, start=1):
        if _ESCAPED_PATH.match(line):
            raise InputError(f"{line.strip()}: {_BACKSLASH}", file=path, row=number)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(path, str(error), lines) from None
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError.of(_wrong_values(str(path), error, data, lines)) from None


def check_settings(data: Mapping[str, Any], model: type[SectionT], name: str) -> SectionT:
    """Check settings that were given in Python, with the messages of `read_toml`."""
    try:
        return model.model_validate(dict(data))
    except ValidationError as error:
        raise InputError.of(_wrong_values(name, error, dict(data), [])) from None


def _syntax_error(path: Path, from_tomllib: str, lines: list[str]) -> InputError:
    """tomllib gives the line only within its text."""
    cause, _, position = from_tomllib.rpartition(" (at ")
    stated = re.match(r"line (\d+)", position)
    number = int(stated[1]) if stated else len("\n".join(lines).rstrip().split("\n"))
    line = lines[number - 1]
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        remedy = "This key or section is given twice: keep one."
    else:
        remedy = next(remedy for sign, remedy in _SYNTAX_REMEDIES if re.search(sign, line))
    message = f"cannot read `{line.strip()}` as TOML ({cause}). {remedy}"
    return InputError(message, file=path, row=number)


def _wrong_values(
    file: str, error: ValidationError, data: dict[str, Any], lines: list[str]
) -> list[Finding]:
    # A value that fits no member of a union fails once for each: say so in one message.
    by_key: dict[Keys, list[Mapping[str, Any]]] = {}
    for detail in error.errors():
        by_key.setdefault(_keys_in_file(detail["loc"], data), []).append(detail)
    findings = []
    for keys, details in by_key.items():
        if any(other[: len(keys)] == keys != other for other in by_key) and all(
            detail["type"].endswith("_type") for detail in details
        ):
            continue  # another member of the union got further
        cause = details[0].get("ctx", {}).get("error")
        line = _line_of((*keys, cause.key) if isinstance(cause, _UnknownKey) else keys, lines)
        message, setting = _problem(details, keys), _key_name(keys, data)
        findings.append(Finding("error", UNNAMED_CHECK, message, file, line, setting))
    return findings


def _keys_in_file(location: Keys, data: Any) -> Keys:
    """A pydantic location without the names of types and validators."""
    keys = []
    for part in location:
        in_list = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            keys.append(part)
            data = data[part]
    return tuple(keys)


def _key_name(keys: Keys, data: dict[str, Any]) -> str:
    """Such as `[study] step` or `[[scenario]] 2 assign.harvested`."""
    if not keys:
        return ""
    section, rest = str(keys[0]), keys[1:]
    value = data[section]
    if isinstance(value, dict):
        section = f"[{section}]"
    elif rest and isinstance(rest[0], int) and isinstance(value[rest[0]], dict):
        section, rest = f"[[{section}]] {rest[0] + 1}", rest[1:]
    return f"{section} {'.'.join(key for key in rest if isinstance(key, str))}".strip()


def _line_of(keys: Keys, lines: list[str]) -> int | None:
    """The line that sets the longest leading part of these keys."""
    section: Keys = ()
    counts: dict[Keys, int] = {}
    found: dict[Keys, int] = {}
    for number, line in enumerate(lines, start=1):
        if heading := re.fullmatch(r"\s*(\[\[?)([\w. -]+)\]\]?\s*(#.*)?", line):
            section = ()
            names = [name.strip() for name in heading[2].split(".")]
            for depth, name in enumerate(names, start=1):
                section = (*section, name)
                found.setdefault(section, number)
                if heading[1] == "[[" and depth == len(names):
                    counts[section] = counts.get(section, -1) + 1
                if section in counts:
                    section = (*section, counts[section])
            found.setdefault(section, number)
        elif key := re.match(r"""\s*["']?([\w. -]+?)["']?\s*=""", line):
            found.setdefault((*section, *key[1].split(".")), number)
    return next((found[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in found), None)


def _problem(details: list[Mapping[str, Any]], keys: Keys) -> str:
    for detail in details:
        if detail["type"] == "value_error":
            return str(detail["ctx"]["error"])
    missing = [detail["loc"][-1] for detail in details if detail["type"] == "missing"]
    if missing and isinstance(missing[0], int):
        return "this list is too short. Give all its values, such as [first, last]."
    if missing:
        what = "key" if keys else "section or key"
        return f"missing {what} {' and '.join(map(repr, missing))}. Add it."
    value = details[0]["input"]
    if isinstance(value, dict) and details[0]["type"] == "list_type":
        name = ".".join(key for key in keys if isinstance(key, str))
        return f"this must be a list. Head each entry [[{name}]], or put [ ] around the value."
    shown = repr(value) if isinstance(value, str) else str(value).lower()
    shown = "this" if isinstance(value, dict | list) else shown
    choices = re.findall(r"'(.*?)'", details[0].get("ctx", {}).get("expected", ""))
    if len(details) == 1 and choices and isinstance(value, str):
        return f"{shown} is not one of the choices. {suggest(value, choices)}"
    wanted = " or ".join(dict.fromkeys(map(_expectation, details)))
    return f"{shown} is not allowed here. It must be {wanted}."


def _expectation(detail: Mapping[str, Any]) -> str:
    for name, limit in detail.get("ctx", {}).items():
        if name in _LIMITS:
            return _LIMITS[name].format(str(limit).replace("False", "false").removesuffix(".0"))
    return _EXPECTED.get(detail["type"].split("_")[0], "another kind of value")
