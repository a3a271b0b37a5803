"""A planned study of movement between areas."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from telefate.likelihood.engine import COMPLEX_STEP
from telefate.models.movement import quantities
from telefate.models.movement.calendar import first_months, labels, spans
from telefate.models.movement.data import Recoveries, read_recoveries
from telefate.models.movement.fit import MovementFit
from telefate.models.movement.mode import Mode, find_mode, means_and_slopes
from telefate.models.movement.model import MovementModel, Values, build_model
from telefate.models.movement.settings import Movement, Prior, Settings
from telefate.planning.settings import MovementDesign
from telefate.planning.study import Outlook, PlannedStudy, cautions
from telefate.problems import InputError, located
from telefate.tables.sheet import open_sheet
from telefate.tables.toml import check_settings

_POISSON = 1e6
_TOLERANCE = 1e-3  # in log posterior: the mode is then within 0.05 of a standard error


def movement_study(design: MovementDesign) -> PlannedStudy:
    data, true_k = _planned(design), design.truth.k
    model = build_model(data, data.settings.movement)
    process, values = _process(design, model)
    means = process.expected(values)[:, 0]
    release = pd.Index(data.releases["release"]).get_indexer(data.cells["release"])[process.used]
    released = data.releases["released"].to_numpy()
    names, kinds, truth = quantities.parameters(model, values)
    # Each release's F is true by assumption, and a k that the truth lacks has nothing to match.
    kept = [i for i, (name, _) in enumerate(names) if name != "F" and (name != "k" or true_k)]
    names = [names[i] for i in kept]

    def possible(counts: np.ndarray) -> np.ndarray:
        every = np.zeros(len(data.cells))
        every[process.used] = counts
        return every[model.used]

    ruled_out = []
    if (n_lost := means.sum() - possible(means).sum()) > 0.5:
        ruled_out.append(
            f"{n_lost:,.0f} expected recoveries are impossible under the model, and are not fitted"
        )

    def in_order(table: pd.DataFrame) -> pd.DataFrame:
        return table.set_index(["parameter", "label"]).reindex(names)

    def outlook() -> Outlook:
        counts = possible(means)
        steady = _with_k_known(model, true_k).with_counts(counts)
        start = steady.start
        if "catchability" in steady.slices:
            start[steady.slices["catchability"]] = np.log(values["catchability"][0].clip(1e-12))
        mode = find_mode(steady, start, _TOLERANCE / 100)
        table = MovementFit(steady, mode).estimates
        table["spread"] = _spread(steady, mode, true_k, released)
        table = in_order(table)
        sizes, axes = np.linalg.eigh(mode.information)
        doubts = cautions({"recoveries": counts.sum()}, axes / np.sqrt(sizes.clip(1e-10)))
        start = model.start
        for name in set(steady.slices) - {"k"}:
            start[model.slices[name]] = mode.theta[steady.slices[name]]
        spread = table["spread"].where(table["estimate"].notna())
        columns = table["estimate"].tolist(), spread.tolist(), table["se"].tolist()
        return Outlook(*columns, doubts + ruled_out, start.tolist())

    def replicate(random: np.random.Generator, start: Sequence[float]) -> np.ndarray:
        if true_k:
            counts = random.poisson(means * random.gamma(true_k, 1 / true_k, len(means)))
        else:
            counts = np.zeros(len(means))
            for cohort, cells in pd.Series(release).groupby(release).indices.items():
                # The last cell, of tags never recovered, takes what is left.
                probabilities = np.append(means[cells] / max(released[cohort], 1), 0)
                counts[cells] = random.multinomial(released[cohort], probabilities)[:-1]
        drawn = model.with_counts(possible(counts))
        if not drawn.counts.any():
            raise InputError("No tag was recovered.")
        table = in_order(
            MovementFit(drawn, find_mode(drawn, np.array(start), _TOLERANCE)).estimates
        )
        return table[["estimate", "se", "lower", "upper"]].to_numpy(float)

    sizes = {"tags": float(released.sum())}
    if data.fishing.kind == "effort":
        sizes["effort"] = float(data.fishing.pressure.sum())
    sizes["steps"] = float(design.steps)
    return PlannedStudy(
        names, [kinds[i] for i in kept], truth[kept, 0], sizes, outlook, replicate, ruled_out
    )


def _by_area(name: str, value: Any, design: MovementDesign) -> np.ndarray:
    n = len(design.model.areas)
    if isinstance(value, list) and len(value) != n:
        raise InputError(f"give one number, or {n} in the order of `areas`.", setting=name)
    return np.array(value) * np.ones(n)


def _planned(design: MovementDesign) -> Recoveries:
    """The releases and fishing, from the design's tables or else its numbers."""
    if (design.tags is None) == (design.releases is None):
        raise InputError("give either `tags` or a table of `releases`.")
    if design.effort is not None and design.fishing is not None:
        raise InputError("give either `effort` or a table of `fishing`, not both.")
    areas, step = design.model.areas, design.model.step
    first = spans(open_sheet(pd.DataFrame({"start": [design.start]}), "", {}), "start", step)
    times = labels(first[0] + np.arange(design.steps), step)

    def table(when: np.ndarray, column: str, key: str) -> pd.DataFrame:
        rows = pd.MultiIndex.from_product([when, areas], names=["time", "area"]).to_frame(False)
        return rows.assign(
            **{column: np.tile(_by_area(key, getattr(design, key), design), len(when))}
        )

    keys = dict(design.model) | {"releases": design.releases, "fishing": design.fishing}
    if design.tags is not None:
        keys["releases"] = table(times[:: design.release_every or design.steps], "released", "tags")
    if design.effort is not None:
        keys["fishing"] = table(times, "effort", "effort")
    with located(setting="[model]"):
        settings = check_settings(keys | {"end": times[-1]}, Settings, "")
    data = read_recoveries(settings)
    released = (data.releases["released"] * design.scale_releases).round().astype(int)
    if data.fishing.kind == "by_release" and design.scale_effort != 1:
        raise InputError(
            "there is no effort to scale. Give `effort`, or drop this.", setting="scale_effort"
        )
    fishing = replace(data.fishing, pressure=data.fishing.pressure * design.scale_effort)
    if design.efficiency is not None:
        found = _by_area("efficiency", design.efficiency, design)
        fishing = replace(fishing, efficiency=np.broadcast_to(found, fishing.pressure.shape))
    return replace(data, releases=data.releases.assign(released=released), fishing=fishing)


