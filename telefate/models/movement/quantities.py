"""The values that a movement model reports, each with its name."""

from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from telefate.likelihood.parameters import Kind
from telefate.models.movement.calendar import STEPS_PER_YEAR, as_periods, first_months
from telefate.models.movement.data import RESOLUTIONS
from telefate.models.movement.model import MovementModel, Values, period_of_month
from telefate.problems import InputError


class Quantities(NamedTuple):
    """Parameter and label, the kind of interval, and the values by quantity and trial point."""

    names: list[tuple[str, str]]
    kinds: list[Kind]
    values: np.ndarray


def parameters(model: MovementModel, values: Values) -> Quantities:
    """Every value that is estimated."""
    settings, data = model.data.settings, model.data
    labelled: dict[str, tuple[Kind, list[str]]] = {
        "M": ("rate", ["all"]),
        "tag_loss": ("rate", ["all"]),
        "F_median": ("rate", ["all"]),
        "F_factor": ("rate", list(data.releases["release"])),
        "catchability": ("rate", model.q_labels),
        "k": ("rate", [RESOLUTIONS[r] for r in sorted(data.cells["resolution"].unique())]),
    }
    for name in ("tagging_loss", "reporting"):
        is_by_area = isinstance(getattr(settings.priors, name), list)
        labelled[name] = "probability", settings.areas if is_by_area else ["all"]
    rows = []
    for name, (kind, labels) in labelled.items():
        if name in model.blocks and len(start := model.blocks[name].start):
            is_free = np.not_equal(*model.blocks[name].value(np, np.array([start, start + 1])))
            by_point = values[name] * values["F_median"] if name == "F_factor" else values[name]
            rows += [
                ((name.removesuffix("_factor"), label), kind, by_point[:, i])
                for i, label in enumerate(labels)
                if is_free[i]
            ]
    rows += _moves(model, values["moves"])
    names, kinds, columns = zip(*rows, strict=True)
    return Quantities(list(names), list(kinds), np.array(columns))


def _moves(
    model: MovementModel, moves: np.ndarray
) -> list[tuple[tuple[str, str], Kind, np.ndarray]]:
    areas, movement = model.data.settings.areas, model.movement
    is_possible = model.values(model.start[None])["moves"][0] > 0
    rows: list[tuple[tuple[str, str], Kind, np.ndarray]] = []
    for period, months in enumerate(movement.months):
        when = period_label(months)
        if movement.kind == "symmetric":
            rows.append((("each_way", when), "probability", moves[:, period, 0, 1]))
        elif movement.kind == "north_south":
            rows.append((("north", when), "probability", moves[:, period, 0, 1]))
            rows.append((("south", when), "probability", moves[:, period, 1, 0]))
        else:
            rows += [
                (
                    ("move", f"{areas[a]} to {areas[b]}, {when}"),
                    "probability",
                    moves[:, period, a, b],
                )
                for a, b in np.argwhere(is_possible[period])
            ]
    return rows


def period_label(months: list[int]) -> str:
    if len(months) == 12:
        return "all year"
    is_run = len(months) > 2 and (np.diff(months) % 12 == 1).all()
    listed = f"{months[0]}-{months[-1]}" if is_run else ", ".join(map(str, months))
    return f"months {listed}" if len(months) > 1 else f"month {listed}"


def net_movement(model: MovementModel, values: Values, first_month: int) -> Quantities:
    """Where the survivors of a year are, for each area that they started it in."""
    if first_month not in range(1, 13):
        raise InputError(
            f"first_month is {first_month}. Give a month from 1 to 12.", check="bad_argument"
        )
    settings, moves = model.data.settings, values["moves"]
    first = pd.Period(f"2001-{first_month}-01", "D").asfreq(settings.step[0].upper()).ordinal
    months = first_months(first + np.arange(int(STEPS_PER_YEAR[settings.step])), settings.step)
    periods = period_of_month(model.movement, settings.step)[months - 1]
    net = reduce(np.matmul, (moves[:, p] for p in periods if p < moves.shape[1]))
    names = [("net", f"{a} to {b}") for a, b in product(settings.areas, repeat=2)]
    return Quantities(names, ["probability"] * len(names), net.reshape(len(net), -1).T)


def fishing_mortality(model: MovementModel, values: Values) -> Quantities:
    """F by area and year, over the `followed_steps`. The model must have effort or a given F."""
    data, followed = model.data, followed_steps(model)
    q = values["catchability"][:, model.q_of] if "catchability" in values else 1.0
    shape = len(values["M"]), *data.fishing.pressure.shape
    by_step = np.broadcast_to(q * data.fishing.pressure, shape)
    names, sums = [], []
    for number, area in enumerate(data.settings.areas):
        for year, steps in followed.items():
            names.append(("F", f"{area}, {year}"))
            sums.append(by_step[:, steps, number].sum(axis=1))
    return Quantities(names, ["rate"] * len(names), np.array(sums))


def followed_steps(model: MovementModel) -> dict[int, np.ndarray]:
    """By calendar year, the steps that start in it and have tags out."""
    data = model.data
    steps = np.unique(data.steps[data.is_out])
    years = as_periods(data.first + steps, data.settings.step).asfreq("D", "S").year
    return {int(year): steps[years == year] for year in years.unique()}


def with_areas(table: pd.DataFrame, areas: list[str]) -> pd.DataFrame:
    """A table of `net_movement`, with columns for the two areas in place of its names."""
    pairs = pd.DataFrame(product(areas, repeat=2), columns=["from_area", "to_area"])
    return pairs.join(table.drop(columns=["parameter", "label"]))
