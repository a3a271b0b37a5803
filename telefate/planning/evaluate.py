"""Evaluating every design of a plan."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from telefate.parallel.tasks import map_tasks
from telefate.planning import methods
from telefate.planning.ages import ages_study
from telefate.planning.areas import movement_study
from telefate.planning.batches import kept_or_done
from telefate.planning.plan import BAD_PLAN, Design, Plan, Source, file_of, in_design, read_plan
from telefate.planning.study import PlannedStudy
from telefate.planning.summary import COLUMNS, FLAGS, from_outlook, from_replicates
from telefate.planning.tag_returns import returns_study
from telefate.planning.telemetry import telemetry_study
from telefate.planning.verdict import with_targets
from telefate.problems import InputError, located, suggest, writing
from telefate.tables.write import check_file, write_result_table

_PER_BATCH = 50
_PER_MOVEMENT_BATCH = 5


class Batch(NamedTuple):
    """Some replicates of one design, by their numbers, and where their fits start."""

    design: Design
    seed: int
    numbers: range
    start: Sequence[float]


def design(
    plan: Source, out: str | Path | None = None, *, replicates: int | None = None
) -> pd.DataFrame:
    """Say how precise each design of a planned study would be.

    Parameters
    ----------
    plan : path or mapping
        A TOML file as in docs/design.md, or its keys, in which a table may be a DataFrame.
        ``method`` names the kind of study, ``truth`` holds the true values, ``base`` the keys
        that all designs share, ``grid`` the values to cross, and ``target`` the largest error
        wanted, as a share of the truth.
    out : path, optional
        A folder for design.csv and for finished batches, from which a later run resumes. By
        default nothing is written.
    replicates : int, optional
        How many studies to simulate for each design, in place of the plan's number. With 0,
        the answer comes from the expected information, and has no bias or coverage.

    Returns
    -------
    pandas.DataFrame
        A row for each design and estimated value, with the columns

        - design, each axis of the plan, n_tags and other sizes, and cost if the plan has prices;
        - assuming : the true values in which the designs differ;
        - parameter, label, truth, estimate, bias, rmse;
        - se, rse : the standard deviation of the estimates, and that over the truth;
        - reported_se, coverage : the median standard error that fits report, and how often
          their 95% confidence intervals hold the truth;
        - replicates, failed, on_bound : counts of simulated studies;
        - bias_mcse, rmse_mcse, coverage_mcse : Monte Carlo standard errors;
        - target, meets_target, note.

    Notes
    -----
    A plan has no replicates unless it says so, and small studies do somewhat worse than the
    expected information says. Simulate wherever ``note`` asks for it, or the margin is slim.

    References
    ----------
    docs/design.md gives every key of a plan, and how a study is simulated.

    Examples
    --------
    How many fish of known fate give a yearly survival of 0.5 to within 10%?

    >>> plan = {
    ...     "method": "known-fate",
    ...     "truth": {"S": 0.5},
    ...     "base": {"occasions": 2, "per_year": 1},
    ...     "grid": {"tags": [25, 400]},
    ...     "target": {"S": 0.1},
    ... }
    >>> table = telefate.design(plan)
    >>> table.loc[table["parameter"] == "S", ["tags", "rse", "meets_target"]].round(2)
       tags   rse  meets_target
    0    25  0.20         False
    2   400  0.05          True
    """
    return without_flags(evaluate_plan(plan, out, replicates))


def evaluate_plan(
    source: Source,
    out: str | Path | None = None,
    replicates: int | None = None,
    placed: list[Path] | None = None,
) -> pd.DataFrame:
    """The table of `design`, with the `FLAGS` that a verdict needs. `placed` is told its file."""
    plan, designs = read_plan(source)
    n = plan.replicates if replicates is None else replicates
    if n < 0 or n == 1:
        message = f"this is {n}. Give at least 2, or 0 for the expected information."
        raise InputError(message, check=BAD_PLAN, setting="replicates")
    folder = None if out is None else _batch_folder(Path(out))
    # Other models fit in less time than a worker takes to start.
    run = partial(map_tasks if plan.method == methods.MOVEMENT else map, _outlook)
    outlooks = kept_or_done(run, designs, [d.digest for d in designs], folder, "Expected counts")
    # Made first in any case, so that a wrong target or cost stops the run before it simulates.
    with located(file_of(source), check=BAD_PLAN):
        table = _joined(plan, designs, outlooks, [*map(from_outlook, outlooks)])
    if n:
        table = _joined(plan, designs, outlooks, _simulated(plan, designs, outlooks, n, folder))
    if out is not None:
        file = write_result_table(without_flags(table), Path(out) / "design.csv")
        if placed is not None:
            placed.append(file)
    return table


def without_flags(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=FLAGS)


def _simulated(
    plan: Plan, designs: list[Design], outlooks: list[dict[str, Any]], n: int, folder: Path | None
) -> list[pd.DataFrame]:
    """Each design's rows, from `n` simulated studies."""
    is_movement = plan.method == methods.MOVEMENT
    size = _PER_MOVEMENT_BATCH if is_movement else _PER_BATCH
    batches = [
        Batch(planned, plan.seed, range(first, min(first + size, n)), outlook["start"])
        for planned, outlook in zip(designs, outlooks, strict=True)
        for first in range(0, n, size)
    ]
    names = [(b.design.digest, b.seed, b.numbers.start, b.numbers.stop) for b in batches]
    done = kept_or_done(partial(map_tasks, _simulate), batches, names, folder, "Batches")
    fits = [fit for batch in done for fit in batch]
    rows = []
    for i, (planned, outlook) in enumerate(zip(designs, outlooks, strict=True)):
        # Only a movement model rules anything out, and setting up the others takes a fit.
        ruled_out = _study(planned).ruled_out if is_movement else ()
        rows.append(from_replicates(outlook, np.array(fits[i * n : (i + 1) * n]), ruled_out))
    return rows


