"""Who is tagged, when each fish dies or leaves, and where it spends its weeks."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from telefate.simulate.bay import sarasota_bay
from telefate.simulate.clock import YEAR_DAYS, Clock
from telefate.simulate.settings import SLOT_MM, SimulationSettings

CODE_SPACE = "A69-1303"
_FIRST_CODE = 1001
_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_SWIM_DAYS = 1.0  # left between spells, to swim from one place to the next


def draw_lives(
    settings: SimulationSettings, clock: Clock, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every fish, and the spells that it spends away from its home range.

    Returns
    -------
    fish : numbered from 0: code, released, battery_days, length_mm, legal, tag_works, home_x,
        home_y, dies, cause (fishing, natural, die-off or tagging), expires, stop (the first of
        death, the battery's end and the study's), died (by then), reported, and last_spell (the
        row of `spells` that it was in at `stop`, or -1).
    spells : fish, kind (away, creek or rest), start, end (infinite for permanent emigration).
        Those of one fish never overlap. All start before its `stop`, but may end after it.
    """
    n_new = settings.n_fish - settings.n_reused_tags
    legal = np.arange(n_new + settings.n_outside_slot) < n_new
    first, first_spells = _live(
        _new_tags(len(legal), 0, settings, clock, rng), settings, clock, rng
    )
    first = first.assign(legal=legal)
    tags = _reused_tags(first, settings, clock, rng)
    second, second_spells = _live(tags, settings, clock, rng)
    fish = pd.concat([first, second.assign(legal=True)], ignore_index=True)
    second_spells["fish"] += len(first)
    spells = pd.concat([first_spells, second_spells], ignore_index=True)
    fish["length_mm"] = _lengths_mm(fish.legal.to_numpy(), rng)
    fish["last_spell"] = spell_at(spells, fish.index.to_numpy(), fish.stop.to_numpy())
    _report_carcasses(fish, spells, settings, rng)
    return fish, spells


