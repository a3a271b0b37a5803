"""The correction for a tagger whose fish are recovered less often than another's."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from telefate.models.recovery_regression.read import (
    GROUP_COLUMNS,
    SPELLINGS,
    Group,
    group_ids,
    group_names,
)
from telefate.tables.sheet import PathOrFrame, open_sheet

_SIGNIFICANT = 0.05


def correct_for_taggers(
    groups: list[Group], taggers: PathOrFrame
) -> tuple[list[Group], pd.DataFrame]:
    """The groups less the fish that a worse tagger lost, and the comparison behind that."""
    sheet = open_sheet(taggers, "taggers", SPELLINGS)
    sheet.need("tagger", "tagged", "recovered")
    keys = [key for key in GROUP_COLUMNS if key in sheet]
    ids = group_ids(group_names(sheet, keys))
    known = dict(zip(group_ids([group.names for group in groups]), groups, strict=True))
    tagged, recovered = pd.Series(sheet.whole("tagged")), pd.Series(sheet.whole("recovered"))
    for wrong, column, problem in (
        (
            ~ids.isin(known),
            "tagger",
            "is in no release group. Give area and release_year as the releases do.",
        ),
        (
            group_ids(group_names(sheet, [*keys, "tagger"])).duplicated(),
            "tagger",
            "is listed twice in one group. Add the rows up.",
        ),
        (~ids.duplicated(keep=False), "tagger", "has nobody to be compared with. Remove the row."),
        (tagged == 0, "tagged", "leaves no fish to recover. Remove the row."),
        (recovered > tagged, "recovered", "is more than were tagged. Correct one of them."),
        (
            tagged.groupby(ids).cumsum() > ids.map({key: g.tagged for key, g in known.items()}),
            "tagged",
            "makes more fish than the whole group has. Give the releases before any correction.",
        ),
    ):
        sheet.refuse(wrong, column, problem)
    rate = recovered / tagged
    best = rate.groupby(ids).transform("idxmax").to_numpy()
    best_rate, best_tagged = rate.to_numpy()[best], tagged.to_numpy()[best]
    # Pearson's test of the 2 x 2 table, with no continuity correction.
    both = (recovered + best_rate * best_tagged) / (tagged + best_tagged)
    chi_square = (rate - best_rate) ** 2 / (both * (1 - both) * (1 / tagged + 1 / best_tagged))
    chi_square = chi_square.where(rate.index != best)
    p_value = chdtrc(1, chi_square)
    factor = (rate / best_rate).where(p_value < _SIGNIFICANT, 1.0)
    lost = (tagged * (1 - factor)).groupby(ids).sum()
    comparison = {
        "label": [known[key].label for key in ids],
        "tagger": sheet.cells["tagger"].to_numpy(),
        "tagged": tagged.astype(np.int64),
        "recovered": recovered.astype(np.int64),
        "chi_square": chi_square,
        "p_value": p_value,
        "factor": factor,
    }
    corrected = [replace(g, tagged=g.tagged - lost.get(key, 0)) for key, g in known.items()]
    return corrected, pd.DataFrame(comparison)
