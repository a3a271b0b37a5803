"""Where a study's [downloads] settings and its logs do not meet: unread sensors, idle mappings."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from telefate.ingest.logs.log import TYPE_UNIT, Log
from telefate.ingest.logs.profiles import matches
from telefate.ingest.logs.readings import is_raw_unit
from telefate.ingest.sensors import is_named, kind_of_unit, reads_unit, takes_table_slope
from telefate.problems import Finding, InputError, listed
from telefate.study.log_settings import Sensor
from telefate.study.study import Study
from telefate.tables.values import split_serial

TEMPERATURE = re.compile(r"(deg(rees?)?)?(c|f|celsius|fahrenheit)|temp.*")


def check_logs(logs: Sequence[Log], heard: Collection[str], study: Study) -> list[Finding]:
    """`heard` holds the codes that matched a fish of the study."""
    ours = {split_serial(name)[1] for name in (*heard, *study.fish["fish"])}
    sloped = {split_serial(code)[1] for code in study.transmitters["slope"].dropna().index}
    units: dict[str, set[str]] = defaultdict(set)
    for log in logs:
        for unit, tags in log.usage.get("readings", {}).items():
            for tag in tags:
                serial = split_serial(tag)[1]
                if serial in ours and not (serial in sloped and takes_table_slope(unit)):
                    units[tag].add(unit)
    sensors = study.settings.downloads.sensor
    _refuse_mixed_types(units, sensors, study)
    return [
        *_unread_sensors(units if study.settings.downloads.use_sensors else {}, sensors),
        *_overruled_slopes(logs, sensors, study),
        *_idle_mappings(logs, study),
    ]


def _refuse_mixed_types(units: dict[str, set[str]], sensors: list[Sensor], study: Study) -> None:
    """One Lotek code sends depth and temperature in turn, and one slope cannot serve both."""
    for tag, sent in units.items():
        types = sorted(unit.removeprefix(TYPE_UNIT) for unit in sent if unit.startswith(TYPE_UNIT))
        if len(types) > 1 and any(not s.type and is_named(tag, s.transmitters) for s in sensors):
            raise InputError(
                f"tag {tag} sends readings of the types {listed(types)}. Say which is meant, as "
                f'type = "{types[0]}".',
                check="sensor_type",
                file=study.path,
                setting="[[downloads.sensor]]",
            )


def _unread_sensors(units: dict[str, set[str]], sensors: list[Sensor]) -> list[Finding]:
    unread = defaultdict(list)
    for tag, sent in sorted(units.items()):
        for unit in sorted(sent):
            told = any(reads_unit(s, unit) and is_named(tag, s.transmitters) for s in sensors)
            if not (told or kind_of_unit(unit) or _is_temperature(unit)):
                unread[unit].append(tag)
    findings = []
    for unit, tags in unread.items():
        what, remedy = f"in {unit!r}, which is no unit of depth or acceleration", ""
        if is_raw_unit(unit):
            what, keys = "raw", "`kind` and `slope`"
            if unit.startswith(TYPE_UNIT):
                what = f"of {unit}, which names a sensor and not a unit"
                keys = f'type = "{unit.removeprefix(TYPE_UNIT)}", {keys}'
            remedy = f" For depth or acceleration, give their {keys} in [[downloads.sensor]]."
        message = (
            f"The sensor readings of {len(tags):,} study tag(s) were not used ({listed(tags)}): "
            f"they are {what}.{remedy}"
        )
        findings.append(Finding("warning", "unused_sensor", message))
    return findings


def _is_temperature(unit: str) -> bool:
    """Temperature is never evidence of a fate, so nothing is lost with it."""
    letters = "".join(mark for mark in unit.lower() if mark.isascii() and mark.isalpha())
    return bool(TEMPERATURE.fullmatch(letters))


def _overruled_slopes(logs: Sequence[Log], sensors: list[Sensor], study: Study) -> list[Finding]:
    converted = sorted({tag for log in logs for tag in log.usage.get("calibrated", [])})
    tags = [tag for tag in converted if any(is_named(tag, s.transmitters) for s in sensors)]
    message = (
        f"[[downloads.sensor]] was not applied where a log gives its own slope: {listed(tags)}. To "
        "use yours, read that log through a [[downloads.mapping]] with no `sensor_slope`."
    )
    return [Finding("warning", "idle_sensor", message, study.path.name)] if tags else []


def _idle_mappings(logs: Sequence[Log], study: Study) -> list[Finding]:
    findings = []
    for number, mapping in enumerate(study.settings.downloads.mapping, start=1):
        named = [log for log in logs if matches(log.name, mapping.files)]
        if not any(log.format == "mapping" or not mapping.columns for log in named):
            cause = "has all its `columns`" if named else f"matches {listed(mapping.files)}"
            message = f"[[downloads.mapping]] {number} was not used, as no log {cause}."
            findings.append(Finding("warning", "idle_mapping", message, study.path.name))
    return findings
