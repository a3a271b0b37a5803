"""Assumptions that show in when fish were lost."""

import numpy as np

from telefate.analysis.assumptions.follow_up import (
    CAUGHT,
    DEATH_SIGNS,
    LAY_STILL,
    LEFT,
    VANISHED,
    PileUp,
    date_in_words,
)
from telefate.analysis.assumptions.verdicts import RARE, Basis, Tested, graded
from telefate.vocabulary import RECEIVERS_ONLY, SEARCHES

_FEWEST_LOSSES = 4
_PILE_RATIO = 3.5  # a fishing season alone can double or treble the rate of loss
_EARLY_DAYS, _SHEDDING_DAYS = 30, 120
_DAYS_BEFORE_OPENING = 15


def tag_life(basis: Basis) -> Tested:
    """Tags last until their stated end."""
    fish = basis.observations.study.fish
    n_unstated = int(fish.loc[fish["included"], "expires"].isna().sum())
    evidence, share, is_shown = [], 0.0, False
    if n_unstated:
        evidence.append(f"{n_unstated} of {fish['included'].sum()} tags have no stated life.")
    if _is_pile(pile := basis.followed.pile_up((VANISHED,), by_age=True)):
        assert pile is not None
        share, is_shown = pile.excess.n / pile.excess.n_in_all / 2, True
        evidence.append(
            f"{pile.excess.n} of the {pile.excess.n_in_all} fish that vanished did so from "
            f"{pile.first} to {pile.last} days after release, where {pile.excess.expected:.1f} "
            "would be expected; a batch of tags may have ended."
        )
    allowance = basis.allowed_for()
    if basis.fitted:
        outcomes = basis.fitted.outcomes
        n_ended = basis.fitted.by_fish(outcomes.tag_end).sum()
        deaths = outcomes.open_harvest + outcomes.closed_harvest + outcomes.natural_death
        n_deaths = basis.fitted.by_fish(deaths).sum()
        if n_ended >= _FEWEST_LOSSES:
            share, is_shown = max(share, n_ended / (n_ended + n_deaths)), True
        evidence.append(
            f"The record model finds that about {n_ended:.0f} tags ended early in live fish, "
            f"beside {n_deaths:.0f} deaths."
        )
        allowance = (
            "The headline allows for it, as far as the records tell an ended tag from a death."
        )

    verdict = graded(share, is_shown, doubtful=0.1, fails=0.3)
    if verdict == "holds" and n_unstated > fish["included"].sum() / 10:
        verdict = "doubtful"
    return Tested(
        verdict,
        " ".join(evidence) or "Every tag has a stated life, and no losses pile up at one tag age.",
        f"A tag that ends looks like a fish that vanished, so {basis.rate_of_vanishing} is too "
        f"high. {allowance}",
        "Give battery_days or expires in the tag table, from the maker or a test of spare tags.",
    )


