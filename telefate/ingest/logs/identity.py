"""Which tag a row is of, and which receiver heard it."""

import numpy as np

from telefate.ingest.logs.cells import Cells
from telefate.ingest.logs.columns import CodedText, coded
from telefate.tables.arrays import as_arrow, as_numpy


def transmitters(cells: Cells) -> CodedText:
    """The full code, joined from its code space and ID where those are apart."""
    ids = cells.names("transmitter" if "transmitter" in cells.columns else "id")
    return _prefixed(cells.columns["code_space"], ids) if "code_space" in cells.columns else ids


def receivers(cells: Cells, otherwise: str = "") -> CodedText:
    """The receiver, joined from its model and serial where those are apart."""
    serials = cells.names("receiver", otherwise)
    return _prefixed(cells.columns["model"], serials) if "model" in cells.columns else serials


def on_hand_held(cells: Cells) -> np.ndarray:
    """Which rows a hand-held receiver logged."""
    if cells.profile.kind == "hand_held" or "model" not in cells.columns:
        return np.full(len(cells.rows), cells.profile.kind == "hand_held")
    model = cells.columns["model"]
    known = tuple(name.lower() for name in cells.profile.hand_held_models)
    return np.array([name.lower().startswith(known) for name in model.names])[model.codes]


def releases(cells: Cells) -> np.ndarray:
    """Which rows of a network's extract only record a release."""
    mark, receiver = cells.profile.release_receiver.lower(), cells.names("receiver")
    return receiver.spread([bool(mark) and name.lower() == mark for name in receiver.names], bool)


def _prefixed(prefixes: CodedText, numbers: CodedText) -> CodedText:
    size = len(numbers.names)
    pairs = as_arrow(prefixes.codes.astype(np.int64) * size + numbers.codes).dictionary_encode()
    names = []
    for pair in pairs.dictionary.to_pylist():
        prefix, number = prefixes.names[pair // size], numbers.names[pair % size]
        whole = not prefix or not number or number.lower().startswith(f"{prefix.lower()}-")
        names.append(number if whole else f"{prefix}-{number}")
    return coded(as_numpy(pairs.indices), names)
