"""Fates and yearly rates against simulated truth, from raw downloads through the pipeline.

    python benchmarks/calibration.py [--studies 500] [--hard-studies 100] [--keep FILE] [WORLD ...]

Each world of 300 fish is simulated ping by ping, written as raw files and read back. It then serves
several designs, by withholding its searches or its reports, and five studies of 60 fish, by
splitting its fish. `--keep` adds each world's rows to a CSV file, so that a stopped run resumes.
To save a fifth of the time, the multistate model is restarted only where it fails to converge.
"""

import argparse
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.fitting import fit_draw
from telefate.analysis.imputation import average_draws
from telefate.analysis.methods import MULTISTATE, RECORD, leading_model, method_by_rules
from telefate.analysis.summary import headline, is_by_record
from telefate.analysis.yearly import MEAN_YEAR
from telefate.fates.observations import gather_observations
from telefate.fates.rule_files import load_rules
from telefate.fates.scenarios import judge_by_rules
from telefate.fates.thresholds import suit_thresholds
from telefate.geometry.roles import build_array
from telefate.ingest.reduce import reduce_downloads
from telefate.simulate.settings import DieOff, SimulationSettings
from telefate.simulate.study import simulate_study
from telefate.study.load import load_study
from telefate.study.settings import EstimatesSection, RulesSection
from telefate.vocabulary import BASELINE, REWARD_TAGS

PARTS = 5
# Whether it has searches, the share of harvests reported, and its settings.
DESIGNS = {
    "receivers only": (False, 0, {}),
    "reward tags": (False, 1, {"design": REWARD_TAGS}),
    "searches": (True, 0, {}),
    "both": (True, 0.5, {}),
    "searches, 80% heard is set": (True, 0, {"exit_hearing": 0.8}),
    "both, all reported is set": (True, 1, {"reporting_rate": 1.0}),
}
DIE_OFF = {"start": date(2018, 7, 1), "end": date(2018, 8, 31), "killed_share": 0.3}
MAIN_WORLD = "p 0.9"
WORLDS = {
    MAIN_WORLD: ({}, list(DESIGNS)[:4]),
    "p 0.99": ({"monthly_p": 0.99}, ["searches"]),
    "p 0.75": ({"monthly_p": 0.75}, ["searches"]),
    "exits miss 20%": ({"exit_hearing_chance": 0.8}, ["searches", "searches, 80% heard is set"]),
    "half of dead tags unfindable": (
        {"dead_unfindable_share": 0.5},
        ["searches", "both, all reported is set"],
    ),
    "die-off, tags gone": (
        {"die_off": DieOff(**DIE_OFF)},
        ["searches", "both, all reported is set"],
    ),
}


def one_world(name: str, seed: int, with_parts: bool) -> pd.DataFrame:
    changes, designs = WORLDS[name]
    world = SimulationSettings(
        **{"monthly_p": 0.9, "reporting_rate": 1.0, "download_days": 9999} | changes
    )
    with tempfile.TemporaryDirectory() as scratch:
        truth = simulate_study(Path(scratch), world, seed).set_index("fish")
        study = load_study(Path(scratch))
        array = build_array(study)
        reduced = reduce_downloads(study, array)
    random, rows = np.random.default_rng(seed), []
    parts = np.split(random.permutation(truth.index), PARTS) if with_parts else []
    for fish in [truth.index, *parts]:
        by_searching = {}
        for design in designs:
            has_searches, reported, settings = DESIGNS[design]
            if has_searches not in by_searching:
                by_searching[has_searches] = observations_of(
                    study, array, reduced, fish, has_searches
                )
            observations = as_designed(by_searching[has_searches], random, reported, settings)
            keys = {"world": name, "seed": seed, "design": design, "fish": len(fish)}
            rows += [keys | row for row in judge(observations, world, truth.loc[fish])]
    return pd.DataFrame(rows)


def observations_of(study, array, reduced, fish, has_searches):
    """The study of these fish alone, with or without its hand tracking."""
    kept = reduced.residences["fish"].isin(fish) & (has_searches | ~reduced.residences["by_hand"])
    searches = reduced.search_days if has_searches else reduced.search_days[:0]
    reduced = replace(reduced, residences=reduced.residences[kept], search_days=searches)
    tagged, reports = (table[table["fish"].isin(fish)] for table in (study.fish, study.reports))
    return gather_observations(replace(study, fish=tagged, reports=reports), array, reduced)


