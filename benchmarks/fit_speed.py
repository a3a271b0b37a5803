"""Fits with standard errors, against the same likelihood under BFGS with numerical gradients.

    python benchmarks/fit_speed.py DATA

DATA holds reference/hightower.csv and reference/cjs_2000x36.csv. Times are of the processor.
"""

import os
import sys
import time
import tracemalloc
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime, minimize

from telefate import fit_cjs, fit_hightower, fit_returns
from telefate.models.tag_returns import cells
from telefate.models.tag_returns.fit import fit_model as fit_returns_model
from telefate.models.telemetry import relocation
from telefate.models.telemetry.fit import starting_values

GASTON = "F(breaks=4,7,11,14,17,20,24) M(.) p(t)"
BASS = Path(__file__).resolve().parents[1] / "examples" / "striped_bass"


def timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def with_errors(fit_model, histories, model, **options):
    fit = fit_model(histories, model, **options)
    return fit, fit.estimates


def by_numerical_gradients(fit):
    """The forward pass alone, from the same start, with a numerical Hessian for the errors."""
    sample, structure, optimum = fit._sample, fit._structure, fit._optimum
    plans = relocation._plan(sample.m_arrays)

    def loss(beta):
        steps = np.array(structure.steps(optimum.values(beta[:, None]), sample.lengths[:, None]))
        passes = zip(plans, relocation._forward(plans, steps, structure.persistent), strict=True)
        return -sum(
            p.counts @ np.log(probabilities[p.seen][:, 0] + 1e-250)
            for p, (*_, probabilities) in passes
        )

    return by_bfgs(loss, optimum.parameters, starting_values(structure, sample))


def by_bfgs(loss, parameters, starts):
    start = np.concatenate([p.coefficients(starts[p.name]) for p in parameters])
    found = minimize(loss, start, method="BFGS")
    approx_fprime(found.x, lambda beta: approx_fprime(beta, loss, 1e-5), 1e-4)
    return -found.fun


def striped_bass():
    """Jiang's adults, summed over ages as fishmethods takes them. Gives the ratio for one start."""
    tables = [pd.read_csv(BASS / f"striped_bass_{name}.csv") for name in ("releases", "returns")]
    releases, returns = (t[t["age"] >= 6].drop(columns="age") for t in tables)
    releases = releases.groupby("release_year", as_index=False).sum()
    returns = returns.groupby(["release_year", "return_year"], as_index=False).sum()

    def from_tables():
        fit = fit_returns(releases, returns, "F(t) Fr(t) M(breaks=2000)", reporting=0.43)
        return fit, fit.estimates

    fit = from_tables()[0]
    model, values = fit._model, fit._optimum.values
    counts, is_out = model.counts, model.is_out
    never, seen = model.tagged - counts.sum(axis=(0, 2)), counts > 0

    def loss(beta):
        chances = cells.return_probabilities(model.steps(values(beta[:, None])), is_out)[..., 0]
        return -counts[seen] @ np.log(chances[seen]) - never @ np.log(1 - chances.sum(axis=(0, 2)))

    works = (
        lambda: fit_returns_model(model, restarts=0).estimates,
        lambda: fit_returns_model(model).estimates,
        from_tables,
        lambda: by_bfgs(loss, model.parameters, model.starts()),
    )
    times = [[timed(work)[0] for work in works] for _ in range(9)]
    once, whole, read, slow = np.median(times, axis=0)
    print(
        f"striped bass, {fit.n_parameters} parameters: {once:.3f} s, {whole:.3f} s with restarts, "
        f"{read:.3f} s with reading the tables too; BFGS {slow:.2f} s: {slow / once:.0f}, "
        f"{slow / whole:.0f} and {slow / read:.0f} times as long. Log-likelihoods "
        f"{fit.log_likelihood:.4f} and {by_bfgs(loss, model.parameters, model.starts()):.4f}."
    )
    return slow / once


def weekly_histories(n_fish=500, n_weeks=261):
    """Simulated: released through five years, with F + M = 0.75 a year and p = 0.7."""
    random, weeks = np.random.default_rng(1), np.arange(n_weeks)
    released = random.integers(0, n_weeks - 1, (n_fish, 1)) * (random.random((n_fish, 1)) < 0.8)
    died = released + np.ceil(random.exponential(52 / 0.75, (n_fish, 1)))
    heard = (weeks > released) & (weeks < died) & (random.random((n_fish, n_weeks)) < 0.7)
    marks = np.where(heard | (weeks == released), "1", "0")
    marks[(weeks == died) & (random.random((n_fish, 1)) < 1 / 3)] = "D"
    return ["".join(row) for row in marks]


def main() -> int:
    reference, ratios = Path(sys.argv[1]) / "reference", [striped_bass()]
    for name, fit_model, model in (
        ("hightower", fit_hightower, GASTON),
        ("cjs_2000x36", fit_cjs, "Phi(t) p(t)"),
    ):
        task = fit_model, pd.read_csv(reference / f"{name}.csv", dtype=str), model
        fit = with_errors(*task)[0]
        whole = min(timed(lambda task=task: with_errors(*task))[0] for _ in range(3))
        once = min(timed(lambda task=task: with_errors(*task, restarts=0))[0] for _ in range(3))
        slow, value = timed(lambda fit=fit: by_numerical_gradients(fit))
        ratios.append(slow / whole)
        print(
            f"{name}: {once:.2f} s, or {whole:.2f} s with restarts; BFGS {slow:.1f} s: "
            f"{slow / once:.0f} and {slow / whole:.0f} times as long. "
            f"Log-likelihoods {fit.log_likelihood:.4f} and {value:.4f}."
        )
    task = fit_hightower, weekly_histories(), "F(.) M(.) p(t)"
    seconds, (fit, _) = timed(lambda: with_errors(*task, form="persistent"))
    tracemalloc.start()
    with_errors(*task, form="persistent")
    peak_gb = tracemalloc.get_traced_memory()[1] / 1e9
    print(f"weekly, {fit.n_parameters} parameters: {seconds:.1f} s, {peak_gb:.2f} GB allocated")
    return int(min(ratios) < 20 or peak_gb > 0.8 or not fit.converged)


if __name__ == "__main__":
    sys.exit(main())
