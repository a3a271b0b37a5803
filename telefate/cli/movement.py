"""The command for tags recovered in several areas."""

import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import telefate
from telefate.cli.cluster import Scheduler, Workers
from telefate.cli.fitting import AsJson
from telefate.cli.printing import print_json, print_table
from telefate.problems import InputError, TelefateWarning

if TYPE_CHECKING:
    import pandas as pd

Tables = dict[str, "pd.DataFrame"]

_ONLY_IN_FILES = ("cells", "draws")


def movement(
    model: Annotated[Path, typer.Argument(help="The model's TOML file.")],
    hypothesis: Annotated[str | None, typer.Option(help="Fit the one of this name.")] = None,
    restarts: Annotated[int, typer.Option(help="Scattered starts for the mode.")] = 2,
    sample: Annotated[bool, typer.Option("--sample", help="The full posterior, by NUTS.")] = False,
    compare: Annotated[
        bool, typer.Option("--compare", help="Compare all the hypotheses, by PSIS-LOO.")
    ] = False,
    quick: Annotated[
        bool, typer.Option("--quick", help="Compare them at the mode, without NUTS.")
    ] = False,
    prior_sensitivity: Annotated[
        bool, typer.Option("--prior-sensitivity", help="Refit with each prior halved and doubled.")
    ] = False,
    draws: Annotated[int, typer.Option(help="Kept from each chain.")] = 1000,
    warmup: Annotated[int, typer.Option(help="Draws that first tune each chain.")] = 500,
    chains: int = 4,
    seed: int = 0,
    first_month: Annotated[
        int, typer.Option(min=1, max=12, help="Where the year of net movement starts.")
    ] = 1,
    out: Annotated[Path | None, typer.Option(help="A folder for the tables and figure.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Estimate movement and mortality from tags recovered in several areas."""
    from telefate.tables.write import check_folder, replacing_folder

    if compare and (hypothesis is not None or prior_sensitivity):
        raise InputError(
            "--hypothesis and --prior-sensitivity are for one fit. Drop --compare.",
            check="bad_argument",
        )
    if quick and (sample or not compare):
        raise InputError("--quick goes with --compare, and without --sample.", check="bad_argument")
    if out:
        check_folder(out, "movement")
    sampling = {"draws": draws, "warmup": warmup, "chains": chains, "seed": seed}
    facts: dict[str, Any] = {"restarts": restarts}
    result = None
    # The folder is claimed first, so that a bad one is refused before the long work.
    with replacing_folder(out) if out else nullcontext() as folder:
        place = telefate.workers(workers, scheduler=scheduler)
        with place, warnings.catch_warnings(record=True) as caught:
            if compare:
                table = telefate.compare_movement(model, quick=quick, restarts=restarts, **sampling)
                tables = {"comparison": table}
                if not quick:
                    facts |= sampling
            else:
                fit = telefate.fit_movement(model, hypothesis=hypothesis, restarts=restarts)
                result = fit.sample(**sampling) if sample else fit
                tables = _tables(fit, result, first_month)
                if prior_sensitivity:
                    tables["prior_sensitivity"] = fit.prior_sensitivity()
                facts |= {"hypothesis": hypothesis, "first_month": first_month} | _facts(fit)
                if isinstance(result, telefate.Posterior):
                    facts |= sampling | {"divergences": result.divergences}
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
        facts["warnings"] = [
            str(warning.message) for warning in caught if warning.category is TelefateWarning
        ]
        _print(facts, tables, as_json)
        if folder:
            _write(folder, facts, tables, result)


def _facts(fit: Any) -> dict[str, Any]:
    names = ("objective", "log_likelihood", "n_parameters", "converged", "account")
    aic = 2 * (fit.n_parameters - fit.log_likelihood)
    return {name: getattr(fit, name) for name in names} | {"aic": aic}


def _tables(fit: Any, result: Any, first_month: int) -> Tables:
    tables = {"estimates": result.estimates, "net_movement": result.net_movement(first_month)}
    tables |= {name: getattr(fit, name) for name in ("impossible", "optima", "cells")}
    tables |= {name: getattr(fit, name) for name in ("fishing_mortality", "recoveries_by_year")}
    tables["predictive_checks"] = result.predictive_checks
    if result is not fit:
        tables["draws"] = result.draws
    return tables


def _print(facts: dict[str, Any], tables: Tables, as_json: bool) -> None:
    shown = {name: table for name, table in tables.items() if name not in _ONLY_IN_FILES}
    if as_json:
        return print_json(facts | {name: table.to_dict("records") for name, table in shown.items()})
    if "account" in facts:
        counts = ", ".join(f"{n:,} {how.replace('_', ' ')}" for how, n in facts["account"].items())
        print(f"Objective at the mode: {facts['objective']:.4f}. Recoveries: {counts}.\n")
        if "draws" not in tables:
            shown["predictive_checks"] = shown["predictive_checks"].query("check != 'release'")
        net = shown["net_movement"]
        grid = net.pivot(index="from_area", columns="to_area", values="estimate")
        areas = net["from_area"].unique()
        shown["net_movement"] = grid.loc[areas, areas].reset_index()
    if (shifts := shown.get("prior_sensitivity")) is not None:
        most = shifts.sort_values("shift", key=abs, ascending=False).groupby("prior").head(3)
        shown["prior_sensitivity"] = most.sort_values("prior", kind="stable")
    titles = {
        "estimates": "Posterior medians" if "draws" in tables else "Posterior mode",
        "net_movement": f"Net movement in a year from month {facts.get('first_month')}",
        "fishing_mortality": "F by area and year, at the mode",
        "recoveries_by_year": "Recoveries by area and year, seen and expected at the mode",
        "prior_sensitivity": "The largest shifts, in standard errors, from each prior",
    }
    for name, table in shown.items():
        fewest_rows = 2 if name == "optima" else 1  # a lone optimum is no news
        if len(table) >= fewest_rows:
            title = titles.get(name, name.replace("_", " ").capitalize())
            print_table(table, title, digits={"estimates": 6, "comparison": 2}.get(name, 3))


def _write(folder: Path, facts: dict[str, Any], tables: Tables, result: Any) -> None:
    from telefate.figures.flows import save_flows
    from telefate.tables.csv_files import write_csv
    from telefate.tables.manifest import write_manifest

    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    if result is not None and tables["net_movement"]["estimate"].notna().any():
        save_flows(result, folder / "flows.png", first_month=facts["first_month"])
    write_manifest(folder, {"telefate_version": telefate.__version__, **facts})