def as_designed(observations, random, reported, settings):
    rules = RulesSection(use="reward") if settings.get("design") == REWARD_TAGS else RulesSection()
    changed = observations.study.settings.model_copy(
        update={"rules": rules, "estimates": EstimatesSection(**settings)}
    )
    reports = observations.study.reports[random.random(len(observations.study.reports)) < reported]
    return replace(
        observations, study=replace(observations.study, settings=changed, reports=reports)
    )


def judge(observations, world, truth):
    """Each method's rates against the truth."""
    rules, _ = suit_thresholds(load_rules(observations.study), observations)
    scenario = judge_by_rules(BASELINE, observations, rules)
    analysis = ScenarioAnalysis.of(observations, scenario)
    settled = truth["fate"][truth["settled"]]
    right = (scenario.fates["fate"][settled.index] == settled).mean()
    # Two years cover July and August, so the mean year holds half of a die-off.
    m = world.m_per_yr - (np.log1p(-world.die_off.killed_share) / 2 if world.die_off else 0)
    true = {"Z": world.f_per_yr + m}
    if not analysis.occasions.z_only_reason:
        true |= {"F": world.f_per_yr, "M": m}
    for name, rates in rates_by_method(analysis):
        for row in rates:
            if row.parameter in true:
                value = true[row.parameter]
                yield {
                    "method": name,
                    "parameter": row.parameter,
                    "fates_right": right,
                    "bias": row.estimate / value - 1,
                    "covered": row.lower <= value <= row.upper,
                }


def rates_by_method(analysis):
    """The mean year by the record model, by the rules' model and by the multistate model."""
    occasions, draws = analysis.occasions, analysis.draws()
    table = headline(analysis, draws, analysis.scenario.fates).table
    if not is_by_record(analysis):  # the headline fell back on the rules, which counts as a failure
        table[["estimate", "lower", "upper"]] = np.nan
    yield RECORD, table.itertuples()
    for name, method in (("rules", method_by_rules(occasions)), (MULTISTATE.name, MULTISTATE)):
        model = leading_model(method, occasions)
        fits = [fit_draw(draw, method, model, restarts=name == "rules") for draw in draws]
        rates = average_draws([fitted.per_year for fitted in fits])
        yield name, [row for row in rates if row.label == MEAN_YEAR]


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """A fit that gave no estimate counts as not covering."""
    return rows.groupby(["world", "design", "fish", "method", "parameter"]).agg(
        studies=("bias", "size"),
        failed=("bias", lambda bias: bias.isna().sum()),
        fates_right=("fates_right", "mean"),
        bias=("bias", "mean"),
        bias_se=("bias", "sem"),
        coverage=("covered", "mean"),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "worlds", nargs="*", default=list(WORLDS), help=", ".join(WORLDS).replace("%", "%%")
    )
    parser.add_argument("--studies", type=int, default=500)
    parser.add_argument("--hard-studies", type=int, default=100)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    tables = [pd.read_csv(options.keep)] if options.keep and options.keep.exists() else []
    done = {(row.world, row.seed) for table in tables for row in table.itertuples()}
    counts = {
        w: options.studies if w == MAIN_WORLD else options.hard_studies for w in options.worlds
    }
    jobs = [(w, seed, seed % PARTS == 0) for w, n in counts.items() for seed in range(n)]
    jobs = sorted(
        (job for job in jobs if job[:2] not in done), key=lambda job: job[1] / counts[job[0]]
    )
    with ProcessPoolExecutor() as pool:
        for table in pool.map(one_world, *zip(*jobs, strict=True)) if jobs else []:
            if options.keep:
                table.to_csv(options.keep, mode="a", header=not tables, index=False)
            tables.append(table)
    summary = summarise(pd.concat(tables)).reset_index()
    print(summary.to_string(index=False, float_format="{:.1%}".format))
    is_headline = summary["method"].isin([RECORD, "rules"])
    main_world = summary[(summary["world"] == MAIN_WORLD) & is_headline]
    is_biased = (main_world["fish"] == 300) & (main_world["bias"].abs() >= 0.05)
    return int((is_biased | ~main_world["coverage"].between(0.92, 0.98)).any())


if __name__ == "__main__":
    sys.exit(main())
