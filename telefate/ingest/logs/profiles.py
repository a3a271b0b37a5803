"""Log formats: how to recognise each, which columns to read, and its clock."""

import re
from collections.abc import Collection, Iterable
from fnmatch import translate
from functools import cache
from importlib import resources
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, model_validator

from telefate.problems import InputError, in_words, suggest
from telefate.tables.column_names import LOG_COLUMNS
from telefate.tables.header import column_key
from telefate.tables.timezones import offset_in
from telefate.tables.toml import DateOrder, Names, Section, Timezone, read_toml

if TYPE_CHECKING:
    from telefate.study.log_settings import LogMapping

FORMAT_VERSION = 1
VISIT = ("arrival", "departure")
DAY_PARTS = ("year", "month", "day")
TIME_PARTS = ("hour", "minute", "second")
COLUMNS = (
    *("time", "date", "transmitter", "code_space", "id", "fish", "receiver", "station"),
    *("latitude", "longitude", "count", "sensor_value", "sensor_unit", "sensor_raw"),
    *("model", "timezone", "fraction", "millisecond", "mortality", "by_hand", "uncorrected_time"),
    *("sensor_type", "sensor_slope", "sensor_intercept", *VISIT, *DAY_PARTS, *TIME_PARTS),
)
FLAG = "flag "  # begins our name for a quality flag
TESTED = "where "  # begins our name for a column that a condition reads


class RowTypes(Section):
    """How a log with several types of row opens, and which are detections or errors."""

    opens: str = Field(min_length=1)
    detections: Names = Field(min_length=1)
    errors: Names = Field(default_factory=list)


class Printout(Section):
    """How a printout opens, the heading of its table, and the labels of two of its lines."""

    opens: str = Field(min_length=1)
    table: str = Field(min_length=1)
    receiver: str = ""
    utc_offset: str = ""


class Events(Section):
    """The columns that describe a receiver's own event, and what the description means."""

    described_by: Names = Field(default_factory=list)
    started: re.Pattern[str] | None = None
    offloaded: re.Pattern[str] | None = None
    stopped: re.Pattern[str] | None = None

    @property
    def columns(self) -> dict[str, list[str]]:
        return {f"event {name}": [name] for name in self.described_by}


class Profile(Section):
    """One file of receivers/, or a study's column mapping in the same terms."""

    format: int
    name: str = Field(min_length=1)
    kind: Literal["fixed", "hand_held", "table", "events"] = "fixed"
    recognise: Names = Field(min_length=1)
    files: Names = Field(default_factory=lambda: ["*"])
    timezone: Timezone | None = None
    timezone_assumed: bool = False
    drift_corrected: bool | None = None
    date_order: DateOrder | None = None
    date_order_assumed: bool = False
    encoding: str | None = None
    receiver: str = ""
    serial_in_file_name: re.Pattern[str] | None = None
    hand_held_models: Names = Field(default_factory=list)
    release_receiver: str = ""
    companions: Names = Field(default_factory=list)
    missing: Names = Field(default_factory=list)
    columns: dict[str, Names] = Field(default_factory=dict)
    usual_names: bool = False
    flags: dict[str, Names] = Field(default_factory=dict)
    unused: Names = Field(default_factory=list)
    remove: dict[str, re.Pattern[str]] = Field(default_factory=dict)
    events: Events | None = None
    row_types: RowTypes | None = Field(default=None, alias="records")
    printout: Printout | None = Field(default=None, alias="report")

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.format > FORMAT_VERSION:
            raise ValueError(f"format {self.format} is from a later telefate. Upgrade telefate.")
        if self.serial_in_file_name and self.serial_in_file_name.groups != 1:
            raise ValueError("put one pair of brackets round the serial in `serial_in_file_name`.")
        for name in self.remove.keys() - self.columns.keys():
            raise ValueError(f"`remove` names {name!r}, which is not in `columns`.")
        if self.kind != "events" and (fault := _fault(self.columns, self._names_receiver)):
            raise ValueError(fault)
        return self

    @property
    def _names_receiver(self) -> bool:
        return bool(self.receiver or self.serial_in_file_name or self.printout)

    def locate(self, keys: list[str]) -> dict[str, list[int]] | None:
        """Where our columns are among a header's keys, or None if it is not of this format."""
        if not all(column_key(name) in keys for name in self.recognise):
            return None
        if self.kind == "events":
            return self.locate_events(keys)
        found = self.find(keys)
        return None if _fault(found, self._names_receiver) else found

    def find(self, keys: list[str]) -> dict[str, list[int]]:
        """Where those of our columns are that a header has."""
        found = _find(self.columns | {FLAG + name: [name] for name in self.flags}, keys)
        if self.usual_names:
            lacking = {
                ours: list(LOG_COLUMNS.get(ours, ())) for ours in self.columns.keys() - found
            }
            found |= {ours: at for ours, at in _find(lacking, keys).items() if len(at) == 1}
        return found

    def locate_events(self, keys: list[str]) -> dict[str, list[int]]:
        """Where the columns are that make an event."""
        needed = {
            ours: self.columns.get(ours, []) for ours in ("date", "time", "model", "receiver")
        }
        return _find(needed | (self.events.columns if self.events else {}), keys)

    def receiver_of(self, file_name: str) -> str:
        """The receiver of a log that has no column for it; empty if the name leaves it open."""
        pattern = self.serial_in_file_name
        serials = set(re.findall(pattern.pattern, file_name, re.IGNORECASE)) if pattern else set()
        return "-".join(filter(None, [self.receiver, serials.pop() if len(serials) == 1 else ""]))


