"""Bias and coverage of the headline on realistic simulated fish, and whether a miss is warned of.

    python benchmarks/real_fish.py [SWITCH[+SWITCH] ...] [--designs searches reward] [--fish 80 500]
        [--seeds 20] [--keep FILE] [--workers N] [--world PATH]

Each world is simulated once, and analysed from raw files in each design. `--keep` adds each world's
rows to a CSV file, so that a stopped run resumes; with `--seeds 0`, that file is only summarised.
`--world` names another simulator: a Python file with `SWITCHES`, `ALL` (switches joined by +),
`simulate(switches, fish, seed)`, `realised(world)` for the true rates, and `write(world, folder)`,
which makes truth.csv and a study folder for each design.
"""

import argparse
import os
import runpy
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple, get_args

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pandas as pd

from telefate import TelefateWarning
from telefate.pipeline import analyse
from telefate.simulate.lake.settings import IN_ALL, SWITCHES, settings_for
from telefate.simulate.lake.study import draw_lake
from telefate.simulate.study import write_files
from telefate.vocabulary import ALL_FISH, BASELINE, CAUSES, RECEIVERS_ONLY, StudyKind, counts_as

RATES = ["F", "M", "Z"]
DESIGNS = list(get_args(StudyKind))
CLEAN = "base"
# With searches, the headline must be right on these. On the others it may warn instead.
MUST_BE_RIGHT = [
    "base", "home", "dormant", "far_days", "fix_error", "post_release",
    "f_trend", "die_off", "tag_fail", "life_short", "no_battery", "hetero",
]  # fmt: skip
# The assumptions that each switch breaks. A switch that breaks none must be covered.
RIGHT_TO_DOUBT = {
    "base": [],
    "end_june": [],
    "end_sept": [],
    "staggered": [],
    "noted": [],
    "home": ["stillness"],
    "sedentary": ["stillness", "silence"],
    "dormant": ["stillness", "silence"],
    "hetero": ["silence"],
    "summer_drop": ["silence"],
    "spawn_exit": ["exits", "outside_deaths"],
    "spawn_kill": ["outside_deaths"],
    "spawn_hidden": ["silence", "exits"],
    "rx_fail": ["silence"],
    "exit_fail": ["exits"],
    "rx_removed": ["silence"],
    "search_irregular": ["search_coverage"],
    "search_part": ["search_coverage"],
    "search_random_half": ["search_coverage"],
    "tag_fail": ["tag_life", "closed_season"],
    "life_short": ["tag_life"],
    "life_long": ["tag_life"],
    "no_battery": ["tag_life"],
    "shed": ["release_losses"],
    "predation": ["stillness"],
    "post_release": ["release_losses"],
    "catch_release": ["steady_rates", "reports"],  # what looks like M follows the fishing season
    "report_half": ["reports"],
    "f_trend": ["steady_rates"],
    "summer_M": ["steady_rates"],
    "die_off": ["steady_rates"],
    "far_days": ["ranges"],
    "fix_error": ["ranges"],
    "drift": ["stillness", "ranges"],
    "overlap": [],
    "range_understated": ["ranges"],
    "signal": [],
    "misread_signal": ["stillness"],
    "daily_cycle": [],
}
STUDY = ["simulator", "switch", "design", "fish", "seed"]


class World(NamedTuple):
    """One simulation, and the designs still to be run on it."""

    outside: Path | None
    switch: str
    fish: int
    seed: int
    designs: list[str]


@cache
def load(outside: Path) -> dict:
    return runpy.run_path(str(outside))


def name_of(outside: Path | None) -> str:
    return outside.stem if outside else "telefate"


def switches_of(outside: Path | None) -> tuple[list[str], list[str]]:
    """A simulator's switches, and those of them that make up `all`."""
    if outside is None:
        return list(SWITCHES), list(IN_ALL)
    return list(load(outside)["SWITCHES"]), load(outside)["ALL"].split("+")


