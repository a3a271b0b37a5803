"""Commands that fit one method to one table."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import telefate
from telefate.cli.cluster import Scheduler, Workers
from telefate.cli.printing import (
    each_warning_once,
    print_fits,
    print_json_without_likelihood,
    print_table,
)
from telefate.problems import InputError

if TYPE_CHECKING:
    import pandas as pd

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


class Method(StrEnum):
    hightower = "hightower"
    cjs = "cjs"
    known_fate = "known-fate"
    multistate = "multistate"


class Form(StrEnum):
    published = "published"
    persistent = "persistent"


def fit(
    method: Method,
    file: Annotated[
        Path, typer.Argument(help="A table with a column history or ch, or a MARK .inp.")
    ],
    model: Annotated[
        list[str] | None,
        typer.Option(help='Such as "F(.) M(.) p(t)" or "Phi(sex) p(.)". Repeat it to compare.'),
    ] = None,
    form: Annotated[
        Form, typer.Option(help="Hightower only: persistent if a missed dead tag stays audible.")
    ] = Form.published,
    intervals: Annotated[
        str | None, typer.Option(help="Time between occasions, such as 1,0.5,2.")
    ] = None,
    occasions: Annotated[
        Path | None, typer.Option(help="A table with a row per occasion, for terms such as season.")
    ] = None,
    per_year: Annotated[
        float | None, typer.Option(min=1e-9, help="Add yearly rates: 12 for monthly intervals.")
    ] = None,
    m_array: Annotated[bool, typer.Option("--m-array", help="Add the m-array.")] = False,
    groups: Annotated[
        str | None, typer.Option(help="Names for an .inp's frequency columns: male,female.")
    ] = None,
    covariates: Annotated[
        str | None, typer.Option(help="Names for an .inp's covariates: length,weight.")
    ] = None,
    profile: Annotated[
        bool, typer.Option("--profile", help="Give every value a profile-likelihood interval.")
    ] = False,
    tests: Annotated[bool, typer.Option("--tests", help="CJS only: add tests 2 and 3.")] = False,
    tests_by: Annotated[
        str | None, typer.Option(help="Add those tests within the groups of this column.")
    ] = None,
    bootstrap: Annotated[
        int, typer.Option(min=0, help="Test each model's fit with this many simulations.")
    ] = 0,
    c_hat: Annotated[
        float | None, typer.Option(help="Inflate variances by this, and compare by QAICc.")
    ] = None,
    average: Annotated[
        bool, typer.Option("--average", help="Add estimates averaged over the models.")
    ] = False,
    restarts: Annotated[int, typer.Option(min=0, help="Further starts to try.")] = 6,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Fit a model to encounter histories. Rates are per interval."""
    from telefate.tables.mark import is_inp

    if (tests or tests_by) and method != Method.cjs:
        raise InputError(
            "--tests is for `fit cjs`. Test another model with --bootstrap 200.",
            check="bad_argument",
        )
    histories: Path | pd.DataFrame = file
    if is_inp(file) and (groups is not None or covariates is not None):
        histories = telefate.read_inp(file, groups=_names(groups), covariates=_names(covariates))
    options: dict[str, Any] = {"occasions": occasions, "restarts": restarts}
    if intervals:
        options["intervals"] = parse_numbers(intervals, "--intervals")
    if method == Method.hightower:
        options["form"] = form.value
    fit_model = getattr(telefate, f"fit_{method.name}")
    with each_warning_once():
        fits = [fit_model(histories, formula, **options) for formula in model or ()]
        fits = fits or [fit_model(histories, **options)]
        cjs_tests = telefate.cjs_tests(histories, tests_by) if tests or tests_by else None
    if c_hat is not None:
        fits = [fitted.inflated(c_hat) for fitted in fits]
    tables = [_tables(fitted, profile, per_year, m_array) for fitted in fits]
    with telefate.workers(workers, scheduler=scheduler):
        for fitted, tables_of_fit in zip(fits, tables, strict=True):
            if bootstrap:
                tables_of_fit["goodness_of_fit"] = telefate.goodness_of_fit(fitted, bootstrap)
    if cjs_tests is not None:
        tables[0]["tests"] = cjs_tests
    averaged = telefate.average_models(fits) if average else None
    print_fits(fits, tables, as_json, c_hat, averaged)


def _tables(
    fitted: "telefate.Fit", profile: bool, per_year: float | None, m_array: bool
) -> dict[str, "pd.DataFrame"]:
    tables = {"estimates": fitted.profile() if profile else fitted.estimates}
    if len(coefficients := fitted.coefficients):
        tables["coefficients"] = coefficients
    if per_year:
        tables["yearly"] = fitted.yearly(per_year)
    if m_array:
        tables["m_array"] = fitted.m_array
    return tables


def _names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def catch_curve(
    file: Annotated[Path, typer.Argument(help="A table with a column age, and perhaps count.")],
    ages: Annotated[str | None, typer.Option(help="The fully recruited ages, such as 2-6.")] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate Z per year from the ages in a catch."""
    _print_estimates(telefate.catch_curve(file, parse_ages(ages)), as_json)


def life_history(
    max_age: Annotated[float | None, typer.Option(help="The oldest age, in years.")] = None,
    k: Annotated[float | None, typer.Option(help="Von Bertalanffy K, per year.")] = None,
    linf: Annotated[float | None, typer.Option(help="Asymptotic length, in cm.")] = None,
    temperature: Annotated[float | None, typer.Option(help="Mean water temperature, C.")] = None,
    as_json: AsJson = False,
) -> None:
    """Predict M per year from longevity and growth."""
    table = telefate.natural_mortality(
        max_age_yr=max_age, k_per_yr=k, linf_cm=linf, temperature_c=temperature
    )
    _print_estimates(table, as_json)


def parse_ages(text: str | None) -> tuple[int, int] | None:
    span = re.fullmatch(r"\s*(\d+)\s*(?:[-:,]\s*(\d+)\s*)?", text or "")
    if text and not span:
        raise InputError(
            "give the first and last age, as in --ages 2-6.",
            check="bad_argument",
            setting=f"--ages {text}",
        )
    return (int(span[1]), int(span[2] or span[1])) if span else None


def parse_numbers(text: str, option: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise InputError(
            "give numbers with commas between, as in 1,0.5.",
            check="bad_argument",
            setting=f"{option} {text}",
        ) from None


def _print_estimates(table: "pd.DataFrame", as_json: bool) -> None:
    if as_json:
        print_json_without_likelihood({"estimates": table})
    else:
        print_table(table, "Rates per year, with 95% intervals")
