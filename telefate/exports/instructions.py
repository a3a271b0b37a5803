"""README.txt: the commands and R calls that fit each file of histories."""

import textwrap

from telefate.analysis.fitting import full_formula
from telefate.analysis.methods import (
    CJS,
    HIGHTOWER,
    MULTISTATE,
    POOLED_Z,
    REWARD,
    Method,
    leading_model,
    method_by_rules,
)
from telefate.exports.names import plain_names
from telefate.exports.scenario_histories import ScenarioHistories
from telefate.likelihood.formula import parse_formula
from telefate.vocabulary import SEARCHES

CJS_METHODS = {
    CJS: "Phi is apparent survival: emigrants are among the losses.",
    POOLED_Z: "Phi is survival, exp(-Z): fish at an exit or beyond are out of the sample.",
}
_WHAT_IS_REPRODUCED = (
    "The histories take the rules' fates as certain. They reproduce the rows of estimates.csv for "
    "the method that is named with each file. They cannot reproduce the record model, which reads "
    "each fish's detections: where the method in summary.csv is `record`, its rates will differ."
)
_WIDTH = 96


def interval_column(method: Method) -> str:
    return f"interval_{method.name.replace('-', '_')}"


def readme(histories: ScenarioHistories, parts: list[str], notes: list[str]) -> str:
    occasions = histories.occasions
    opening = (
        f"Histories under the scenario {histories.analysis.scenario.name!r}, with "
        f"{occasions.count} occasions, one each {occasions.step}. Run the commands in this "
        f"folder: each fits all fish together, and gives rates per {occasions.step}. occasions.csv "
        "has the effective length of the interval that each occasion starts, in "
        f"{occasions.step}s. "
        "A fish that left the sample and came back has a row for each spell. Do not save these "
        "files from a spreadsheet, which drops leading zeros."
    )
    names = zip(plain_names(histories.groups, "group"), histories.groups, strict=True)
    columns = [f"Group {plain} is {name!r}." for plain, name in names]
    if histories.groups:
        columns.append(f"For RMark and marked, the groups are in {histories.group_column}.")
    columns += [f"Covariate {plain} is {name!r}." for plain, name in histories.covariates.items()]
    prose = [opening, _WHAT_IS_REPRODUCED, " ".join(columns), *(f"Note: {note}" for note in notes)]
    return "\n\n".join([*(textwrap.fill(text, _WIDTH) for text in prose if text), *parts]) + "\n"


def cjs(histories: ScenarioHistories, program: str, method: Method, file: str) -> str:
    model = leading_model(CJS, histories.occasions)
    about = f"The run's method {method.name}. {CJS_METHODS[method]}"
    command = _command(histories, CJS.name, file, model, method)
    if program == "mark":
        about += _in_mark(histories, "Live Recaptures (CJS)", histories.occasions.count, method)
        return _part(file, about, [command])
    return _part(file, about, [command], _r_cjs(histories, program, method, file, model))


def known_fate(histories: ScenarioHistories, file: str) -> str:
    terms = parse_formula(leading_model(CJS, histories.occasions), ["Phi", "p"])["Phi"]
    about = "S is survival, exp(-Z)."
    about += _in_mark(histories, "Known Fates", histories.occasions.count - 1, POOLED_Z)
    return _part(file, about, [_command(histories, "known-fate", file, f"S({terms})", POOLED_Z)])


def run_histories(histories: ScenarioHistories, file: str) -> str:
    method = method_by_rules(histories.occasions)
    about = f"The run's method {method.name}, for telefate alone."
    if method is not REWARD:
        return _part(file, about, [_hightower_command(histories, file)])
    rate = histories.analysis.settings.reporting_rate
    model = f"{leading_model(REWARD, histories.occasions)} report(={rate!r}) findable(=0) pd(=0)"
    command = _command(histories, MULTISTATE.name, file, model, POOLED_Z)
    return _part(file, f"{about} R is a reported harvest.", [command])