def write_world(world: World, folder: Path) -> tuple[pd.Series, dict[str, float]]:
    """Write a folder for each design. Returns each fish's true fate, and the true rates."""
    if world.outside is None:
        lake = draw_lake(settings_for(world.switch, {"fish": world.fish}), world.seed)
        for design in world.designs:
            write_files(folder / design, lake.files[design])
        rates = lake.rates.set_index("parameter")["realised"]
        return lake.fates.set_index("fish")["fate"], rates.to_dict()
    simulator = load(world.outside)
    simulated = simulator["simulate"](world.switch, world.fish, world.seed)
    simulator["write"](simulated, folder)
    fates = pd.read_csv(folder / "truth.csv", index_col="fish")["fate"]
    return fates, simulator["realised"](simulated)


def run_world(world: World) -> pd.DataFrame:
    """One row for each design and rate."""
    tables = []
    with tempfile.TemporaryDirectory() as scratch:
        fates, rates = write_world(world, Path(scratch))
        for design in world.designs:
            keys = (name_of(world.outside), world.switch, design, world.fish, world.seed)
            truth = pd.DataFrame(dict(zip(STUDY, keys, strict=True)) | {"parameter": RATES})
            truth["truth"] = [rates[name] for name in RATES]
            tables.append(truth.join(run_study(Path(scratch) / design, fates), on="parameter"))
    return pd.concat(tables)


def run_study(folder: Path, true_fates: pd.Series) -> pd.DataFrame:
    """By rate. A run that stops keeps its rows, with the error and no estimates."""
    headline = ["estimate", "lower", "upper", "method"]
    columns = [*headline, "doubted", "fates", "flagged", "wrong", "wrong_flagged", "seconds"]
    began = time.process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TelefateWarning)
            results = analyse(folder, headline_only=True)
    except Exception as error:
        return pd.DataFrame(index=RATES, columns=columns, dtype=float).assign(error=repr(error))
    summary = results.summary
    summary = summary[(summary["scenario"] == BASELINE) & (summary["group"] == ALL_FISH)]
    rows = summary.set_index("parameter").reindex(RATES)
    rows = rows.assign(
        doubted=" ".join(doubted_in(results)),
        **score_fates(results.fates, true_fates),
        seconds=round(time.process_time() - began, 2),
    )
    return rows[columns].assign(error="")


def doubted_in(results) -> list[str]:
    assumptions = getattr(results, "assumptions", None)
    if assumptions is None:
        return []
    is_doubted = assumptions["verdict"].isin(["doubtful", "fails"])
    return sorted(set(assumptions.loc[is_doubted, "assumption"]))


def score_fates(fates: pd.DataFrame, truth: pd.Series) -> dict[str, float]:
    """The share of fates flagged for review, and how many are wrong."""
    fates = fates[fates["scenario"] == BASELINE].set_index("fish")
    is_wrong = pd.Series({fish: not is_right(f, truth[fish]) for fish, f in fates["fate"].items()})
    return {
        "fates": len(fates),
        "flagged": fates["review"].mean(),
        "wrong": is_wrong.sum(),
        "wrong_flagged": (is_wrong & fates["review"]).sum(),
    }


def is_right(fate: str, true_fate: str) -> bool:
    if fate == "excluded":  # which says nothing of what became of the fish
        return True
    if fate == "lost":
        return true_fate in CAUSES
    if fate == "censored":
        return true_fate == "alive"
    return counts_as(fate) == true_fate


