"""Evaluating every design of a plan."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from telefate.parallel.tasks import map_tasks
from telefate.planning.ages import ages_study
from telefate.planning.areas import movement_study
from telefate.planning.batches import kept_or_done
from telefate.planning.plan import Design, Plan, Source, read_plan
from telefate.planning.study import PlannedStudy
from telefate.planning.summary import COLUMNS, from_outlook, from_replicates
from telefate.planning.tag_returns import returns_study
from telefate.planning.telemetry import telemetry_study
from telefate.planning.verdict import with_targets
from telefate.problems import InputError, suggest
from telefate.tables.write import replacing_file, write_csv, writing

_PER_BATCH = 50
_PER_MOVEMENT_BATCH = 5


class Batch(NamedTuple):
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
    out : path, optional
        A folder for design.csv and for finished batches, from which a later run resumes.
    replicates : int, optional
        How many studies to simulate for each design, in place of the plan's number. With 0,
        the answer comes from the expected information, and has no bias or coverage.

    Returns
    -------
    pandas.DataFrame
        A row for each design and estimated value: truth, bias, rmse, rse, coverage, failed
        fits, Monte Carlo errors, whether the target is met, and a note.
    """
    settings, designs = read_plan(plan)
    n = settings.replicates if replicates is None else replicates
    if n < 0 or n == 1:
        raise InputError(f"replicates is {n}. Give at least 2, or 0 for the expected information.")
    folder = None if out is None else _batch_folder(Path(out))
    is_slow = settings.method == "movement"
    # Other models fit in less time than a worker takes to start.
    run = partial(map_tasks if is_slow else map, _outlook)
    outlooks = kept_or_done(run, designs, [d.digest for d in designs], folder, "Expected counts")
    source = "the plan" if not isinstance(plan, str | Path) else str(plan)
    # Made first in any case, so that a wrong target or cost stops the run before it simulates.
    table = _joined(settings, designs, outlooks, [*map(from_outlook, outlooks)], source)
    if n:
        size = _PER_MOVEMENT_BATCH if is_slow else _PER_BATCH
        batches = [
            Batch(one, settings.seed, range(first, min(first + size, n)), outlook["start"])
            for one, outlook in zip(designs, outlooks, strict=True)
            for first in range(0, n, size)
        ]
        names = [(b.design.digest, b.seed, b.numbers.start, b.numbers.stop) for b in batches]
        done = kept_or_done(partial(map_tasks, _simulate), batches, names, folder, "Batches")
        fits = [fit for batch in done for fit in batch]
        rows = [from_replicates(o, np.array(fits[i * n :][:n])) for i, o in enumerate(outlooks)]
        table = _joined(settings, designs, outlooks, rows, source)
    if out is not None:
        with replacing_file(Path(out) / "design.csv") as draft:
            write_csv(table, draft)
    return table


def _batch_folder(out: Path) -> Path:
    folder = out / "telefate-batches"
    if out.is_file() or (not folder.is_dir() and any(out.glob("design.[cp][sn][vg]"))):
        raise InputError(
            f"{out}: this is a file, or holds a design.csv or design.png that is not telefate's. "
            "Name another folder."
        )
    with writing(out):
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def _study(one: Design) -> PlannedStudy:
    if one.method == "movement":
        return movement_study(one.keys)
    if one.method in ("returns", "joint"):
        return returns_study(one.keys)
    if one.method == "catch-curve":
        return ages_study(one.keys)
    return telemetry_study(one.method, one.keys)


def _outlook(one: Design) -> dict[str, Any]:
    try:
        study = _study(one)
        outlook = study.outlook()._asdict()
    except InputError as error:
        raise InputError(f"{one.source}: {error}") from None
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
    source: str,
) -> pd.DataFrame:
    sizes = pd.DataFrame([outlook["sizes"] for outlook in outlooks]).fillna(0)
    if wrong := [name for name in plan.cost if name not in sizes]:
        raise InputError(f"{source}: [cost] has no {wrong[0]!r}. {suggest(wrong[0], sizes)}")
    about = pd.DataFrame([{"design": one.name} | one.levels for one in designs])
    about = about.join(sizes.round().astype(int).add_prefix("n_"))
    if plan.cost:
        about["cost"] = sizes[list(plan.cost)] @ pd.Series(plan.cost)
    own = [table.assign(assuming=one.assuming) for one, table in zip(designs, rows, strict=True)]
    table = pd.concat(own, keys=about.index).droplevel(1).reindex(columns=COLUMNS)
    table = (
        about.join(table).reset_index(drop=True).astype({"failed": "Int64", "on_bound": "Int64"})
    )
    table["rse"] = table["se"] / table["truth"].where(table["truth"] > 0)
    return with_targets(table, plan.target, source)