def spell_at(spells: pd.DataFrame, fish: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The row of `spells` that each fish is in at each time, or -1."""
    asked = pd.DataFrame({"fish": fish, "time": times}).reset_index(names="query")
    pairs = asked.merge(spells[["fish", "start", "end"]].reset_index(names="spell"), on="fish")
    pairs = pairs[(pairs.start <= pairs.time) & (pairs.time < pairs.end)]
    rows = np.full(len(fish), -1)
    rows[pairs["query"]] = pairs.spell
    return rows


def kind_of(spells: pd.DataFrame, rows: np.ndarray | pd.Series) -> np.ndarray:
    """The kinds of spells by their rows; -1 is the fish's home range."""
    return np.append(spells.kind.to_numpy(dtype=object), "home")[rows]


def _new_tags(
    count: int, n_used: int, settings: SimulationSettings, clock: Clock, rng: np.random.Generator
) -> pd.DataFrame:
    days = np.floor(rng.uniform(0, settings.release_days, count))
    small = rng.random(count) < settings.small_tag_share
    return pd.DataFrame(
        {
            "code": _FIRST_CODE + n_used + np.arange(count),
            "released": clock.at_hour(days, rng.uniform(8, 17, count)),
            "battery_days": np.where(small, settings.small_tag_days, settings.battery_days),
            "new_tag": True,
        }
    )


def _reused_tags(
    fish: pd.DataFrame, settings: SimulationSettings, clock: Clock, rng: np.random.Generator
) -> pd.DataFrame:
    """The first tags that anglers return, in new fish; new tags make up any shortfall."""
    worthwhile = fish.dies + 120 < np.minimum(fish.expires, clock.end)
    donors = fish[fish.reported & fish.tag_works & worthwhile].nsmallest(
        settings.n_reused_tags, "dies"
    )
    days = np.floor(donors.dies + rng.uniform(10, 40, len(donors)))
    released = clock.at_hour(days, rng.uniform(8, 17, len(donors)))
    reused = pd.DataFrame(
        {
            "code": donors.code,
            "released": released,
            "battery_days": (donors.expires - released).astype(int),
            "new_tag": False,
        }
    )
    new = _new_tags(settings.n_reused_tags - len(donors), len(fish), settings, clock, rng)
    return pd.concat([reused, new], ignore_index=True)


def _live(
    tags: pd.DataFrame, settings: SimulationSettings, clock: Clock, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    count = len(tags)
    released = tags.released.to_numpy()
    mishap = rng.random(count)
    deaths = _death_times(released, settings, clock, rng)
    deaths["tagging"] = np.where(
        mishap < settings.tagging_death_share, released + rng.uniform(0.2, 7, count), np.inf
    )
    times = np.column_stack(list(deaths.values()))
    home_x, home_y = _homes(count, rng).T
    fish = tags.drop(columns="new_tag").assign(
        tag_works=~tags.new_tag | (mishap < 1 - settings.failed_tag_share),
        home_x=home_x,
        home_y=home_y,
        dies=times.min(axis=1),
        cause=np.array(list(deaths))[times.argmin(axis=1)],
        expires=released + tags.battery_days,
    )
    fish["stop"] = np.minimum(fish[["dies", "expires"]].min(axis=1), clock.end)
    fish["died"] = fish.dies == fish.stop
    spells = _spells(fish, settings, clock, rng)
    where = kind_of(spells, spell_at(spells, np.arange(count), fish.stop.to_numpy()))
    caught_inside = fish.died & (fish.cause == "fishing") & (where != "away")
    fish["reported"] = caught_inside & (rng.random(count) < settings.reporting_rate)
    return fish, spells


def _homes(count: int, rng: np.random.Generator) -> np.ndarray:
    """Snook keep to shores, so the narrow south of the bay holds more than its area suggests."""
    spots = sarasota_bay().open_water
    _, band, n_in_band = np.unique(spots[:, 1] // 2000, return_inverse=True, return_counts=True)
    weights = 1 / np.sqrt(n_in_band[band])
    return rng.choice(spots, count, p=weights / weights.sum())


def _death_times(
    released: np.ndarray, settings: SimulationSettings, clock: Clock, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """When each cause would kill each fish if it acted alone; the earliest one does."""
    edges, months = clock.months()
    open_days = _MONTH_DAYS[np.unique(settings.open_months) - 1].sum()
    f_per_day = np.isin(months, settings.open_months) * settings.f_per_yr / open_days
    deaths = {
        "fishing": _first_event(released, edges, f_per_day, rng),
        "natural": _steady_event(released, settings.m_per_yr, clock, rng),
    }
    if die_off := settings.die_off:
        span = np.array([clock.midnight(die_off.start), clock.midnight(die_off.end + timedelta(1))])
        per_day = -np.log1p(-die_off.killed_share) / np.diff(span)
        deaths["die-off"] = _first_event(released, span, per_day, rng)
    return deaths


def _first_event(
    since: np.ndarray, edges: np.ndarray, per_day: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Event times under a hazard that is constant between edges and zero beyond them."""
    cumulative = np.append(0, np.cumsum(per_day * np.diff(edges)))
    reached = np.interp(since, edges, cumulative) + rng.exponential(size=len(since))
    return np.interp(reached, cumulative, edges, right=np.inf)


def _steady_event(
    since: np.ndarray, per_yr: float, clock: Clock, rng: np.random.Generator
) -> np.ndarray:
    return _first_event(since, np.array([0, clock.end]), np.array([per_yr / YEAR_DAYS]), rng)


def _spells(
    fish: pd.DataFrame, settings: SimulationSettings, clock: Clock, rng: np.random.Generator
) -> pd.DataFrame:
    leaves = _steady_event(fish.released.to_numpy(), settings.e_per_yr, clock, rng)
    wishes = _wished_spells(len(fish), settings, clock, rng)
    free_from = (fish.released + _SWIM_DAYS).to_numpy(copy=True)
    rows = []
    for who, kind, start, end in wishes:
        if not free_from[who] < start < leaves[who] - 2 * _SWIM_DAYS:
            continue
        if kind == "away" and end > leaves[who]:  # already outside: it just never comes back
            end = leaves[who] = np.inf
        else:
            end = min(end, leaves[who] - _SWIM_DAYS)
        rows.append((who, kind, start, end))
        free_from[who] = end + _SWIM_DAYS
    rows += [(who, "away", day, np.inf) for who, day in enumerate(leaves) if day < np.inf]
    spells = pd.DataFrame(rows, columns=["fish", "kind", "start", "end"])
    spells = spells.astype({"fish": int, "kind": str, "start": float, "end": float})
    return spells[spells.start < fish.stop.to_numpy()[spells.fish]].reset_index(drop=True)


def _wished_spells(
    count: int, settings: SimulationSettings, clock: Clock, rng: np.random.Generator
) -> list[tuple[int, str, float, float]]:
    """Trips, rests and creek winters in order of their starts, some of them overlapping."""
    wishes: list[tuple[int, str, float, float]] = []
    for kind, per_yr, (shortest, longest) in [
        ("away", settings.trips_per_yr, (2, 120)),
        ("rest", settings.rests_per_yr, (14, 35)),
    ]:
        who = np.repeat(np.arange(count), rng.poisson(per_yr * clock.end / YEAR_DAYS, count))
        start = rng.uniform(0, clock.end, len(who))
        end = start + np.exp(rng.uniform(np.log(shortest), np.log(longest), len(who)))
        wishes += zip(who, [kind] * len(who), start, end, strict=True)
    for year in range(settings.start.year - 1, settings.end.year + 1):
        who = np.flatnonzero(rng.random(count) < settings.creek_winter_share)
        start = clock.midnight(date(year, 12, 1)) + rng.uniform(0, 45, len(who))
        end = start + rng.uniform(30, 100, len(who))
        wishes += zip(who, ["creek"] * len(who), start, end, strict=True)
    return sorted(wishes, key=lambda wish: wish[2])


def _lengths_mm(legal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    shortest, longest = SLOT_MM
    count = len(legal)
    within = np.round(rng.triangular(shortest, shortest + 30, longest, count)).astype(int)
    under = shortest - rng.integers(1, 60, count)
    over = longest + rng.integers(1, 150, count)
    return np.where(legal, within, np.where(rng.random(count) < 7 / 12, under, over))


def _report_carcasses(
    fish: pd.DataFrame, spells: pd.DataFrame, settings: SimulationSettings, rng: np.random.Generator
) -> None:
    if settings.die_off:
        inside = kind_of(spells, fish.last_spell) != "away"
        victims = fish.died & (fish.cause == "die-off") & inside & fish.legal & fish.tag_works
        picked_up = rng.permutation(fish.index[victims])[: settings.die_off.n_carcasses]
        fish.loc[picked_up, "reported"] = True