def release_losses(basis: Basis) -> Tested:
    """Capture and tagging kill no fish, and shed no tag, after the probation."""
    followed = basis.followed
    if not followed.losses(*DEATH_SIGNS).any():
        return Tested("untestable", "No fish was lost.")
    n_days = min(_EARLY_DAYS, len(followed.days) // 6)
    early = followed.early_excess(DEATH_SIGNS, n_days)
    what, is_shown = "were lost", early.p < RARE and early.ratio >= 1.8
    # Tags that end later would hide an early excess among all losses, but not among still tags.
    for days, rare in ((n_days, RARE), (_SHEDDING_DAYS, 3 * RARE)):
        if not is_shown and followed.losses(LAY_STILL).any():
            still = followed.early_excess((LAY_STILL,), days)
            if still.p < rare and still.ratio >= 1.5:
                early, n_days, what, is_shown = still, days, "stopped moving", True
    probation_days = basis.thresholds["probation_days"]
    return Tested(
        graded((early.n - early.expected) / len(followed.loss), is_shown, doubtful=0, fails=0.1),
        f"{early.n} fish {what} within {n_days} days of release, where the later rate would give "
        f"{early.expected:.1f}. The probation is {probation_days:g} days.",
        "Deaths from tagging and shed tags pass for natural deaths, so "
        f"{basis.rate_of_dead_tags} is too high. "
        + basis.allowed_for("The headline leaves out an excess that fades within weeks."),
        "Lengthen probation_days under [rules], or give shedding_per_yr under [estimates].",
    )


def closed_season(basis: Basis) -> Tested:
    """What is counted as harvest falls in the open season."""
    followed = basis.followed
    if followed.is_open.all():
        return Tested("untestable", "No fish was followed in a closed season.")
    signs = (VANISHED, CAUGHT) if basis.kind == SEARCHES else (CAUGHT,)
    losses = followed.losses(*signs)
    if not losses.any():
        return Tested("untestable", "No loss is counted as a harvest.")
    closed = losses * ~followed.is_open
    if basis.fitted:
        outcomes = basis.fitted.outcomes
        n_closed = basis.fitted.by_fish(outcomes.closed_harvest).sum()
        share = n_closed / (n_closed + basis.fitted.by_fish(outcomes.open_harvest).sum())
    else:
        # A fish last heard just before an opening may have been caught in it.
        ahead = np.convolve(followed.is_open, np.ones(_DAYS_BEFORE_OPENING))
        n_closed = closed[ahead[_DAYS_BEFORE_OPENING - 1 :] == 0].sum()
        share = n_closed / losses.sum()

    evidence = (
        f"{closed.sum()} of the {losses.sum()} losses that the rules count as harvest fall in "
        "the closed season."
    )
    if closed.sum() >= _FEWEST_LOSSES:
        evidence += _together(followed.days, closed)
    return Tested(
        graded(share, n_closed >= _FEWEST_LOSSES - 1, doubtful=0.1, fails=0.25),
        evidence,
        f"About {share:.0%} of the harvests behind F fall in the closed season. If they were "
        "natural deaths whose carcasses were not found, F is too high and M too low by as much.",
        "Look for a die-off or a failed receiver at that time, and give those fish another fate "
        "in a [[scenario]].",
    )


def steady_rates(basis: Basis) -> Tested:
    """One mean describes every year, and M every season."""
    followed, changes = basis.followed, []
    if followed.losses(*DEATH_SIGNS).sum() < 2 * _FEWEST_LOSSES:
        return Tested("untestable", "Too few fish were lost to compare one time with another.")
    if _is_pile(pile := followed.pile_up((*DEATH_SIGNS, LEFT), by_age=False)):
        assert pile is not None
        changes.append(
            f"{pile.excess.n} fish were lost together, from {date_in_words(pile.first)} to "
            f"{date_in_words(pile.last)}, where {pile.excess.expected:.1f} would be expected."
        )
    years = followed.dates.year
    for what, signs, among in (
        ("vanished or were caught", (VANISHED, CAUGHT), followed.is_open),
        ("stopped moving", (LAY_STILL,), True),
    ):
        by_year = {year: followed.excess(signs, years == year, among) for year in set(years)}
        year, excess = min(by_year.items(), key=lambda item: item[1].p)
        if excess.p * len(by_year) < RARE and excess.ratio >= 1.5:
            changes.append(
                f"{excess.n} fish {what} in {year}, where other years would give "
                f"{excess.expected:.1f}."
            )
    in_season = followed.excess((LAY_STILL,), followed.is_open, True)
    if in_season.p < 3 * RARE and in_season.ratio >= 1.4:
        changes.append(
            f"{in_season.n} tags stopped moving in the open season, where the closed season would "
            f"give {in_season.expected:.1f}; some may be of fish that anglers released."
        )
    effect = "The mean hides the change, and may describe no single year."
    if basis.kind != RECEIVERS_ONLY:
        effect += " Deaths after an angler's release count in M, and not in F."
    return Tested(
        "doubtful" if changes else "holds",
        " ".join(changes) or "No year, season or short spell has more losses than chance allows.",
        effect,
        "Read yearly.csv, and quote the years that matter.",
    )


def _is_pile(pile: PileUp | None) -> bool:
    if pile is None or pile.excess.n <= _FEWEST_LOSSES:
        return False
    return pile.p < RARE and pile.excess.ratio >= _PILE_RATIO


def _together(days: np.ndarray, losses: np.ndarray) -> str:
    """The shortest span that holds three quarters of the losses, if it is a short one."""
    ends = np.repeat(days, losses)
    n = int(np.ceil(0.75 * len(ends)))
    first = int((ends[n - 1 :] - ends[: len(ends) - n + 1]).argmin())
    if ends[first + n - 1] - ends[first] > len(days) / 4:
        return ""
    dates = " to ".join(date_in_words(int(day)) for day in ends[[first, first + n - 1]])
    return f" {n} of them came together, from {dates}."
