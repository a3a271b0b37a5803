"""A dated table of conditions, such as red-tide counts, for models to depend on."""

import numpy as np
import pandas as pd

from telefate.study.mapping import Schema
from telefate.study.table import Table

COVARIATES = Schema("covariates", ("date",), (), True)


def read_covariates(table: Table) -> pd.DataFrame:
    """Every column but the date, as numbers where most of its cells are, indexed by local day."""
    times, _ = table.times("date")
    table.require_dates(times, "date", "Say when the row was measured.")
    values = {name: table.numbers_if_most_are(name) for name in table.cells if name != "date"}
    dated = table.drop_bad(pd.DataFrame(values, table.cells.index).assign(date=table.days(times)))
    return dated.set_index("date").sort_index()


def by_period(covariates: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    """Each period's mean, or its commonest text. A period with no row has no value."""
    starts = periods["first_day"].to_numpy("datetime64[D]")
    edges = np.append(starts, starts[-1] + np.timedelta64(periods["days"].iloc[-1], "D"))
    period = np.searchsorted(edges, covariates.index.to_numpy("datetime64[D]"), "right") - 1

    def typical(column: pd.Series) -> pd.Series:
        if pd.api.types.is_numeric_dtype(column):
            return column.groupby(period).mean()
        return column.mask(column == "").groupby(period).agg(lambda text: text.mode().min())

    table = pd.DataFrame({name: typical(covariates[name]) for name in covariates})
    return table.reindex(range(len(periods))).set_axis(periods.index)