def score(rows: pd.DataFrame, in_all: list[str]) -> pd.DataFrame:
    """Add whether each interval covers the truth, and whether the run warned.

    Receivers alone need not give F or M. Any other rate that is withheld counts as a miss.
    """
    is_due = (rows["design"] != RECEIVERS_ONLY) | (rows["parameter"] == "Z")
    rows = rows[is_due | rows["estimate"].notna()]
    doubted = [set(names.split()) for names in rows["doubted"].astype("string").fillna("")]
    right = [right_to_doubt(switch, in_all) for switch in rows["switch"]]
    doubts_right = [bool(one & other) for one, other in zip(doubted, right, strict=True)]
    covers = (rows["lower"] <= rows["truth"]) & (rows["truth"] <= rows["upper"])
    return rows.assign(
        covers=covers,
        covers_or_doubts=covers | pd.Series(doubts_right, index=rows.index),
        doubts_any=[bool(names) for names in doubted],
        withheld=rows["estimate"].isna(),
    )


def right_to_doubt(switch: str, in_all: list[str]) -> set[str]:
    names = in_all if switch == "all" else switch.split("+")
    return {assumption for name in names for assumption in RIGHT_TO_DOUBT[name]}


def by_run(scored: pd.DataFrame) -> pd.DataFrame:
    """A run covers only if all of its intervals do."""
    firsts = ["doubts_any", "flagged", "wrong", "wrong_flagged"]
    runs = scored.groupby(STUDY, sort=False)
    return runs.agg(
        covers_or_doubts=("covers_or_doubts", "all"),
        withheld=("withheld", "any"),
        **{name: (name, "first") for name in firsts},
    ).reset_index()


def mean_bias(scored: pd.DataFrame, keys: list[str]) -> pd.Series:
    """A ratio of means, as one study's ratio is wild where few fish died."""
    means = scored.dropna(subset="estimate").groupby(keys)[["estimate", "truth"]].mean()
    return means["estimate"] / means["truth"] - 1


def summarise(scored: pd.DataFrame) -> pd.DataFrame:
    keys = ["switch", "design", "fish"]
    rates = scored.groupby([*keys, "parameter"])[["covers"]].mean()
    rates.insert(0, "bias", mean_bias(scored, [*keys, "parameter"]))
    rates = rates.unstack("parameter")
    rates.columns = [f"{measure}_{rate}" for measure, rate in rates.columns]
    runs = by_run(scored).groupby(keys)
    table = runs.size().to_frame("runs").join(rates)
    table["intervals_ok"] = scored.groupby(keys)["covers_or_doubts"].mean()
    table["runs_ok"] = runs["covers_or_doubts"].mean()
    return table.join(runs[["doubts_any", "withheld", "flagged"]].mean()).reset_index()


def targets(scored: pd.DataFrame) -> pd.DataFrame:
    """Each target that these runs bear on, with its value and whether that meets it."""
    found = []
    core = scored[scored["switch"].isin(MUST_BE_RIGHT) & (scored["design"] == "searches")]
    core = core[core["parameter"] != "Z"]
    for rate, estimates in core.dropna(subset="estimate").groupby("parameter"):
        bias = mean_bias(estimates, ["switch"])
        worst = bias.abs().idxmax()
        label = f"searches, first twelve: worst bias of {rate} ({worst}), within 10%"
        found.append((label, bias[worst], abs(bias[worst]) <= 0.1))
    for (rate, fish), share in core.groupby(["parameter", "fish"])["covers"].mean().items():
        label = f"searches, first twelve: coverage of {rate} with {fish} fish, at least 90%"
        found.append((label, share, share >= 0.9))

    runs = by_run(scored)
    others = runs[~runs["switch"].isin(MUST_BE_RIGHT)]
    for design, in_design in others.groupby("design"):
        shares = in_design.groupby("switch")["covers_or_doubts"].mean()
        pooled = in_design["covers_or_doubts"].mean()
        label = f"{design}, other switches: runs that cover or rightly doubt, at least 90%"
        found.append((f"{label}, pooled", pooled, pooled >= 0.9))
        found.append((f"{label}, worst ({shares.idxmin()})", shares.min(), shares.min() >= 0.9))
    for design, clean in runs[runs["switch"] == CLEAN].groupby("design"):
        doubting, flagged = clean["doubts_any"].mean(), clean["flagged"].mean()
        found.append((f"{design}, clean: runs that doubt, at most 10%", doubting, doubting <= 0.1))
        found.append((f"{design}, clean: fates flagged, at most 20%", flagged, flagged <= 0.2))
        if clean["wrong"].sum():
            held = clean["wrong_flagged"].sum() / clean["wrong"].sum()
            found.append((f"{design}, clean: wrong fates flagged, over 50%", held, held > 0.5))
    return pd.DataFrame(found, columns=["target", "value", "met"])


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("switches", nargs="*", help="default: every one; `twelve`: the first 12")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=DESIGNS)
    parser.add_argument("--fish", nargs="+", type=int, default=[80, 500])
    parser.add_argument("--seeds", type=int, default=20, help="how many, counting from 1")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--world", type=Path)
    options = parser.parse_args()
    known, _ = switches_of(options.world)
    # `noted` does nothing until a receiver fails.
    every = ["rx_fail+noted" if name == "noted" else name for name in [*known, "all"]]
    asked = [MUST_BE_RIGHT if name == "twelve" else [name] for name in options.switches]
    options.switches = [name for names in asked for name in names] or every
    parts = {part for name in options.switches if name != "all" for part in name.split("+")}
    if unknown := parts - (set(known) & set(RIGHT_TO_DOUBT)):
        parser.error(f"no such switch in the simulator and in RIGHT_TO_DOUBT: {sorted(unknown)}")
    return options


