"""Assumptions about fish that leave the site."""

import numpy as np
import pandas as pd

from telefate.analysis.assumptions.follow_up import LEFT, Excess, date_in_words
from telefate.analysis.assumptions.verdicts import RARE, Basis, Tested, graded
from telefate.study.periods import day_of, to_days
from telefate.vocabulary import DEATHS, OUTWARD_ROLES

_SHORTEST_TRIP_DAYS = 20
_FEWEST_TRIPS = 5
_LONGEST_RUN_MONTHS = 4


def exits(basis: Basis) -> Tested:
    """Every fish that leaves is heard leaving."""
    observations = basis.observations
    effort, gates = observations.effort, observations.array.exits
    effect = f"A fish that leaves unheard counts as dead, so {basis.rate_of_vanishing} is too high."
    remedy = (
        "Record each receiver's outages in the station table, or give exit_hearing in [estimates]."
    )
    if not effort.n_exits:
        why = "No station is an exit, so the site is taken to be closed."
        return Tested(
            "untestable", why, effect, 'If fish can leave, give stations the role "exit".'
        )

    doubts = []
    span = np.array([day_of(observations.study.start), effort.end])
    if (deaf_share := 1 - effort.exits_listening(span)[0]) >= 0.05:
        doubts.append(f"No receiver listened in {deaf_share:.0%} of the exits' time.")
    if not basis.settings.exit_hearing:
        if len(open_gates := gates.loc[~gates["closed"].fillna(True).astype(bool), "exit"]):
            doubts.append(f"Receiver ranges do not close {', '.join(open_gates)}.")
        doubts += _missed_leavers(basis)
    doubts += _silent_exits(basis)
    if not doubts:
        return Tested(
            "holds", "The exits listened throughout, and none fell silent.", effect, remedy
        )
    allowance = basis.allowed_for("The headline allows for recorded outages only.")
    return Tested("doubtful", " ".join(doubts), f"{effect} {allowance}", remedy)


def _missed_leavers(basis: Basis) -> list[str]:
    roles = [basis.observations.tracks[name].role for name in basis.evidence.index]
    before = np.concatenate([role[:-1][role[1:] == "outside"] for role in roles])
    n_missed, n_heard = (~np.isin(before, OUTWARD_ROLES)).sum(), (before == "exit").sum()
    if n_missed < 2 or n_missed < 0.1 * (n_missed + n_heard):
        return []
    return [f"{n_missed} of {n_missed + n_heard} times, a fish was heard outside but at no exit."]


def _silent_exits(basis: Basis) -> list[str]:
    """Exits that heard no fish for so long, while others did, that they may have failed."""
    followed, residences = basis.followed, basis.observations.detections.residences
    at_exits = residences[(residences["role"] == "exit") & ~residences["by_hand"]]
    days = np.floor(to_days(at_exits["first"]))
    visits = at_exits[["fish", "zone"]].assign(day=days, month=days // 30)
    visits = visits[np.isin(days, followed.days)].drop_duplicates(["fish", "zone", "month"])
    doubts = []
    for gate, here in visits.groupby("zone", observed=True)["day"]:
        elsewhere = np.sort(visits.loc[visits["zone"] != gate, "day"])
        edges = np.concatenate([followed.days[:1], np.sort(here), followed.days[-1:]])
        # The other exits show when fish were leaving. Failing those, the fish at risk do.
        if len(elsewhere) >= len(here) / 3:
            in_gap = np.diff(np.searchsorted(elsewhere, edges))
            p = (len(elsewhere) / len(visits)) ** in_gap.max()
        else:
            in_gap = np.diff(np.interp(edges, followed.days, np.cumsum(followed.at_risk)))
            p = (1 - in_gap.max() / followed.at_risk.sum()) ** len(here)
        if p * len(here) < RARE:
            first, last = (date_in_words(int(day)) for day in edges[in_gap.argmax() :][:2])
            doubts.append(
                f"{gate} heard no fish from {first} to {last}, and {len(here)} visits at other "
                "times. Its receiver may have failed, unless fish pass it only in season."
            )
    return doubts


def outside_deaths(basis: Basis) -> Tested:
    """Fish that go out and never return have emigrated, and did not die on a trip."""
    if not basis.observations.array.deployments["role"].isin(OUTWARD_ROLES).any():
        return Tested("untestable", "No station can hear a fish leave.")
    followed, fates = basis.followed, basis.draw.fates
    n_dead = int((fates["fate"].isin(DEATHS) & (fates["censor"] != "")).sum())
    n_left = int(followed.losses(LEFT).sum()) - n_dead
    trips = _trips(basis)
    evidence = (
        f"{trips['fish'].nunique()} fish went out for {_SHORTEST_TRIP_DAYS} days or more and came "
        f"back, and {max(n_left, 0)} never came back. {n_dead} were reported dead outside."
    )
    share = n_dead / max(fates["fate"].isin(DEATHS).sum(), 1) if n_dead >= 2 else 0.0
    if len(trips) >= _FEWEST_TRIPS:
        run = _in_the_run(basis, trips["month"])
        is_common = trips["fish"].nunique() >= 0.3 * len(followed.loss) and n_left >= 2
        if run and run.p < 3 * RARE:
            evidence += f" {run.n} of those that never came back left in the months of the run."
        if is_common or (run and run.p < 3 * RARE):
            share = max(share, 0.15)
    return Tested(
        graded(share, True, doubtful=0.15, fails=0.4),
        evidence,
        "The rates are those inside the site. Deaths on a trip count as emigration, so the "
        "population's mortality is higher.",
        "Put receivers outside, or give the fish that never returned a death in a [[scenario]].",
    )


def _trips(basis: Basis) -> pd.DataFrame:
    """The fish and calendar month of each departure that ended in a return."""
    fish, days = [], []
    for name in basis.evidence.index:
        track = basis.observations.tracks[name]
        inside = np.flatnonzero(~track.is_out)
        went, came = inside[:-1] + 1, inside[1:]
        is_trip = (came > went) & (track.first[came] - track.last[went] >= _SHORTEST_TRIP_DAYS)
        fish += [name] * is_trip.sum()
        days += track.day[went[is_trip]].tolist()
    months = pd.DatetimeIndex(np.array(days, "datetime64[D]")).month
    return pd.DataFrame({"fish": fish, "month": months})


def _in_the_run(basis: Basis, months: pd.Series) -> Excess | None:
    """The departures for good in the few months that most trips begin in, if there are such."""
    shares = months.value_counts(normalize=True)
    run = shares.index[: int((shares.cumsum() < 0.8).sum()) + 1]
    if len(run) > _LONGEST_RUN_MONTHS:
        return None
    return basis.followed.excess((LEFT,), basis.followed.dates.month.isin(run), True)
