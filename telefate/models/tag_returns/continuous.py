"""The likelihood of dated tag returns, in continuous time.

Rates are constant within a year. A tag is at risk from its own date of release, so fish may be
tagged all year round.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from telefate.likelihood.engine import Likelihood
from telefate.likelihood.parameters import Values
from telefate.models.tag_returns.cells import SMALLEST, Steps, by_parameter
from telefate.models.tag_returns.dates import NOON, Dates, place_in
from telefate.study.periods import YEAR_DAYS


def hazards(n_kinds: int, values: Values) -> np.ndarray:
    """The tags' Z, the share retained at tagging, and then the rate of each kind of report."""
    caught = [values[name] * values["Sel"] for name in ("F", "Fr")[:n_kinds]]
    reported = [values["lambda"], values.get("lambda_r", values["lambda"])]
    z = sum(caught) + values["M"] + values["shed"] + 1e-100  # keeps 0/0 away when nothing dies
    reports = [rate * share for rate, share in zip(caught, reported, strict=False)]
    return np.array(np.broadcast_arrays(z, values["retained"], *reports))


def _at_large_yr(z: np.ndarray, span_yr: np.ndarray) -> np.ndarray:
    """How much of a span a tag spends in the water, on average, if it is there at the start."""
    return -np.expm1(-z * span_yr) / z


def _at_large_slope(z: np.ndarray, span_yr: np.ndarray) -> np.ndarray:
    """The derivative of `_at_large_yr` by z. A series serves where the exact form cancels."""
    lost = z * span_yr
    exact = (span_yr * np.exp(-lost) - _at_large_yr(z, span_yr)) / z
    return np.where(lost < 1e-4, span_yr**2 * (lost / 3 - 1 / 2), exact)


def _adder(places: np.ndarray, n_places: int) -> csr_array:
    """A matrix that adds each row of an array to its place."""
    rows = np.arange(len(places))
    return csr_array((np.ones(len(rows)), (places, rows)), (n_places, len(rows)))


def expected_returns(
    dates: Dates, years: np.ndarray, edges: np.ndarray, rates: np.ndarray
) -> np.ndarray:
    """By kind, cohort, step and trial point, from the `hazards` of each cohort and year."""
    by_step = rates[:, :, place_in(dates.edges(years, "year"), edges[:-1])]
    z, retained, reports = by_step[0], by_step[1], by_step[2:]
    n_cohorts, n_steps = z.shape[:2]

    cohort, day, tagged = (dates.releases[n].to_numpy() for n in ("cohort", "release_day", "count"))
    first = place_in(edges, day)
    left_yr = (edges[first + 1] - day - NOON)[:, None] / YEAR_DAYS
    fresh, fresh_z = tagged[:, None] * retained[cohort, first], z[cohort, first]
    to_cells = _adder(cohort * n_steps + first, n_cohorts * n_steps)
    tag_years = (to_cells @ (fresh * _at_large_yr(fresh_z, left_yr))).reshape(z.shape)
    joining = (to_cells @ (fresh * np.exp(-fresh_z * left_yr))).reshape(z.shape)

    in_water = np.zeros_like(z[:, 0])
    for step, span_yr in enumerate(np.diff(edges) / YEAR_DAYS):
        tag_years[:, step] += in_water * _at_large_yr(z[:, step], span_yr)
        in_water = in_water * np.exp(-z[:, step] * span_yr) + joining[:, step]
    return reports * tag_years


def likelihood_of(
    dates: Dates, years: np.ndarray, kinds: list[str], sets: np.ndarray, free: list[str]
) -> Likelihood:
    """`sets` gives the row of the values that each cohort takes in each year."""
    edges, n_sets = dates.edges(years, "year"), sets.max() + 1
    return _Dated(
        hazards_of=partial(hazards, len(kinds)),
        free=free,
        returned=_returned(dates, years, kinds, sets, n_sets),
        unreturned=_unreturned(dates, years, kinds, sets, edges),
    )


