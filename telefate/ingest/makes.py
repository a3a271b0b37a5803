"""Tell apart receivers of two makes that share a serial number."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from telefate.ingest.logs.columns import Columns, coded
from telefate.tables.values import split_serial

# How the names of each maker's log formats begin, and how its models' names do.
_MAKES = {
    ("vue", "fathom"): ("vr", "hr", "nex"),
    ("thelma",): ("tbr", "tb", "thelma"),
    ("lotek",): ("whs", "srx", "lotek"),
}
_MODELS = tuple(model for models in _MAKES.values() for model in models)


def shared_serials(names: Iterable[str]) -> list[str]:
    """The full names whose serial another of them has too."""
    by_serial: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        model, serial = split_serial(name)
        if model:
            by_serial[serial][model] = name
    return [name for found in by_serial.values() if len(found) > 1 for name in found.values()]


def with_makes(
    tables: list[Columns], formats: Sequence[str], listed: Iterable[str] = ()
) -> list[Columns]:
    """Name in full each bare serial, in a maker's own format, that another make has too.

    `listed` are the receivers of the station table.
    """
    known = defaultdict(list)
    for name in dict.fromkeys([*listed, *(n for t in tables for n in t["receiver"].names)]):
        model, serial = split_serial(name)
        if model.startswith(_MODELS):
            known[serial].append((model, name))

    def in_full(name: str, models: tuple[str, ...]) -> str:
        model, serial = split_serial(name)
        own = [full for its_model, full in known[serial] if its_model.startswith(models)]
        if model or len(own) == len(known[serial]) or len(shared_serials(own)) > 1:
            return name
        return own[0] if own else f"{models[0].upper()}-{serial}"

    named = []
    for table, log_format in zip(tables, formats, strict=True):
        models = next(
            (m for formats_of, m in _MAKES.items() if log_format.startswith(formats_of)), ()
        )
        receivers = table["receiver"]
        names = [in_full(name, models) for name in receivers.names] if models else receivers.names
        named.append(
            table
            if names == receivers.names
            else table | {"receiver": coded(receivers.codes, names)}
        )
    return named
