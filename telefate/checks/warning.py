"""A table of checks, issued as Python warnings."""

import warnings

import pandas as pd

from telefate.problems import Finding, TelefateWarning

_WARNINGS_PER_CHECK = 5


def warn_of(checks: pd.DataFrame) -> None:
    """The first few warnings of each check, at the line that made the public call."""
    for name, rows in checks[checks["severity"] == "warning"].groupby("check", sort=False):
        texts = [str(Finding(**row)) for row in rows.to_dict("records")]
        if len(texts) > _WARNINGS_PER_CHECK:
            texts = texts[:_WARNINGS_PER_CHECK]
            texts.append(f"There are more like this ({name}): run `telefate check`.")
        for text in texts:
            warnings.warn(text, TelefateWarning, stacklevel=3)