@dataclass(frozen=True)
class _Returned:
    """The tags that came back: each stayed in the water until its window, and was reported in it.

    Attributes
    ----------
    exposure_yr, n_retained : by set, these tags' time before their windows, and their releases.
    n_reports : by kind and set.
    window_set, window_yr, n_in_window : each distinct window's set, length and returns.
    """

    exposure_yr: np.ndarray
    n_retained: np.ndarray
    n_reports: np.ndarray
    window_set: np.ndarray
    window_yr: np.ndarray
    n_in_window: np.ndarray

    def __call__(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood, and its gradient by the `hazards` of each set."""
        z, factors = rates[0], np.maximum(rates[1:], SMALLEST)
        n_factors = np.vstack([self.n_retained, self.n_reports])[..., None]
        window_z, window_yr = z[self.window_set], self.window_yr[:, None]
        at_large = _at_large_yr(window_z, window_yr)
        total = (n_factors * np.log(factors)).sum(axis=(0, 1)) - self.exposure_yr @ z
        total += self.n_in_window @ np.log(at_large)

        by_window = self.n_in_window[:, None] * _at_large_slope(window_z, window_yr) / at_large
        by_z = _adder(self.window_set, len(z)) @ by_window - self.exposure_yr[:, None]
        return total, np.array([by_z, *(n_factors / factors)])


def _returned(
    dates: Dates, years: np.ndarray, kinds: list[str], sets: np.ndarray, n_sets: int
) -> _Returned:
    rows, edges = dates.windows(years, kinds), dates.edges(years, "year")
    cohort, count = rows["cohort"].to_numpy(), rows["count"].to_numpy()
    released, opens = rows["release_day"].to_numpy() + NOON, rows["opens"].to_numpy()
    days_by_year = np.minimum(opens[:, None], edges[1:]) - np.maximum(released[:, None], edges[:-1])
    exposure_yr = count[:, None] * days_by_year.clip(0) / YEAR_DAYS
    rows = rows.assign(
        set=sets[cohort, place_in(edges, opens)], span_yr=(rows["closes"] - opens) / YEAR_DAYS
    )
    n_reports = np.zeros((len(kinds), n_sets))
    np.add.at(n_reports, (rows["kind"], rows["set"]), count)
    windows = rows.groupby(["set", "span_yr"], as_index=False)["count"].sum()
    return _Returned(
        exposure_yr=np.bincount(sets[cohort].ravel(), exposure_yr.ravel(), n_sets),
        n_retained=np.bincount(sets[cohort, place_in(edges, released)], count, n_sets),
        n_reports=n_reports,
        window_set=windows["set"].to_numpy(),
        window_yr=windows["span_yr"].to_numpy(),
        n_in_window=windows["count"].to_numpy(),
    )


@dataclass(frozen=True)
class _Unreturned:
    """The tags that never came back. A batch is those of one cohort and one day of release.

    Attributes
    ----------
    sets, span_yr : by cohort and year. The span is 0 up to and in the year of release.
    cohort, first_set, left_yr, n_never : by batch; `left_yr` is the rest of its first year.
    """

    sets: np.ndarray
    span_yr: np.ndarray
    cohort: np.ndarray
    first_set: np.ndarray
    left_yr: np.ndarray
    n_never: np.ndarray

    def __call__(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood, and its gradient by the `hazards` of each set."""
        n_sets, n_points = rates.shape[1:]
        reported = rates[2:].sum(axis=0)

        # A cohort's batches share their later years. `onward` is the probability of a report
        # from a year on, for a tag that is in the water as it starts.
        z, report, span = rates[0][self.sets], reported[self.sets], self.span_yr[..., None]
        survival, at_large = np.exp(-z * span), _at_large_yr(z, span)
        onward = np.zeros((len(z), z.shape[1] + 1, n_points))
        for year in reversed(range(z.shape[1])):
            in_year = report[:, year] * at_large[:, year]
            onward[:, year] = in_year + survival[:, year] * onward[:, year + 1]

        first_z, retained = rates[0][self.first_set], rates[1][self.first_set]
        first_report, left = reported[self.first_set], self.left_yr[:, None]
        first_survival, first_at_large = np.exp(-first_z * left), _at_large_yr(first_z, left)
        p_later = first_survival * onward[self.cohort, 0]
        p_back = first_report * first_at_large + p_later
        p_never = np.maximum(1 - retained * p_back, SMALLEST)
        total = self.n_never @ np.log(p_never)

        # Each `by_x` is the gradient of the log-likelihood by x.
        by_p_never = self.n_never[:, None] / p_never
        by_p_back = -by_p_never * retained
        from_first = _adder(self.first_set, n_sets)
        first_slope = first_report * _at_large_slope(first_z, left) - left * p_later
        by_z = from_first @ (by_p_back * first_slope)
        by_report = from_first @ (by_p_back * first_at_large)
        by_retained = from_first @ (-by_p_never * p_back)

        by_cohort = _adder(self.cohort, len(z)) @ (by_p_back * first_survival)
        reach = np.exp(z * span - (z * span).cumsum(axis=1))
        by_onward = by_cohort[:, None] * reach
        slope = report * _at_large_slope(z, span) - span * survival * onward[:, 1:]
        from_later = _adder(self.sets.ravel(), n_sets)
        by_z += from_later @ (by_onward * slope).reshape(-1, n_points)
        by_report += from_later @ (by_onward * at_large).reshape(-1, n_points)
        return total, np.array([by_z, by_retained, *[by_report] * len(rates[2:])])


def _unreturned(
    dates: Dates, years: np.ndarray, kinds: list[str], sets: np.ndarray, edges: np.ndarray
) -> _Unreturned:
    keys = ["cohort", "release_day"]
    n_back = dates.windows(years, kinds).groupby(keys)["count"].sum()
    batches = dates.releases.set_index(keys)["count"].sub(n_back, fill_value=0).reset_index()
    cohort, day = batches["cohort"].to_numpy(), batches["release_day"].to_numpy()
    first = place_in(edges, day)
    span_yr = np.zeros(sets.shape)
    span_yr[cohort] = (np.arange(len(years)) > first[:, None]) * np.diff(edges) / YEAR_DAYS
    return _Unreturned(
        sets=sets,
        span_yr=span_yr,
        cohort=cohort,
        first_set=sets[cohort, first],
        left_yr=(edges[first + 1] - day - NOON) / YEAR_DAYS,
        n_never=batches["count"].to_numpy(),
    )


@dataclass(frozen=True)
class _Dated:
    """A `Likelihood` with a multinomial for each batch, without its constant."""

    hazards_of: Steps
    free: list[str]
    returned: _Returned
    unreturned: _Unreturned

    def __call__(self, values: Values) -> tuple[np.ndarray, Values]:
        rates = self.hazards_of(values)
        of_returned, by_returned = self.returned(rates)
        of_rest, by_rest = self.unreturned(rates)
        gradient = by_parameter(self.hazards_of, values, self.free, by_returned + by_rest)
        return of_returned + of_rest, gradient
