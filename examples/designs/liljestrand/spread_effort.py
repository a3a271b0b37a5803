"""Write effort.csv: Liljestrand's yearly effort, spread over the months that her text describes."""

from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent
SUMMER = dict.fromkeys(range(5, 11), 1.0)
LOW = 0.25
# Each month's weight. She estimated 33 catchabilities, and these are 33 months.
WEIGHTS = {
    1: SUMMER | {11: LOW},
    2: SUMMER | {4: LOW, 11: LOW},
    3: SUMMER | {4: LOW, 11: 1.0, 12: 1.0, 1: LOW},
    4: SUMMER | {4: LOW, 11: LOW},
}
EFFICIENCY = {1: 0.52, 2: 0.61, 3: 0.78, 4: 0.70}  # her Table 1.2


def monthly_effort() -> pd.DataFrame:
    rows = []
    for year, region, recovered, effort in pd.read_csv(HERE / "yearly.csv").to_numpy():
        weights = {m: WEIGHTS[region].get(m, 0) for m in range(7 if year == 1966 else 1, 13)}
        # Regions 1, 2 and 4 found no tags in 1966.
        efficiency = EFFICIENCY[region] if recovered else 0
        for month, weight in weights.items():
            share = weight / sum(weights.values())
            rows.append((f"{year}-{month:02}", region, round(effort * share, 2), efficiency))
    table = pd.DataFrame(rows, columns=["time", "region", "effort", "efficiency"])
    return table.sort_values(["time", "region"], ignore_index=True)


if __name__ == "__main__":
    monthly_effort().to_csv(HERE / "effort.csv", index=False, lineterminator="\n")
