"""The order of findings: by severity, and then by how far their cause can move the rates."""

from collections.abc import Mapping

from telefate.problems import Finding

_SEVERITIES = ("error", "warning", "info")
_MANY_FISH = 0.1  # a share of the study's fish
_FAILED, _DOUBTFUL, _MANY, _OTHER = "(failed)", "(doubtful)", "(many fish)", "(any other)"
WHAT_WAS_READ = ("used", "fish_read", "account")

_ORDER = (
    # The rates are biased, or rest on the wrong fish.
    _FAILED, "none_included", "reported_never_heard", "death_not_counted", "no_movement", _MANY,
    # The rates are in doubt, or withheld.
    _DOUBTFUL, "reporting_rate", "design", "not_estimable", "models_disagree", "poor_fit",
    "rules_headline", "extrapolated", "data_end", "station_data_end",
    # Input was lost or may be misread. A check that is not listed is most likely of this kind.
    "date_order_chosen", "clock_reset", "slow_tag", "all_filtered",
    "unknown_receiver", "outside_deployment", "matches_nothing", "unused_column", "similar_column",
    "unused_file", "name_clash", "far_value", _OTHER,
    # Some fish may have the wrong fate.
    "vanished_while_deaf", "exit_deaf", "exit_open", "exit_open_for_a_time", "heard_after_death",
    "never_heard", "array_silent", "receiver_silent", "no_log", "receiver_outage", "review",
    "impossible_speed", "held_out_of_scenario", "idle_scenario",
    # Housekeeping, and doubts about what is not the headline.
    "not_converged", "near_singular", "on_bound", "no_joint_fit",
    "survival_curves", "station_on_land",
    "no_water_route", "site_features_unused", "unused_setting", "encoding_guessed", "not_checked",
    *WHAT_WAS_READ,
)  # fmt: skip
_RANKS = {check: rank for rank, check in enumerate(_ORDER)}


def by_priority(findings: list[Finding], verdicts: Mapping[str, str]) -> list[Finding]:
    """Findings of one cause come together. `verdicts` are those of the assumptions, by name."""
    causes: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        # Errors stay in the order of the work, since the first may be the cause of the rest.
        check = "" if finding.severity == "error" else finding.check
        causes.setdefault((finding.severity, check), []).append(finding)

    def place(cause: tuple[str, str]) -> tuple[int, int, float]:
        severity, check = cause
        share = max(finding.fish_share for finding in causes[cause])
        kind = {"fails": _FAILED, "doubtful": _DOUBTFUL}.get(verdicts.get(check, ""), check)
        rank = _RANKS.get(kind, _RANKS[_OTHER])
        if share >= _MANY_FISH:
            rank = min(rank, _RANKS[_MANY])
        return _SEVERITIES.index(severity), rank, -share

    return [finding for cause in sorted(causes, key=place) for finding in causes[cause]]
