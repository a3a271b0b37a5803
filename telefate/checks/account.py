"""What became of every row read."""

import pandas as pd

from telefate.problems import Finding

_KEPT = ["used", "duplicate", "false"]


def account_of_rows(account: pd.DataFrame) -> list[Finding]:
    """The totals of `ReducedDetections.account`, in one sentence."""
    totals = account.drop(columns=["file", "format"]).sum()
    aside = totals.drop(["rows", *_KEPT])
    kept = ", ".join(f"{totals[name]:,} {name}" for name in _KEPT)
    reasons = ", ".join(f"{n:,} {reason}" for reason, n in aside.items() if n)
    why = f" ({reasons})" if reasons else ""
    message = (
        f"{totals['rows']:,} rows read from {len(account):,} log(s): {kept}, "
        f"{aside.sum():,} set aside{why}."
    )
    return [Finding("info", "account", message)]
