"""The command for conventional tags."""

import re
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import telefate
from telefate.cli import recoveries
from telefate.cli.fitting import AsJson, parse_ages, parse_numbers
from telefate.cli.printing import each_warning_once, print_fits
from telefate.problems import InputError

if TYPE_CHECKING:
    import pandas as pd

    from telefate.models.tag_returns.fit import ReturnsFit

_RATES_HELP = "One rate; one for each year; or each from a year on, as in 1991=0.5,1999=0.2."


def returns(
    context: typer.Context,
    releases: Annotated[
        Path, typer.Argument(help="The releases, or a table with the returns too.")
    ],
    returns: Annotated[Path | None, typer.Argument(help="The returns, if they are apart.")] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(
            help='Such as "F(t) Fr(t) M(.)", or Brownie\'s "S(t) f(t)". Repeat to compare.'
        ),
    ] = None,
    reporting: Annotated[
        str | None, typer.Option(help=f"The known reporting rate. {_RATES_HELP}")
    ] = None,
    release_reporting: Annotated[
        str | None, typer.Option(help="The same for released fish, if it differs.")
    ] = None,
    full_age: Annotated[int | None, typer.Option(help="The age of full selectivity.")] = None,
    ages: Annotated[str | None, typer.Option(help="Only fish tagged at these ages: 3-4.")] = None,
    fishery_start: Annotated[float, typer.Option(help="As a share of the year.")] = 0.0,
    fishery_length: Annotated[float, typer.Option(help="A share of the year; 0 is a pulse.")] = 1.0,
    hooking: Annotated[float, typer.Option(help="The share of released fish that die.")] = 0.0,
    hooking_se: Annotated[float, typer.Option(help="Its standard error.")] = 0.0,
    planted: Annotated[
        str | None, typer.Option(help="Tags planted and returned, as in 50,14; or a table.")
    ] = None,
    first_month: Annotated[int, typer.Option(help="Where dates are given: a year's first.")] = 1,
    last_year: Annotated[int | None, typer.Option(help="The last year of returns.")] = None,
    last_date: Annotated[
        str | None, typer.Option(help="Where dates are given: the last day of returns.")
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(help="Take dates of return to the day, week, month, quarter or year."),
    ] = None,
    observed_information: Annotated[
        bool, typer.Option("--observed-information", help="Errors as fishmethods gives them.")
    ] = False,
    c_hat: Annotated[
        float | None, typer.Option(help="Inflate variances by this, and compare by QAICc.")
    ] = None,
    across_reporting: Annotated[
        str | None, typer.Option(help="Add estimates at each of these rates: 0.3,0.4,0.5.")
    ] = None,
    test: Annotated[
        bool, typer.Option("--test", help="Test each model against the next, which contains it.")
    ] = False,
    residuals: Annotated[
        Path | None, typer.Option(help="Draw the last model's residuals to this PNG, PDF or SVG.")
    ] = None,
    method: recoveries.Choice = recoveries.Method.likelihood,
    tag_loss: recoveries.TagLoss = None,
    across_tag_loss: recoveries.AcrossTagLoss = None,
    years: recoveries.Years = None,
    type_c: recoveries.TypeC = None,
    leave_out: recoveries.LeaveOut = None,
    unweighted: recoveries.Unweighted = False,
    taggers: recoveries.Taggers = None,
    m_per_yr: recoveries.NaturalMortality = None,
    terminal_u: recoveries.TerminalU = None,
    delay_yr: recoveries.Delay = 0.0,
    as_json: AsJson = False,
) -> None:
    """Estimate yearly mortality from returns of conventional tags."""
    recoveries.refuse_other_options(context, method)
    if method != recoveries.Method.likelihood:
        return recoveries.run(method, context.params)
    options: dict[str, Any] = {
        "reporting": _rates(reporting, "--reporting"),
        "release_reporting": _rates(release_reporting, "--release-reporting"),
        "full_age": full_age,
        "ages": parse_ages(ages),
        "fishery_start": fishery_start,
        "fishery_length": fishery_length,
        "hooking": hooking,
        "hooking_se": hooking_se,
        "planted": _planted(planted),
        "first_month": first_month,
        "last_year": last_year,
        "last_date": last_date,
        "step": step,
        "observed_information": observed_information,
    }
    with each_warning_once():
        formulas = model or ["F(t) M(.)"]
        fits = [telefate.fit_returns(releases, returns, formula, **options) for formula in formulas]
    if c_hat is not None:
        fits = [fit.inflated(c_hat) for fit in fits]
    tables = [_tables(fit) for fit in fits]
    if model is None and fits[0]._model.data.dates is not None:
        tables[0]["constant_rates"] = _constant_rates(fits[0])
    if across_reporting:
        rates = parse_numbers(across_reporting, "--across-reporting")
        for fit, tables_of_fit in zip(fits, tables, strict=True):
            tables_of_fit["across_reporting"] = fit.across_reporting(rates)
    if test:
        for tables_of_fit, pair in zip(tables[1:], pairwise(fits), strict=True):
            tables_of_fit["likelihood_ratio_test"] = telefate.likelihood_ratio_test(*pair)
    if residuals:
        from telefate.figures.residuals import save_residuals

        save_residuals(fits[-1], residuals)
    print_fits(fits, tables, as_json, c_hat)


def _tables(fit: "ReturnsFit") -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    found, rates = fit.singularity, fit.rates
    return {
        "account": pd.DataFrame({"note": re.split(r"(?<=\.) ", fit.account)}),
        "estimates": fit.estimates,
        "rates": rates[~rates["parameter"].isin(["F", "Fr", "M"])],
        "goodness": fit.goodness,
        "singularity": pd.DataFrame(
            [{"condition_number": found.condition_number, "note": str(found)}]
        ),
    }


def _constant_rates(fit: "ReturnsFit") -> "pd.DataFrame":
    """The default model with one F for all years, since dates let a short study estimate it."""
    from telefate.models.tag_returns.fit import fit_data

    model = fit._model
    constant = fit_data(model.data, fit.model.replace("(t)", "(.)"), model.options)
    return constant.inflated(fit.c_hat).estimates


def _rates(text: str | None, option: str) -> float | list[float] | dict[int, float] | None:
    if text is None:
        return None
    numbers = parse_numbers(text.replace("=", ","), option)
    if "=" not in text:
        return numbers[0] if len(numbers) == 1 else numbers
    if len(numbers) != 2 * text.count("="):
        raise InputError(_RATES_HELP, check="bad_argument", setting=f"{option} {text}")
    return dict(zip(map(int, numbers[::2]), numbers[1::2], strict=True))


def _planted(text: str | None) -> str | tuple[int, int] | None:
    planted, _, returned = (text or "").partition(",")
    is_pair = planted.strip().isdigit() and returned.strip().isdigit()
    return (int(planted), int(returned)) if is_pair else text
