"""Tag and receiver names, held as dictionary codes and compared as people mean them."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from telefate.study.devices import split_serial
from telefate.tables.values import id_key

# Innovasea's serial numbers run across models, and a model is spelt many ways: VR2W180, VR2W-180.
MODEL_AND_SERIAL = re.compile(r"(?:vr|hr)\d[a-z\d]*(?:-\d+)?[-_ ]+(\d{6,})")

# What comes before the number (a code space or a model; empty for a bare ID), and the number.
Key = tuple[str, str]


def receiver_key(name: str) -> Key:
    """A receiver's model does not count where its serial is enough."""
    serial = MODEL_AND_SERIAL.fullmatch(id_key(name))
    return ("vr", id_key(serial[1])) if serial else split_serial(name)


def whole_key(name: str) -> Key:
    """The key of a fish or station, whose name has no parts."""
    return "", name


def could_be(one: Key, other: Key) -> bool:
    """Whether two keys are equal, or one is the other's bare number."""
    return one[1] == other[1] and (one[0] == other[0] or not one[0] or not other[0])


def fullest(names: Sequence[str], key: Callable[[str], Key], *, join_bare: bool) -> list[str]:
    """One spelling for each name; with `join_bare`, a bare number takes its only full name."""
    keys = [key(name) for name in names]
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


def codes_of(column: pa.DictionaryArray | pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    """Each row's code, and the names that the codes stand for."""
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return column.indices.to_numpy(), column.dictionary.to_pylist()


def coded(codes: np.ndarray, names: Sequence[str]) -> pa.DictionaryArray:
    """A column of `names[codes]`, in which equal names share one code."""
    distinct = pa.array(names, pa.string()).dictionary_encode()
    if len(distinct.dictionary) < len(names):
        codes = distinct.indices.to_numpy()[codes]
    indices = codes.astype(np.int32, copy=False)
    return pa.DictionaryArray.from_arrays(indices, distinct.dictionary, safe=False)


def filled(column: pa.DictionaryArray | pa.ChunkedArray) -> np.ndarray:
    """Which rows have a name."""
    codes, names = codes_of(column)
    return codes != names.index("") if "" in names else np.ones(len(codes), bool)
