from itertools import product
from types import SimpleNamespace

import pandas as pd
from matplotlib.figure import Figure

from telefate import plot_movement


def test_arrows_follow_the_shares_and_names_stay_text():
    table = pd.DataFrame(product(["$a$", "b", "c"], repeat=2), columns=["from_area", "to_area"])
    table["estimate"] = [0.7, 0.3, 0, 0.1, 0.895, 0.005, 0, 0, 1]
    ax = plot_movement(SimpleNamespace(net_movement=lambda month: table), Figure().add_subplot())
    east, west = (line for line in ax.lines if len(line.get_xdata()) > 1)
    assert round(east.get_linewidth() / west.get_linewidth(), 6) == 3
    assert [text.get_text() for text in ax.texts][:3] == ["30%", "10%", "\\$a\\$\n70% stay"]
