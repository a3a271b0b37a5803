"""Telling a column that counts fish from one that numbers them, or counts something else."""

import re
from collections.abc import Iterable
from itertools import pairwise

from telefate.tables import column_names as names
from telefate.tables.cells import MISSING

_FEWEST_SERIAL = 5
SURELY_SERIAL = 12  # so many counts do not run 1, 2, 3 by chance


def heading_words(heading: str) -> list[str]:
    """The words of `nFish`, `n_fish` or `No. of fish`, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=^N)(?=[A-Z][a-z])", " ", heading)
    return re.findall(r"[^\W_]+|#", spaced.casefold())


def names_a_count(heading: str, *, captures: bool = True) -> bool:
    """Whether a heading speaks of a number of fish, or of `captures`, and of nothing else."""
    words = [word for word in heading_words(heading) if word not in ("of", "at", "age")]
    joined = "".join(words)
    of_captures = names.CAPTURE_WORDS if captures else ()
    counted = {*names.COUNTED_WORDS, *of_captures}
    if len(words) > 1 and words[-1] in names.NUMBERING_WORDS:
        return words[0] == "total"  # a "fish number" is its name
    if joined in (*names.COUNTING_WORDS, *names.ANIMALS, *of_captures):
        return joined != "total"  # which may be of anything
    if any(joined == first + last for first in names.COUNTING_WORDS for last in counted):
        return True
    is_plural = len(words) > 1 and words[0] in ("fish", "tags", *names.ANIMALS)
    is_counting = is_plural or any(word in names.COUNTING_WORDS for word in words)
    return is_counting and set(words) <= {*names.COUNTING_WORDS, *counted}


def may_name_a_count(heading: str) -> bool:
    """Whether a heading is of the form `n_bass` or `bass count`, whatever it counts."""
    words = heading_words(heading)
    if not words or set(words) & set(names.NOT_FISH_WORDS):
        return False
    return words[0] in names.COUNTING_WORDS or words[-1] in (*names.COUNT, *names.FREQUENCY)


def numbers_in(cells: Iterable[object]) -> list[float]:
    """The numbers in a column; none if it is mostly text."""
    filled = [text for cell in cells if (text := str(cell).strip().lower()) not in MISSING]
    numbers = [
        float(re.sub("[, ]", "", text))
        for text in filled
        if re.fullmatch(r"[-+]?\d[\d, ]*(\.\d*)?", text)
    ]
    return numbers if 2 * len(numbers) > len(filled) else []


def are_serial(numbers: Iterable[float]) -> bool:
    """Whether these run 1, 2, 3, with few gaps."""
    ordered = sorted(numbers)
    steps = [after - before for before, after in pairwise(ordered)]
    if len(ordered) < _FEWEST_SERIAL:
        return False
    return min(steps) >= 1 and steps.count(1) > 0.8 * len(steps)


def is_bare(heading: str) -> bool:
    """Whether a heading is just `n` or `number`, which may count fish or number them."""
    return "".join(heading_words(heading)) in (*names.N, *names.NUMBERING_WORDS)


def could_be_counts(heading: str, cells: Iterable[object]) -> bool:
    """Whether a column holds numbers that, taken as counts, would change the number of fish."""
    numbers = numbers_in(cells)
    counts_up = len(numbers) > 2 and all(b - a == 1 for a, b in pairwise(numbers))
    is_long_run = len(numbers) >= SURELY_SERIAL and are_serial(numbers)
    if is_bare(heading) and (counts_up or is_long_run):
        return False
    return any(number not in (0, 1) for number in numbers)


def could_be_ids(numbers: list[float], rows_repeat: bool) -> bool:
    """Whether numbers may be tags' or fishes' own. `rows_repeat` if other columns do so."""
    if len(set(numbers)) < len(numbers):
        return False
    if len(numbers) < _FEWEST_SERIAL:
        return rows_repeat
    are_alike = min(numbers) > max(max(numbers) / 3, 99)
    return rows_repeat or are_alike or are_serial(numbers) or numbers == sorted(numbers)