def worlds_to_run(options: argparse.Namespace, kept: list[pd.DataFrame]) -> list[World]:
    """Seed by seed, so that a stopped run has some of everything."""
    done = {keys for table in kept for keys in table[STUDY].itertuples(index=False, name=None)}
    name, worlds = name_of(options.world), []
    for seed, switch, fish in product(range(1, options.seeds + 1), options.switches, options.fish):
        if left := [one for one in options.designs if (name, switch, one, fish, seed) not in done]:
            worlds.append(World(options.world, switch, fish, seed, left))
    return worlds


def run_worlds(worlds: list[World], workers: int):
    if workers == 1:
        yield from map(run_world, worlds)
        return
    pool = ProcessPoolExecutor(workers)
    try:
        for finished in as_completed([pool.submit(run_world, world) for world in worlds]):
            yield finished.result()
    finally:
        pool.shutdown(cancel_futures=True)


def main() -> int:
    options = read_options()
    tables = [pd.read_csv(options.keep)] if options.keep and options.keep.exists() else []
    for table in run_worlds(worlds_to_run(options, tables), options.workers):
        if options.keep:
            table.to_csv(options.keep, mode="a", header=not tables, index=False)
        tables.append(table)
    if not tables:
        sys.exit("Nothing was run or kept, so there is nothing to summarise.")
    rows = pd.concat(tables, ignore_index=True)
    is_asked = rows["switch"].isin(options.switches) & rows["design"].isin(options.designs)
    is_asked &= rows["fish"].isin(options.fish) & (rows["simulator"] == name_of(options.world))
    rows = rows[is_asked]

    scored = score(rows, in_all=switches_of(options.world)[1])
    print(summarise(scored).to_string(index=False, float_format="{:.0%}".format, na_rep=""))
    print("\nok: covers the truth, or doubts an assumption that the switch breaks.\n")
    met = targets(scored)
    for target in met.itertuples():
        print(f"{'met   ' if target.met else 'MISSED'} {target.value:7.1%}  {target.target}")
    stopped = rows[rows["error"].astype("string").fillna("") != ""].drop_duplicates(STUDY)
    for run in stopped.itertuples():
        print(f"STOPPED {run.switch}, {run.design}, {run.fish} fish, seed {run.seed}: {run.error}")
    return int(len(stopped) > 0 or not met["met"].all())


if __name__ == "__main__":
    sys.exit(main())
