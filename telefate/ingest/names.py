"""Tag and receiver names, compared as people mean them."""

from collections import defaultdict
from collections.abc import Sequence

from telefate.tables.values import split_serial

# What comes before the number (a code space or a model; empty for a bare ID), and the number.
Key = tuple[str, str]


def whole_key(name: str) -> Key:
    """The key of a fish or station, whose name has no parts."""
    return "", name


def could_be(key: Key, other: Key) -> bool:
    """Whether two keys are equal, or one is the other's bare number."""
    return key[1] == other[1] and (key[0] == other[0] or not key[0] or not other[0])


def fullest(names: Sequence[str], *, join_bare: bool) -> list[str]:
    """One spelling for each name; with `join_bare`, a bare number takes its only full name."""
    keys = [split_serial(name) for name in names]
    spelling: dict[Key, str] = {}
    for name, its_key in sorted(zip(names, keys, strict=True), key=lambda p: (-len(p[0]), p[0])):
        spelling.setdefault(its_key, name)
    if join_bare:
        full = defaultdict(list)
        for (prefix, number), name in spelling.items():
            if prefix:
                full[number].append(name)
        spelling |= {("", number): found[0] for number, found in full.items() if len(found) == 1}
    return [spelling[its_key] for its_key in keys]
