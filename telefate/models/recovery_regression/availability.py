"""Where a release's fish went, from its recoveries for each unit of a port's effort."""

import warnings

import pandas as pd

from telefate.likelihood.estimates import to_frame
from telefate.models.recovery_regression.rates import mean_of
from telefate.models.recovery_regression.read import (
    SPELLINGS,
    group_ids,
    group_names,
    list_recoveries,
    refuse_cells,
)
from telefate.problems import InputError, TelefateWarning
from telefate.tables import column_names as names
from telefate.tables.sheet import PathOrFrame, open_sheet
from telefate.tables.usage import telling_usage

_EFFORT_SPELLINGS = {"port": (), "year": names.SEASON, "effort": (), "catch": names.LANDINGS}


@telling_usage()
def relative_availability(recoveries: PathOrFrame, effort: PathOrFrame) -> pd.DataFrame:
    """Estimate how available each area's fish are to each port, by age (Ahrenholz 1981).

    Parameters
    ----------
    recoveries : DataFrame or path
        ``area`` of release, ``year_class``, ``port``, and ``recovered`` by ``age`` or in columns
        ``age1``, ``age2``, ... They are divided by ``efficiency``, if there is such a column.
        Fish are caught in the year ``year_class + age``.
    effort : DataFrame or path
        ``port``, ``year`` and ``effort``. With ``catch``, in numbers of fish, effort is scaled
        so that a unit catches as many fish in every port and year.

    Returns
    -------
    pandas.DataFrame
        Parameter (``availability``), label, estimate, se, lower, upper, flag, area, port and age.
        The estimate is the share of a year class's recoveries for each unit of effort, as a mean
        over year classes.

    Notes
    -----
    A port and year with effort but no row of recoveries counts as 0, so list only the effort
    whose catch was searched for tags.

    References
    ----------
    Ahrenholz, D. W. 1981. Recruitment and exploitation of Gulf menhaden, Brevoortia patronus.
    Fishery Bulletin.

    Examples
    --------
    Invented recoveries: half at each port, though the western one fished twice as much.

    >>> import pandas as pd
    >>> ports = ["east", "west"]
    >>> found = pd.DataFrame({"area": "bay", "year_class": 2000, "port": ports, "age1": 30})
    >>> effort = pd.DataFrame({"port": ports, "year": 2001, "effort": [10, 20]})
    >>> telefate.relative_availability(found, effort)[["port", "estimate"]]
       port  estimate
    0  east     0.050
    1  west     0.025
    """
    fished = _read_effort(effort)
    cells = _read_recoveries(recoveries, fished)
    ages, years = range(cells["step"].min(), cells["step"].max() + 1), set(fished["year"])
    classes = cells.groupby(["area", "year_class"], sort=False)["corrected"].sum()
    notes = []
    for (area, year_class), total in classes.items():
        if total == 0:
            notes.append(f"{area} {year_class} is left out: it has no recoveries.")
        elif unseen := [str(age) for age in ages if year_class + age not in years]:
            notes.append(
                f"{area} {year_class} met no effort at age {', '.join(unseen)}, so its shares at "
                "other ages are higher than those of a year class followed throughout."
            )
    grid = classes[classes > 0].rename("total").reset_index()
    grid = grid.merge(pd.DataFrame({"step": ages}), how="cross")
    grid = grid.assign(year=grid["year_class"] + grid["step"]).merge(fished, on="year")
    keys = ["area", "year_class", "port_id", "step"]
    grid = grid.merge(cells.groupby(keys)["corrected"].sum().reset_index(), how="left", on=keys)
    grid["value"] = grid["corrected"].fillna(0) / grid["total"] / grid["effort"]  # equation 1
    values = grid.groupby(["area", "port", "step"], sort=False)["value"].agg(list)
    table = to_frame(
        mean_of("availability", f"{area}, {port}, age {age}", by_class)
        for (area, port, age), by_class in values.items()
    )
    for note in notes:
        warnings.warn(note, TelefateWarning, stacklevel=3)
    table["lower"] = table["lower"].clip(lower=0)
    return table.join(values.index.to_frame(index=False, name=["area", "port", "age"]))


def _read_effort(effort: PathOrFrame) -> pd.DataFrame:
    """The ports and years that were fished, with standardised effort."""
    sheet = open_sheet(effort, "effort", _EFFORT_SPELLINGS)
    sheet.need("port", "year", "effort")
    ids = group_ids(group_names(sheet, ["port"]))
    table = pd.DataFrame(
        {
            "port_id": ids,
            "port": _first_spelling(sheet.cells["port"]),
            "year": sheet.whole("year").astype(int),
            "effort": sheet.numbers("effort"),
        }
    )
    problem = "is a second row for its port. Add them up."
    sheet.refuse(table.duplicated(["port_id", "year"]), "year", problem)
    if "catch" in sheet:
        catch = sheet.numbers("catch")
        sheet.refuse((catch > 0) & (table["effort"] == 0), "effort", "has a catch. Correct it.")
        # Effort times its by_class catch rate, over the catch rate of all ports and years.
        table["effort"] = catch * table["effort"].sum() / (catch.sum() or 1)
    return table[table["effort"] > 0]


def _read_recoveries(recoveries: PathOrFrame, fished: pd.DataFrame) -> pd.DataFrame:
    sheet = open_sheet(recoveries, "recoveries", SPELLINGS)
    sheet.need("area", "release_year", "port")
    cells = list_recoveries(sheet, ["area", "release_year"], "age")
    if not cells["found"].any():
        raise InputError(
            "no tags were recovered. Check that it is the right table.",
            check="no_returns",
            file=sheet.source,
        )
    columns = {
        "area": _first_spelling(sheet.cells["area"]),
        "year_class": sheet.whole("release_year").astype(int),
        "port_id": group_ids(group_names(sheet, ["port"])),
    }
    cells = cells.join(pd.DataFrame(columns), on="row")
    caught = pd.MultiIndex.from_arrays([cells["port_id"], cells["year_class"] + cells["step"]])
    refuse_cells(
        sheet,
        cells,
        (cells["found"] > 0) & ~caught.isin(pd.MultiIndex.from_frame(fished[["port_id", "year"]])),
        "is from a port with no effort or catch in that year (year class plus age). Check the "
        "port's name, or add its effort.",
    )
    return cells


def _first_spelling(places: pd.Series) -> pd.Series:
    places = places.reset_index(drop=True)
    return places.groupby(places.str.casefold()).transform("first")
