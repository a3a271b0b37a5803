"""What each kind of table holds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schema:
    """The columns of one kind of table, and whether users may name others."""

    section: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    has_covariates: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return self.required + self.optional
