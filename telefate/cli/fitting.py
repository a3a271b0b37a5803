"""Commands that fit one method to one table."""

import re
import warnings
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import telefate
from telefate.cli.cluster import Scheduler, Workers
from telefate.cli.printing import print_fits, print_json, print_table
from telefate.problems import InputError, TelefateWarning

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
    """Fit a model to capture histories. Rates are per interval."""
    from telefate.likelihood.result import confounding_notes
    from telefate.models.telemetry.read import HISTORY_COLUMNS

    if (tests or tests_by) and method != Method.cjs:
        raise InputError("--tests is for `fit cjs`. Test another model with --bootstrap 200.")
    if file.suffix.lower() == ".inp":
        histories = telefate.read_inp(file, groups=_names(groups), covariates=_names(covariates))
    else:
        histories = _read(file, HISTORY_COLUMNS)
    options: dict[str, Any] = {
        "intervals": parse_numbers(intervals, "--intervals") if intervals else None,
        "occasions": _read(occasions, ()) if occasions else None,
        "restarts": restarts,
    } | ({"form": form.value} if method == Method.hightower else {})
    fit_model = getattr(telefate, f"fit_{method.name}")
    fits = [fit_model(histories, one, **options) for one in model or ()]
    fits = fits or [fit_model(histories, **options)]
    fits = fits if c_hat is None else [one.inflated(c_hat) for one in fits]
    tables = [{"estimates": one.profile() if profile else one.estimates} for one in fits]
    for one, own in zip(fits, tables, strict=True):
        for note in confounding_notes(one):
            warnings.warn(f"{one.model}: {note}", TelefateWarning, stacklevel=1)
        if len(coefficients := one.coefficients):
            own["coefficients"] = coefficients
        if per_year:
            own["yearly"] = one.yearly(per_year)
        if m_array:
            own["m_array"] = one.m_array
    with telefate.workers(workers, scheduler=scheduler):
        for one, own in zip(fits, tables, strict=True):
            if bootstrap:
                own["goodness_of_fit"] = telefate.goodness_of_fit(one, bootstrap)
    if tests or tests_by:
        tables[0]["tests"] = telefate.cjs_tests(histories, tests_by)
    averaged = telefate.average_models(fits) if average else None
    print_fits(fits, tables, as_json, c_hat, averaged)


def _names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def catch_curve(
    file: Annotated[Path, typer.Argument(help="A table with a column age, and perhaps count.")],
    ages: Annotated[str | None, typer.Option(help="The fully recruited ages, such as 2-6.")] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate Z per year from the ages in a catch."""
    from telefate.study.ages import read_ages

    span = parse_ages(ages)
    catch = read_ages(file)
    try:
        table = telefate.catch_curve(catch, span)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    _print_estimates(table, as_json)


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
        raise InputError(f"--ages {text}: give the first and last age, as in --ages 2-6.")
    return (int(span[1]), int(span[2] or span[1])) if span else None


def _read(path: Path, expect: tuple[str, ...]) -> "pd.DataFrame":
    from telefate.tables.read import read_table

    table = read_table(path, expect=expect)
    table.attrs["source"] = str(path)
    return table


def parse_numbers(text: str, option: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise InputError(
            f"{option} {text}: give numbers with commas between, as in 1,0.5."
        ) from None


def _print_estimates(table: "pd.DataFrame", as_json: bool) -> None:
    if as_json:
        no_likelihood = dict.fromkeys(("log_likelihood", "n_parameters", "aic"))
        print_json(no_likelihood | {"estimates": table.to_dict("records")})
    else:
        print_table(table, "Rates per year, with 95% intervals")
