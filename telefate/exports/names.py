"""Names for the user's columns that R, RMark, marked and `telefate fit` all leave alone."""

import re
from collections.abc import Iterable

# Compared without regard to case.
_OF_TELEFATE = ("history", "ch", "caphistory", "freq", "frequency", "count", "n", "number", "fish")
_OF_RMARK_AND_MARKED = ("time", "age", "cohort", "occ", "order", "y", "z")
_OF_R = (
    "if", "else", "repeat", "while", "function", "for", "in", "next", "break", "true", "false",
    "null", "inf", "nan", "na",
)  # fmt: skip
# R's `data$id` also finds a column `id_no`. So marked refuses that, and would take a column
# `fixes` for the values at which to fix its parameters.
_RESERVED_STARTS = ("id", "group", "fix")


def column_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Plain names, none of which a program would take for a column of its own."""
    words = plain_names(names, "covariate")
    words = [f"x_{word}" if word.lower().startswith(_RESERVED_STARTS) else word for word in words]
    return plain_names(words, "covariate", [*_OF_TELEFATE, *_OF_RMARK_AND_MARKED, *_OF_R, *taken])


def plain_names(names: Iterable[str], kind: str, taken: Iterable[str] = ()) -> list[str]:
    """Distinct names that need no quotes in R, in a model or on any command line."""
    used, plain = {name.lower() for name in taken}, []
    for number, name in enumerate(names, start=1):
        word = "_".join(re.findall("[A-Za-z0-9]+", name))
        word = word if word[:1].isalpha() else f"{kind}_{word or number}"
        while word.lower() in used:
            word += f"_{number}"
        used.add(word.lower())
        plain.append(word)
    return plain