def _process(design: MovementDesign, model: MovementModel) -> tuple[MovementModel, Values]:
    """A model in which any move can happen, and true values that serve it and `model` alike."""
    truth, data = design.truth, model.data
    fishing = data.fishing
    for name, kind in (("catchability", "effort"), ("F_median", "by_release")):
        is_given, is_needed = getattr(truth, name) is not None, fishing.kind == kind
        if is_given != is_needed:
            raise InputError(
                "give catchability where there is effort, F_median where there is neither "
                "effort nor F, and otherwise neither.",
                setting="[truth]",
            )
    values: Values = {
        "M": [truth.M],
        "tag_loss": [truth.tag_loss],
        "tagging_loss": _by_area("tagging_loss", truth.tagging_loss, design),
        "reporting": _by_area("reporting", truth.reporting, design),
        "moves": _moves(design),
        "k": [truth.k or _POISSON] * data.cells["resolution"].nunique(),
        "F_median": [truth.F_median or 0],
        "F_factor": np.ones(len(data.releases)),
    }
    if fishing.kind == "effort":
        months = first_months(data.first + np.arange(len(fishing.pressure)), data.settings.step)
        f = _catchability(design)[months - 1] * fishing.pressure
        sums = [np.bincount(model.q_of.ravel(), part.ravel()) for part in (f, fishing.pressure)]
        values["catchability"] = sums[0] / sums[1]
    process = build_model(data, Movement(months=model.movement.months))
    if fishing.kind == "effort":
        # The truth may differ where the model has one catchability: the effort takes up the rest.
        effort = f / np.clip(values["catchability"], 1e-300, None)[model.q_of]
        process = replace(process, data=replace(data, fishing=replace(fishing, pressure=effort)))
    return process, {name: np.array([value], dtype=float) for name, value in values.items()}


def _catchability(design: MovementDesign) -> np.ndarray:
    q = design.truth.catchability
    is_by_month = isinstance(q, list) and any(isinstance(row, list) for row in q)
    rows: Any = q if is_by_month else [q] * 12
    if len(rows) != 12:
        raise InputError(
            "by month, this needs 12 rows, from January.", setting="[truth] catchability"
        )
    return np.array([_by_area("catchability", row, design) for row in rows])


def _moves(design: MovementDesign) -> np.ndarray:
    n, n_periods = len(design.model.areas), len(design.model.movement.months)
    given = np.array(design.truth.moves, dtype=object)
    if given.shape not in ((n, n), (n_periods, n, n)):
        raise InputError(
            f"this must be a {n} by {n} matrix, or one for each period of `months`.",
            setting="[truth] moves",
        )
    moves = np.broadcast_to(given.astype(float), (n_periods, n, n))
    if np.abs(moves.sum(axis=-1) - 1).max() > 1e-3:
        raise InputError(
            "a row says where an area's fish go, so it must add to 1.", setting="[truth] moves"
        )
    return moves / moves.sum(axis=-1, keepdims=True)


def _with_k_known(model: MovementModel, true_k: float | None) -> MovementModel:
    """Expected counts have no scatter, so fitting k to them would promise Poisson errors."""
    settings = model.data.settings
    if not isinstance(settings.priors.k, Prior):
        return model
    priors = settings.priors.model_copy(update={"k": true_k or _POISSON})
    data = replace(model.data, settings=settings.model_copy(update={"priors": priors}))
    return build_model(data, model.movement)


def _spread(
    model: MovementModel, mode: Mode, true_k: float | None, released: np.ndarray
) -> np.ndarray:
    """How much the mode varies between studies, for a model of the expected counts.

    This is the sandwich formula. It differs from the fit's own errors where priors weigh, and
    where the counts are not as dispersed as the model takes them to be.
    """
    nudged = mode.theta + 1j * COMPLEX_STEP * np.eye(len(mode.theta))
    (mean, slopes), counts = means_and_slopes(model, mode.theta), model.counts
    k = model.values(mode.theta[None])["k"][0, model.k_of]
    scores = slopes * (k / (k + mean))[:, None]
    variance = (scores.T * counts * (1 + counts / (true_k or np.inf))) @ scores
    if not true_k:  # a tag that is recovered in one cell is in no other
        data = model.data
        release = pd.Index(data.releases["release"]).get_indexer(data.cells["release"][model.used])
        sums = np.zeros((len(released), len(nudged)))
        np.add.at(sums, release, scores * counts[:, None])
        variance -= (sums.T / released.clip(1)) @ sums
    slopes = quantities.parameters(model, model.values(nudged)).values.imag / COMPLEX_STEP
    sizes, axes = np.linalg.eigh(mode.information)
    pulled = slopes @ (axes / sizes.clip(1e-10)) @ axes.T
    return np.sqrt(((pulled @ variance) * pulled).sum(axis=1).clip(0))
