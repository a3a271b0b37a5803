"""Rows that cannot be read: an error, or under `bad_rows = "set_aside"` a count."""

from dataclasses import dataclass, field, replace

import numpy as np

from telefate.problems import InputError


@dataclass
class BadRows:
    """A log's rows that cannot be read. The first stops the run, unless they are set aside."""

    set_aside: bool = False
    remedy: str = ""
    rows: list[np.ndarray] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)

    def refuse(self, rows: np.ndarray, error: InputError) -> None:
        if not self.set_aside:
            raise self.with_remedy(error) from None
        self.rows.append(rows)
        self.errors.append(error)

    def with_remedy(self, error: InputError) -> InputError:
        message = f"{error.message} {self.remedy}".strip()
        return InputError.of([replace(error.findings[0], message=message)])

    def among(self, rows: np.ndarray) -> np.ndarray:
        return np.isin(rows, np.concatenate(self.rows)) if self.rows else np.zeros(len(rows), bool)
