"""Every check that needs the logs."""

from telefate.checks import fish, receivers
from telefate.checks.account import account_of_rows
from telefate.fates.evidence import Case
from telefate.ingest.reduced import Record
from telefate.problems import Finding


def check_record(case: Case, record: Record) -> list[Finding]:
    """What the logs show about receivers and fish, and last the account of their rows."""
    return [
        *receivers.outages(case),
        *receivers.stopped_logs(case),
        *receivers.silences(case),
        *receivers.missing_logs(case, record),
        *receivers.completeness(case, record),
        *fish.never_heard(case),
        *fish.impossible_speeds(case),
        *fish.unrouted_moves(case),
        *account_of_rows(record.account),
    ]
