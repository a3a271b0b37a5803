"""A backtest's tables, and its verdict in words."""

from dataclasses import dataclass
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd

from telefate.analysis.sensitivity.refit import RATES
from telefate.vocabulary import BY_RULES, DEATHS

TABLES = ("scores", "cuts", "calibration", "calls")
CONFIDENT_P_ALIVE = 0.01
_BIN_EDGES = (0, 0.001, CONFIDENT_P_ALIVE, 0.1, 0.5, 0.9, 1)
_MOST_CONFIDENT_ERRORS = 0.02
_CLOSE_RATIO = 0.1


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """How a study's earlier calls and rates stood up. docs/backtest.md gives every column.

    Attributes
    ----------
    scores : pandas.DataFrame
        A row for each measure over all the cuts.
    cuts : pandas.DataFrame
        A row for each cut: its calls, and its rates beside those in hindsight.
    calibration : pandas.DataFrame
        A row for each bin of ``p_alive``.
    calls : pandas.DataFrame
        A row for each cut and fish.
    verdict : tuple of str
        What the scores say, in sentences.
    folder : Path or None
        Where the files are.
    """

    scores: pd.DataFrame
    cuts: pd.DataFrame
    calibration: pd.DataFrame
    calls: pd.DataFrame
    verdict: tuple[str, ...]
    folder: Path | None = None

    def __repr__(self) -> str:
        table = overview(self).round(3).to_string(index=False, na_rep="")
        return "\n".join([table, "", *self.verdict])

    def _repr_html_(self) -> str:
        table = overview(self).round(3).to_html(index=False, na_rep="")
        return "".join([table, *(f"<p>{escape(text)}</p>" for text in self.verdict)])


def overview(found: Backtest) -> pd.DataFrame:
    """The columns of `cuts` that are for reading."""
    counts = ["cut", "fish", "called_dead", "called_dead_shown_alive"]
    return found.cuts[[*counts, "Z", "Z_hindsight", "Z_ratio"]]


def score(rates: pd.DataFrame, calls: pd.DataFrame) -> Backtest:
    """`rates` has a row for each cut, and `calls` one for each cut and fish."""
    is_dead, is_confident = calls["fate"].isin(DEATHS), calls["p_alive"] <= CONFIDENT_P_ALIVE
    tallies = pd.DataFrame(
        {
            "fish": 1,
            "called_dead": is_dead,
            "called_dead_shown_alive": is_dead & calls["shown_alive"],
            "confident": is_confident,
            "confident_shown_alive": is_confident & calls["shown_alive"],
        }
    )
    by_cut = tallies.groupby(calls["cut"]).sum().reindex(rates["cut"], fill_value=0)
    cuts = by_cut.reset_index().merge(rates, on="cut")

    is_inferred = calls["given_by"] == BY_RULES
    ever_called_dead = calls[is_dead].groupby("fish")["shown_alive"].any()
    scores = pd.DataFrame(
        [
            _share("fish_called_dead_shown_alive", ever_called_dead),
            _share("confident_calls_shown_alive", calls["shown_alive"][is_confident]),
            _share(
                "confident_inferred_calls_shown_alive",
                calls["shown_alive"][is_confident & is_inferred],
            ),
            *(_median_ratio(rate, cuts[f"{rate}_ratio"].dropna()) for rate in RATES),
        ],
        columns=["measure", "value", "count", "out_of"],
    )
    verdict = _verdict(scores.set_index("measure"), calls, cuts["Z_ratio"])
    return Backtest(scores, cuts, _calibration(calls), calls, verdict)


def _share(measure: str, is_wrong: pd.Series) -> tuple[str, float, int, int]:
    return measure, is_wrong.mean(), int(is_wrong.sum()), len(is_wrong)


def _median_ratio(rate: str, ratios: pd.Series) -> tuple[str, float, int, int]:
    median = ratios.median() if len(ratios) else np.nan
    return f"median_{rate}_ratio", median, int((ratios.round(3) > 1).sum()), len(ratios)


def _calibration(calls: pd.DataFrame) -> pd.DataFrame:
    bins = pd.cut(calls["p_alive"], _BIN_EDGES, include_lowest=True)
    table = calls.groupby(bins, observed=False).agg(
        calls=("fish", "size"),
        fish=("fish", "nunique"),
        mean_p_alive=("p_alive", "mean"),
        shown_alive=("shown_alive", "sum"),
        share_shown_alive=("shown_alive", "mean"),
    )
    edges = pd.DataFrame({"p_alive_above": _BIN_EDGES[:-1], "p_alive_at_most": _BIN_EDGES[1:]})
    return edges.join(table.reset_index(drop=True))


def _verdict(scores: pd.DataFrame, calls: pd.DataFrame, z_ratios: pd.Series) -> tuple[str, ...]:
    sentences = [_about_z(scores.loc["median_Z_ratio"], z_ratios)]
    dead = scores.loc["fish_called_dead_shown_alive"]
    if dead["out_of"]:
        sentences.append(
            f"Of {dead['out_of']:.0f} fish ever called dead or lost, {dead['count']:.0f} "
            f"({dead['value']:.0%}) were later shown alive."
        )
    else:
        sentences.append("No fish was called dead or lost at any cut.")

    confident = scores.loc["confident_calls_shown_alive"]
    if confident["out_of"]:
        holds = confident["value"] <= _MOST_CONFIDENT_ERRORS
        sentences.append(
            f"Of {confident['out_of']:.0f} calls with p_alive up to {CONFIDENT_P_ALIVE}, "
            f"{confident['count']:.0f} ({confident['value']:.1%}) were later shown alive: "
            + ("such calls held." if holds else "the probabilities are too sure of death.")
        )
    elif calls["p_alive"].isna().all():
        sentences.append("No probabilities could be estimated, so none was scored.")
    sentences.append(
        "A fish that was never shown alive may still have lived, so these errors are the least "
        "there were. Hindsight shares the method's assumptions, and does not test them."
    )
    return tuple(sentences)


def _about_z(ratio: pd.Series, by_cut: pd.Series) -> str:
    if not ratio["out_of"]:
        return "At no cut had Z both an estimate and one above zero in hindsight; see cuts.csv."
    excess = ratio["value"] - 1
    if abs(excess) <= _CLOSE_RATIO:
        meaning = "as a rule, later data changed it little"
    else:
        meaning = f"expect today's Z to {'fall' if excess > 0 else 'rise'} as more data come in"
    return (
        f"Z was a median {abs(excess):.0%} {'below' if excess < 0 else 'above'} its value in "
        f"hindsight: {meaning}. The ratio ran from {by_cut.min():.2f} to {by_cut.max():.2f} "
        f"over the {ratio['out_of']:.0f} of {len(by_cut)} cuts that could be compared."
    )
