"""How often the 95% intervals hold the truth, in simulated studies like the adult one."""

import numpy as np
import pandas as pd

import telefate

F = M = 1.1
Z = F + M
U = F / Z * (1 - np.exp(-Z))
TRUTH = {"Z": Z, "u": U, "F": F, "M": M}
N_STUDIES, N_GROUPS, N_TAGGED = 500, 6, 5000


def study(rng: np.random.Generator) -> pd.DataFrame:
    chances = U * np.exp(-Z * np.arange(3))
    counts = rng.multinomial(N_TAGGED, [*chances, 1 - chances.sum()], N_GROUPS)[:, :3]
    table = pd.DataFrame(counts, columns=["year1", "year2", "year3"])
    table = table.assign(area=range(N_GROUPS), tagged=N_TAGGED)
    return telefate.recovery_regression(table, tag_loss=0).estimates


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    rows = pd.concat(study(rng) for _ in range(N_STUDIES)).query("label in ['mean', 'pooled']")
    held = rows["parameter"].map(TRUTH).between(rows["lower"], rows["upper"])
    print(rows.assign(held=held).pivot_table("held", "label", "parameter"))