def _batch_folder(out: Path) -> Path:
    folder = out / "telefate-batches"
    has_figure_or_table = (out / "design.csv").exists() or (out / "design.png").exists()
    if out.is_file() or (has_figure_or_table and not folder.is_dir()):
        raise InputError(
            "this is a file, or holds a design.csv or design.png that is not telefate's. "
            "Name another folder.",
            check="bad_output",
            file=out,
        )
    for name in ("design.csv", "design.png"):
        check_file(out / name)
    with writing(out):
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def _study(planned: Design) -> PlannedStudy:
    if planned.method == methods.MOVEMENT:
        return movement_study(planned.keys)
    if planned.method in (methods.RETURNS, methods.JOINT):
        return returns_study(planned.keys)
    if planned.method == methods.CATCH_CURVE:
        return ages_study(planned.keys)
    return telemetry_study(planned.method, planned.keys)


def _outlook(planned: Design) -> dict[str, Any]:
    with in_design(planned.file, planned.name):
        study = _study(planned)
        outlook = study.outlook()._asdict()
    parameters, labels = zip(*study.names, strict=True)
    rows = {"parameter": parameters, "label": labels, "kind": study.kinds}
    rows |= {name: outlook.pop(name) for name in ("estimate", "se", "reported_se")}
    return outlook | {"rows": rows | {"truth": study.truth.tolist()}, "sizes": study.sizes}


def _simulate(batch: Batch) -> list[list[list[float]]]:
    study, fits = _study(batch.design), []
    for number in batch.numbers:
        random = np.random.default_rng([int(batch.design.digest, 16), number, batch.seed])
        try:
            fits.append(study.replicate(random, batch.start))
        except (InputError, np.linalg.LinAlgError):  # data that this model refuses: a failed fit
            fits.append(np.full((len(study.names), 4), np.nan))
    return [fit.tolist() for fit in fits]


def _joined(
    plan: Plan,
    designs: list[Design],
    outlooks: list[dict[str, Any]],
    rows: list[pd.DataFrame],
) -> pd.DataFrame:
    sizes = pd.DataFrame([outlook["sizes"] for outlook in outlooks]).fillna(0)
    if wrong := [name for name in plan.cost if name not in sizes]:
        message = f"no design has {wrong[0]!r}. {suggest(wrong[0], sizes)}"
        raise InputError(message, setting="[cost]")
    about = pd.DataFrame([{"design": planned.name} | planned.levels for planned in designs])
    about = about.join(sizes.round().astype(int).add_prefix("n_"))
    if plan.cost:
        about["cost"] = sizes[list(plan.cost)] @ pd.Series(plan.cost)
    tables = [
        table.assign(assuming=planned.assuming)
        for planned, table in zip(designs, rows, strict=True)
    ]
    table = pd.concat(tables, keys=about.index).droplevel(1).reindex(columns=[*COLUMNS, *FLAGS])
    table = (
        about.join(table).reset_index(drop=True).astype({"failed": "Int64", "on_bound": "Int64"})
    )
    table["rse"] = table["se"] / table["truth"].where(table["truth"] > 0)
    return with_targets(table, plan.target)
