"""Every check that needs the logs."""

from telefate.checks import fish, receivers
from telefate.checks.account import account_of_rows
from telefate.fates.observations import Observations
from telefate.problems import Finding


def check_logs(observations: Observations) -> list[Finding]:
    """What the logs show about receivers and fish, and last the account of their rows."""
    return [
        *receivers.outages(observations),
        *receivers.stopped_logs(observations),
        *receivers.silences(observations),
        *receivers.missing_logs(observations),
        *receivers.completeness(observations),
        *fish.never_heard(observations),
        *fish.all_filtered(observations),
        *fish.impossible_speeds(observations),
        *fish.unrouted_moves(observations),
        *fish.count_of_fish(observations),
        *account_of_rows(observations.detections.account),
    ]