def fishmethods(histories: ScenarioHistories, file: str, first_release: int) -> str:
    about = (
        "fm_telemetry fits the published form, with equal intervals and one chance of finding "
        "live and dead tags, so its estimates are not the run's. Its first occasion must have a "
        f"release, and is occasion {first_release} here."
    )
    r_code = [
        "library(fishmethods)",
        f'fish <- read.csv("{file}", colClasses = "character", encoding = "UTF-8")',
        f"fm_telemetry(filetype = 1, caphistory = substring(fish$caphistory, {first_release}),",
        '  Fdesign = "1", Mdesign = "1", Pdesign = "2", initial = c(0.05, 0.02, 0.8))',
    ]
    return _part(file, about, [_hightower_command(histories, file)], r_code)


def _part(file: str, about: str, *blocks: list[str]) -> str:
    code = [textwrap.indent("\n".join(lines), "    ") for lines in blocks]
    return "\n\n".join([f"{file}\n{'-' * len(file)}\n{textwrap.fill(about, _WIDTH)}", *code])


def _in_mark(histories: ScenarioHistories, data_type: str, n_occasions: int, method: Method) -> str:
    return (
        f" In MARK choose {data_type}, {n_occasions} occasions, {len(histories.groups) or 1} "
        f"group(s) and {len(histories.covariates)} individual covariate(s), and set the time "
        f"intervals from the column {interval_column(method)} of occasions.csv."
    )


def _hightower_command(histories: ScenarioHistories, file: str) -> str:
    if histories.occasions.study_kind != SEARCHES:
        model = leading_model(POOLED_Z, histories.occasions)
        return _command(histories, HIGHTOWER.name, file, model, POOLED_Z)
    model = full_formula(histories.draw, HIGHTOWER, leading_model(HIGHTOWER, histories.occasions))
    return _command(histories, HIGHTOWER.name, f"{file} --form persistent", model, HIGHTOWER)


def _command(histories: ScenarioHistories, kind: str, file: str, model: str, method: Method) -> str:
    words = [f'telefate fit {kind} {file} --model "{model}" --occasions occasions.csv']
    if file.endswith(".inp") and histories.groups:
        words.append(f'--groups "{",".join(plain_names(histories.groups, "group"))}"')
    if file.endswith(".inp") and histories.covariates:
        words.append(f'--covariates "{",".join(histories.covariates)}"')
    if (c_hat := histories.analysis.settings.c_hat) != 1:
        words.append(f"--c-hat {c_hat!r}")
    lengths = ",".join(f"{length:.10g}" for length in histories.lengths(method))
    return " ".join([*words, f'--intervals "{lengths}"'])


def _r_cjs(
    histories: ScenarioHistories, program: str, method: Method, file: str, model: str
) -> list[str]:
    classes = 'ch = "character", fish = "character"'
    if histories.groups:
        classes += f', {histories.group_column} = "factor"'
    # marked must not add a loss on capture to a release with the same history. In process.data,
    # which cannot take this argument with a frequency of -1, the column `fish` keeps them apart.
    apart = ", accumulate = FALSE" if program == "marked" else ""
    groups = f', groups = "{histories.group_column}"' if histories.groups else ""
    lines = [
        f"library({'RMark' if program == 'rmark' else 'marked'})",
        f'fish <- read.csv("{file}", encoding = "UTF-8", na.strings = "",',
        f"  colClasses = c({classes}))",
        'occasions <- read.csv("occasions.csv")',
        f'data <- process.data(fish, model = "CJS"{groups},',
        f"  time.intervals = head(occasions${interval_column(method)}, -1))",
        "ddl <- make.design.data(data)",
    ]
    formulas = []
    for name, term in parse_formula(model, ["Phi", "p"]).items():
        if term not in (".", "t"):
            row = f"as.integer(ddl${name}$time){' + 1' if name == 'p' else ''}"
            lines.append(f"ddl${name}${term} <- factor(occasions${term}[{row}])")
        in_r = {".": "1", "t": "time"}.get(term, term)
        formulas.append(f"{name} = list(formula = ~{in_r})")
    return [
        *lines,
        f"{'mark' if program == 'rmark' else 'crm'}(data, ddl{apart},",
        f"  model.parameters = list({', '.join(formulas)}))",
    ]
