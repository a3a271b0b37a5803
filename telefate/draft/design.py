"""The rules and the design that suit a study's evidence, each with its reason."""

from dataclasses import dataclass, field

import pandas as pd

from telefate.draft.hints import hint
from telefate.draft.lines import Line, offer, setting

# If more first signals than this are gone at the next find, one signal is no proof of death.
_OFTEN_UNDONE = 0.1
_FEWEST_SIGNALS = 10
_SELDOM_DAYS = 60


@dataclass
class Evidence:
    """`fixes` has tag, time and mortality; `headers` are those of the tags and the reports."""

    has_receivers: bool
    fixes: pd.DataFrame
    has_harvests: bool = False
    headers: list[str] = field(default_factory=list)

    @property
    def reward_column(self) -> str:
        return next((name for name in self.headers if hint(name, "reward")), "")

    @property
    def is_hand_only(self) -> bool:
        return len(self.fixes) > 0 and not self.has_receivers

    @property
    def suits_rewards(self) -> bool:
        """With both receivers and searches, harvest is known without trusting the reports."""
        has_both = self.has_receivers and len(self.fixes) > 0
        return bool(self.reward_column) and self.has_harvests and not has_both


def rule_lines(evidence: Evidence) -> list[Line]:
    return [_rule_set(evidence), *_signal_lines(evidence.fixes)]


def _rule_set(evidence: Evidence) -> Line:
    if evidence.suits_rewards:
        note = f"the column {evidence.reward_column} shows reward tags, so reports give the harvest"
        return setting("use", "reward", note, "CHECK")
    if evidence.has_receivers and len(evidence.fixes):
        note = "searches find dead tags, so a fish that vanishes among receivers was harvested"
        return setting("use", "hightower", note, "CHECK")
    if evidence.has_harvests:
        note = 'nothing shows reward tags. If nearly all harvests were reported, write "reward"'
        return setting("use", "hightower", note, "CHECK")
    if evidence.has_receivers:
        return setting(
            "use", "hightower", "with no searches or reported harvests, this gives Z only"
        )
    if evidence.is_hand_only:
        return setting("use", "hightower", "searches find dead tags, by stillness or by a signal")
    return setting("use", "hightower", 'needs searches for dead tags; "reward" needs reports')


def _signal_lines(fixes: pd.DataFrame) -> list[Line]:
    signals = fixes.dropna(subset="mortality").sort_values("time")
    by_day = signals.groupby(["tag", signals["time"].dt.normalize()])["mortality"].max()
    is_first = (by_day == 1) & (by_day.groupby("tag").cumsum() == 1)
    following = by_day.groupby("tag").shift(-1)[is_first].dropna()
    undone = int((following == 0).sum())
    if len(following) < _FEWEST_SIGNALS or undone <= _OFTEN_UNDONE * len(following):
        return []
    note = f"{undone:,} of {len(following):,} first mortality signals were gone at the next find"
    return [setting("signal_finds", 2, note, "CHECK")]


def estimate_lines(evidence: Evidence) -> list[Line]:
    lines = []
    if evidence.suits_rewards:
        note = "the share of harvests that are reported. Until it is given, all are taken to be"
        lines.append(offer("reporting_rate", 0.9, note))
    elif evidence.is_hand_only:
        note = "Z only: no receiver watches an exit, so a fish that vanishes may have left"
        lines.append(setting("design", "receivers", f"{note}. Remove this if none can", "CHECK"))
    if species := next((name for name in evidence.headers if hint(name, "species")), ""):
        lines.append(offer("by", species, "for the rates of each", ""))
    return lines


def step_line(evidence: Evidence) -> Line:
    days = evidence.fixes.assign(time=evidence.fixes["time"].dt.normalize())
    days = days.drop_duplicates(["tag", "time"]).sort_values("time")
    gap_days = (days.groupby("tag")["time"].diff() / pd.Timedelta(days=1)).median()
    if evidence.is_hand_only and gap_days > _SELDOM_DAYS:
        return setting("step", "quarter", f"a fish was found about every {gap_days:.0f} days")
    return offer("step", "month", "or day, week, quarter, year", "")
