"""Commands that fit one method to one table."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import telefate
from telefate.cli.printing import print_json, print_table
from telefate.problems import InputError

if TYPE_CHECKING:
    import pandas as pd

    from telefate.models.fit import Fit

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


class Method(StrEnum):
    hightower = "hightower"
    cjs = "cjs"


class Form(StrEnum):
    published = "published"
    persistent = "persistent"


def fit(
    method: Method,
    file: Annotated[Path, typer.Argument(help="A table with a column history, ch or caphistory.")],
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
    as_json: AsJson = False,
) -> None:
    """Fit a model to capture histories. Rates are per interval."""
    from telefate.models.histories import HISTORY_COLUMNS

    histories = _read(file, HISTORY_COLUMNS)
    options: dict[str, Any] = {
        "intervals": _numbers(intervals) if intervals else None,
        "occasions": _read(occasions, ()) if occasions else None,
    }
    if method == Method.cjs:
        fits = [telefate.fit_cjs(histories, m, **options) for m in model or ["Phi(.) p(.)"]]
    else:
        options["form"] = form.value
        fits = [
            telefate.fit_hightower(histories, m, **options) for m in model or ["F(.) M(.) p(.)"]
        ]
    tables = [_tables(one, per_year, m_array) for one in fits]
    if as_json:
        documents = [_document(one, own) for one, own in zip(fits, tables, strict=True)]
        print_json(documents[0] if len(fits) == 1 else documents)
        return
    for one, own in zip(fits, tables, strict=True):
        for name, table in own.items():
            print_table(table, f"{one.model}: {name.replace('_', '-')}", digits=6)
    print_table(telefate.compare_models(fits), "Models")


def catch_curve(
    file: Annotated[Path, typer.Argument(help="A table with a column age, and perhaps count.")],
    ages: Annotated[str | None, typer.Option(help="The fully recruited ages, such as 2-6.")] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate Z per year from the ages in a catch."""
    from telefate.study.ages import read_ages

    span = re.fullmatch(r"\s*(\d+)\s*[-:,]\s*(\d+)\s*", ages or "")
    if ages and not span:
        raise InputError(f"--ages {ages}: give the first and last age, as in --ages 2-6.")
    catch = read_ages(file)
    try:
        table = telefate.catch_curve(catch, (int(span[1]), int(span[2])) if span else None)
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


def _read(path: Path, expect: tuple[str, ...]) -> "pd.DataFrame":
    from telefate.tables.read import read_table

    table = read_table(path, expect=expect)
    table.attrs["source"] = str(path)
    return table


def _numbers(text: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise InputError(f"--intervals {text}: give numbers and commas, as in 1,0.5,2.") from None


def _tables(fit: "Fit", per_year: float | None, m_array: bool) -> dict[str, "pd.DataFrame"]:
    tables = {"estimates": fit.estimates}
    if per_year:
        tables["yearly"] = fit.yearly(per_year)
    if m_array:
        tables["m_array"] = fit.m_array
    return tables


def _document(fit: "Fit", tables: dict[str, "pd.DataFrame"]) -> dict[str, Any]:
    names = ("model", "log_likelihood", "n_parameters", "aic", "aicc", "converged")
    return {name: getattr(fit, name) for name in names} | {
        name: table.to_dict("records") for name, table in tables.items()
    }


def _print_estimates(table: "pd.DataFrame", as_json: bool) -> None:
    if as_json:
        no_likelihood = dict.fromkeys(("log_likelihood", "n_parameters", "aic"))
        print_json(no_likelihood | {"estimates": table.to_dict("records")})
    else:
        print_table(table, "Rates per year, with 95% intervals")
