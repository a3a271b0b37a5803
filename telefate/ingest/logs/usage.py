"""Say which columns, sensors and flags of the logs were used, once for each format or mapping."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from telefate.ingest.logs.log import Log
from telefate.ingest.logs.unused_columns import DOUBTS
from telefate.problems import Finding, listed

MOST_COLUMNS = 12


def usage_findings(logs: Sequence[Log]) -> list[Finding]:
    groups = defaultdict(list)
    for log in logs:
        if used := log.usage.get("used"):
            groups[log.format, tuple(used) if log.format == "mapping" else ()].append(log)
    return [found for group in groups.values() for found in (_used(group), *_unused(group))]


def _used(logs: list[Log]) -> Finding:
    used = _each_once(log.usage["used"] for log in logs)
    unused = _each_once(log.usage["unused"] for log in logs)
    units = _each_once(log.usage.get("readings", {}) for log in logs)
    how = "through a mapping" if logs[0].format == "mapping" else f"as {logs[0].format}"
    sentences = [f"{len(logs):,} log(s) read {how}, by the columns {', '.join(used)}."]
    if unused := [name for name in unused if name not in used]:
        sentences.append(f"Not used: {listed(unused, MOST_COLUMNS)}.")
    if units:
        sentences.append(f"Sensor readings: {listed([unit or 'no unit' for unit in units])}.")
    sentences += _each_once(log.usage.get("notes", []) for log in logs)
    return Finding("info", "used", " ".join(sentences), logs[0].name if len(logs) == 1 else "")


def _unused(logs: list[Log]) -> list[Finding]:
    doubts = defaultdict(list)
    for log in logs:
        for column, ours in log.usage["doubtful"].items():
            doubts[DOUBTS[ours][0]].append((column, ours, log.name))
    findings = []
    for what, found in doubts.items():
        columns, files = {c: ours for c, ours, _ in found}, _each_once([f] for *_, f in found)
        remedy = "name it in the `columns` of a [[downloads.mapping]], as "
        remedy += ", ".join(f'{ours} = "{column}"' for column, ours in columns.items())
        if "flag" in columns.values():
            remedy = "pick the good rows with the `where` of a [[downloads.mapping]]"
        others = f" here and in {len(files) - 1:,} more log(s)" if len(files) > 1 else ""
        message = (
            f"Not used{others}: {', '.join(map(repr, columns))}, which may hold {what}. If so, "
            f"{remedy}. If not, list it in `[downloads] unused`."
        )
        findings.append(Finding("warning", "unused_column", message, files[0]))
    return findings


def _each_once(lists: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))