def _find(columns: dict[str, list[str]], keys: list[str]) -> dict[str, list[int]]:
    found = {
        ours: [keys.index(key) for key in map(column_key, theirs) if key in keys]
        for ours, theirs in columns.items()
    }
    return {ours: places for ours, places in found.items() if places}


def matches(name: str, patterns: Iterable[str]) -> bool:
    """Whether a pattern names the file, or a folder or archive that holds it."""
    return any(_as_regex(pattern).match(f"/{name.lower()}/") for pattern in patterns)


@cache
def _as_regex(pattern: str) -> re.Pattern[str]:
    """A name with brackets in it may be meant as it stands, or as a glob."""
    tidy = pattern.lower().replace("\\", "/").removeprefix("./").strip("/")
    glob = translate(f"*/{tidy.replace('**/', '*')}/*")
    return re.compile(f".*/{re.escape(tidy)}/|{glob}", re.DOTALL)


class MappedProfile(Profile):
    """A study's mapping, which may keep only the rows that meet a condition."""

    where: Any


@cache
def built_in_profiles() -> tuple[Profile, ...]:
    """The profiles of receivers/, the most particular first."""
    profiles = []
    for entry in resources.files("telefate.receivers").iterdir():
        if entry.name.endswith(".toml"):
            with resources.as_file(entry) as path:
                profiles.append(read_toml(path, Profile))
    return tuple(sorted(profiles, key=lambda profile: (-len(profile.recognise), profile.name)))


def mapping_profile(mapping: "LogMapping", source: Path) -> Profile:
    """A `[[downloads.mapping]]` of the settings file `source`, as a profile."""
    from telefate.study.conditions import columns_of

    columns = {_our_name(key): theirs for key, theirs in mapping.columns.items()}
    if len(columns) < len(mapping.columns):
        message = "two keys of `columns` mean the same thing. Keep one."
        raise InputError(message, file=source, setting="downloads.mapping")
    if fault := _fault(columns, names_receiver=False):
        raise InputError(fault, file=source, setting="downloads.mapping")
    clock = " ".join(columns.get(ours, "") for ours in ("date", "time", "arrival", "hour"))
    says_utc = re.search(r"(?:(?<![A-Za-z])(?i:utc)|(?<=[a-z])UTC)(?![A-Za-z]|\s*[+-])", clock)
    tested = {TESTED + name: [name] for name in columns_of(mapping.where)}
    return MappedProfile(
        format=FORMAT_VERSION,
        name="mapping",
        kind="table",
        recognise=[*mapping.columns.values(), *columns_of(mapping.where)],
        where=mapping.where,
        files=mapping.files,
        timezone=mapping.timezone or offset_in(clock) or ("UTC" if says_utc else None),
        date_order=mapping.date_order,
        encoding=mapping.encoding,
        columns={ours: [theirs] for ours, theirs in columns.items()} | tested,
    )


def _our_name(key: str) -> str:
    """A key of a mapping's `columns` may be any usual name of the column, such as `lat`."""
    usual = (
        ours for ours, names in LOG_COLUMNS.items() if column_key(key) in map(column_key, names)
    )
    return next(usual, key)


def _fault(columns: Collection[str], names_receiver: bool) -> str:
    """Why these columns cannot make a detection; empty if they can."""
    given = set(columns)
    for name in columns:
        if name not in COLUMNS and not name.startswith((TESTED, FLAG)):
            return f"unknown column {name!r}. {suggest(name, COLUMNS)}"
    for together in (VISIT, DAY_PARTS):
        if given & {*together} and not given >= {*together}:
            return (
                f"{in_words([f'`{name}`' for name in together])} go together. Give each a column."
            )
    for larger, smaller in pairwise(TIME_PARTS):
        if smaller in given and larger not in given:
            return f"`{smaller}` needs `{larger}`. Give it a column."
    for one, other in (
        ("date", "year"),
        ("time", "hour"),
        ("time", "arrival"),
        ("hour", "arrival"),
    ):
        if given >= {one, other}:
            return f"`{one}` and `{other}` say the same thing. Keep one."
    if not given & {"time", "date", "year", "arrival"}:
        return "no column gives the time. Add `time`, or `date` and `time`, to `columns`."
    if not given & {"transmitter", "id", "fish"}:
        return "no column gives the tag. Add `transmitter`, `code_space` and `id`, or `fish`."
    if not (
        names_receiver or given & {"receiver", "station"} or given >= {"latitude", "longitude"}
    ):
        return (
            "no column gives the place. Add `receiver`, `station`, or `latitude` and `longitude`."
        )
    return ""
