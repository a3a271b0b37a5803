"""The files and calls for R avoid what the source of marked and RMark refuses. R is not run."""

import re

import pandas as pd
import pytest
from small_study import SmallStudy

from telefate.exports.folder import write_exports

# From process.data in marked, with the names that its manual reserves.
REFUSED = {"age", "Age", "group", "time", "Time", "cohort", "Cohort", "occ", "Y", "Z", "fix"}
COVARIATES = ["id_no", "ID", "identity", "Age", "Y", "fixes", "group size", "x_id_no", "in", "mass"]


@pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")
@pytest.mark.parametrize(("by", "written"), [("group", "x_group"), ("cohort", "cohort_11")])
def test_no_column_has_a_reserved_name(tmp_path, by, written):
    study = SmallStudy(f'step = "quarter"\n[estimates]\nby = "{by}"', stations="BCD")
    for n in range(4):
        columns = {name: 10 * place + n for place, name in enumerate(COVARIATES)}
        study.fish(f"f{n}", **columns, **{by: "ab"[n % 2]}).roams(every=15)
    out = tmp_path / "export"
    write_exports(study.analyse(tmp_path), ["rmark", "marked"], "baseline", out)
    readme = (out / "README.txt").read_text("utf-8")
    for file in ("rmark_cjs.csv", "marked_pooled_z.csv"):
        table = pd.read_csv(out / file)
        assert not REFUSED & set(table)
        # R's `$` matches a column by its first letters.
        assert not [name for name in table if name.startswith(("id", "group", "fix"))]
        assert table[written].tolist() == list("abab")
        assert table.iloc[0, 4:].tolist() == list(range(0, 100, 10))
    calls = re.findall(r"process\.data\(.*\n.*", readme)
    assert len(calls) == 4
    assert all(f'groups = "{written}"' in call and "accumulate" not in call for call in calls)
    assert readme.count(f'{written} = "factor"') == 4
