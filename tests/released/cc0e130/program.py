"""A user's program, written against this release. It must run unchanged in every later one.

It works in a folder that holds stored.zip unpacked, and gives back all that it got, by name.
"""

import contextlib
import io
import json
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import telefate
from telefate.cli.app import main

JSON_COMMANDS = (
    "fit hightower tables/histories.csv --per-year 12 --m-array --bootstrap 2",
    "fit cjs tables/histories.csv --tests --profile",
    "fit known-fate tables/pairs.inp",
    "fit multistate tables/histories.csv",
    "catch-curve study/ages.csv --ages 5-8",
    "life-history --max-age 21",
    "kaplan-meier tables/times.csv",
    "returns tables/releases.csv tables/returns.csv --reporting 0.5",
    "returns tables/adults.csv --method regression",
    "movement movement/model.toml",
    "design design/plan.toml",
)


def run():
    return study() | detections() | histories() | conventional_tags() | commands()


def study():
    results = telefate.run("study")
    changes, rates = telefate.compare_scenarios("study")
    got = {
        "check": telefate.check("study"),
        "explain": telefate.explain("study", results.fates["fish"].iloc[0]),
        "compare_scenarios changes": changes,
        "compare_scenarios rates": rates,
        "manifest": results.manifest,
        "export": telefate.export("study", "export", formats=["mark", "excel", "geojson"]),
        "draw_map": [telefate.draw_map(results, "map.png")],
    }
    for path in sorted(Path("study/results").glob("*.csv")):
        got[path.name] = pd.read_csv(path)
    for name in ("fates", "detection", "rates", "scenarios", "survival", "abacus", "map"):
        getattr(telefate, f"plot_{name}")(results, Figure().subplots())
    return got


def detections():
    heard = telefate.read_detections("tables/pings.csv", timezone="UTC")
    residences = telefate.find_residences(heard)
    return {
        "read_detections": heard,
        "find_residences": residences,
        "flag_deaths": telefate.flag_deaths(residences),
    }


def histories():
    table = pd.read_csv("tables/histories.csv", dtype={"history": str})
    fits = [telefate.fit_cjs(table, model) for model in ("Phi(.) p(.)", "Phi(sex) p(.)")]
    hightower = telefate.fit_hightower(table, "F(.) M(.) p(.)", form="persistent")
    pairs = telefate.read_inp("tables/pairs.inp")
    return {
        "Fit.estimates": hightower.estimates,
        "Fit.profile": hightower.inflated(1.5).profile(),
        "Fit.yearly": hightower.yearly(12),
        "Fit.m_array": hightower.m_array,
        "read_inp": pairs,
        "fit_known_fate": telefate.fit_known_fate(pairs).estimates,
        "fit_multistate": telefate.fit_multistate(table).estimates,
        "compare_models": telefate.compare_models(fits),
        "average_models": telefate.average_models(fits),
        "likelihood_ratio_test": telefate.likelihood_ratio_test(*fits),
        "goodness_of_fit": telefate.goodness_of_fit(fits[0], 3),
        "cjs_tests": telefate.cjs_tests(table, "sex"),
        "kaplan_meier": telefate.kaplan_meier(pd.read_csv("tables/times.csv")),
        "catch_curve": telefate.catch_curve(pd.read_csv("study/ages.csv"), (5, 8)),
        "natural_mortality": telefate.natural_mortality(max_age_yr=21),
    }


def conventional_tags():
    returns = telefate.fit_returns("tables/releases.csv", "tables/returns.csv", reporting=0.5)
    regression = telefate.recovery_regression("tables/adults.csv", across_tag_loss=[0, 0.1])
    movement = telefate.fit_movement("movement/model.toml")
    got = {
        "across_reporting": returns.across_reporting([0.4, 0.6]),
        "sequential_analysis": telefate.sequential_analysis(
            "tables/juveniles.csv", m_per_yr=1.0, terminal_u=0.4
        ),
        "relative_availability": telefate.relative_availability(
            "tables/by_port.csv", "tables/effort.csv"
        ),
        "design": telefate.design("design/plan.toml", "design/results-plan"),
    }
    for fit, names in (
        (returns, ("estimates", "rates", "residuals", "goodness")),
        (regression, ("estimates", "groups", "across_tag_loss")),
        (movement, ("estimates", "cells", "impossible", "optima")),
    ):
        got |= {f"{type(fit).__name__}.{name}": getattr(fit, name) for name in names}
    return got


def commands():
    got = {}
    for line in JSON_COMMANDS:
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
            main([*line.split(), "--json"])
        got[line] = json.loads(printed.getvalue())
    return got
