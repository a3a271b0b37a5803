"""Telemetry models against likelihoods that are written here, and maximised by scipy.

Each model is a function that lists what can happen to one fish in one step. The probability of a
history is the sum over every run of such steps that leaves its marks. There is no m-array and no
matrix, so these share no arithmetic with telefate. All histories are invented or simulated.
"""

import random
from collections import Counter
from functools import cache, partial
from math import exp, log

import numpy as np
import pandas as pd
import pytest
from by_scipy import assert_is_the_maximum, maximum
from small_study import SmallStudy

import telefate


def probability(marks, state, step, k):
    """Of these marks, from step k on, for a fish that is in this state."""
    if not marks:
        return 1.0
    return sum(
        chance * probability(marks[1:], after, step, k + 1)
        for after, mark, chance in step(state, k)
        if mark == marks[0]
    )


def log_likelihood_from_release(histories, step):
    """A history starts at its first 1, and says nothing from an E or a dot on."""
    total = 0.0
    for history, n_fish in histories.items():
        first = history.index("1")
        marks = history[first + 1 :].split("E")[0].rstrip(".")
        total += n_fish * log(probability(marks, "alive", step, first))
    return total


def as_table(histories):
    return pd.DataFrame({"ch": list(histories), "freq": list(histories.values())})


def found_alive(survival, p):
    return [("alive", "1", survival * p), ("alive", "0", survival * (1 - p))]


NEVER_FOUND = [("gone", "0", 1.0)]
INTERVALS = [1.0, 0.5, 2.0, 1.5]
# With late releases, dead tags, censored fish and batteries that run out.
RELOCATIONS = {
    "11111": 14, "11101": 5, "10111": 4, "11011": 6, "10011": 2, "11110": 9, "11100": 11,
    "11000": 5, "10000": 12, "10100": 3, "01111": 8, "01010": 3, "01100": 4, "00111": 6,
    "00100": 3, "1D000": 3, "11D00": 2, "110D0": 2, "111D0": 4, "100D0": 1, "1110D": 3,
    "0111D": 2, "0100D": 1, "11E00": 2, "101E0": 1, "110..": 2, "1011.": 1,
}  # fmt: skip


def hightower_step(state, k, *, F, M, p, pd, tags_persist):
    missed = "lying" if tags_persist else "gone"
    if state == "gone":
        return NEVER_FOUND
    if state == "lying":
        return [("gone", "D", pd), ("lying", "0", 1 - pd)]
    survival = exp(-(F[k] + M) * INTERVALS[k])
    natural = (1 - survival) * M / (F[k] + M)
    return [
        *found_alive(survival, p),
        ("gone", "D", natural * pd),
        (missed, "0", natural * (1 - pd)),
        ("gone", "0", 1 - survival - natural),
    ]


@pytest.mark.parametrize("form", ["published", "persistent"])
def test_hightower_with_two_fishing_seasons(form):
    def log_likelihood(F_early, F_late, M, p):
        fishing = [F_early, F_early, F_late, F_late]
        step = partial(hightower_step, F=fishing, M=M, p=p, pd=p, tags_persist=form == "persistent")
        return log_likelihood_from_release(RELOCATIONS, cache(step))

    model = "F(breaks=3) M(.) p(.)"
    fit = telefate.fit_hightower(as_table(RELOCATIONS), model, form=form, intervals=INTERVALS)
    assert_is_the_maximum(fit, log_likelihood, ["F_early", "F_late", "M", "p"])


def test_hightower_where_dead_tags_have_their_own_detection_probability():
    def log_likelihood(F, M, p, pd):
        step = partial(hightower_step, F=[F] * 4, M=M, p=p, pd=pd, tags_persist=True)
        return log_likelihood_from_release(RELOCATIONS, cache(step))

    model = "F(.) M(.) p(.) pd(.)"
    table = as_table(RELOCATIONS)
    fit = telefate.fit_hightower(table, model, form="persistent", intervals=INTERVALS)
    assert_is_the_maximum(fit, log_likelihood, ["F", "M", "p", "pd"])


def log_likelihood_of_live_encounters(survivals, detections):
    def step(state, k):
        if state == "gone":
            return NEVER_FOUND
        return [*found_alive(survivals[k], detections[k]), ("gone", "0", 1 - survivals[k])]

    histories = Counter()
    for history, n_fish in RELOCATIONS.items():
        histories[history.replace("D", "0")] += n_fish
    return log_likelihood_from_release(histories, cache(step))


def test_cjs_with_unequal_intervals_and_detection_that_varies():
    def log_likelihood(Phi, p_2, p_3, p_4, p_5):
        survivals = [Phi**length for length in INTERVALS]
        return log_likelihood_of_live_encounters(survivals, [p_2, p_3, p_4, p_5])

    fit = telefate.fit_cjs(as_table(RELOCATIONS), "Phi(.) p(t)", intervals=INTERVALS)
    assert_is_the_maximum(fit, log_likelihood, ["Phi", "p_2", "p_3", "p_4", "p_5"])


def test_pooled_z_in_each_interval():
    def log_likelihood(Z_1, Z_2, Z_3, Z_4, p):
        survivals = np.exp(-np.array([Z_1, Z_2, Z_3, Z_4]) * INTERVALS)
        return log_likelihood_of_live_encounters(survivals, [p] * 4)

    fit = telefate.fit_hightower(as_table(RELOCATIONS), "Z(t) p(.)", intervals=INTERVALS)
    assert_is_the_maximum(fit, log_likelihood, ["Z_1", "Z_2", "Z_3", "Z_4", "p"])


def test_known_fates_with_unequal_intervals():
    lived, died = np.array([20, 18, 12, 9]), np.array([3, 1, 5, 2])

    def log_likelihood(S):
        survivals = S ** np.array(INTERVALS)
        return lived @ np.log(survivals) + died @ np.log(1 - survivals)

    histories = {}
    for k in range(4):
        histories[("00" * k + "10").ljust(8, "0")] = lived[k]
        histories[("00" * k + "11").ljust(8, "0")] = died[k]
    fit = telefate.fit_known_fate(as_table(histories), intervals=INTERVALS)
    assert_is_the_maximum(fit, log_likelihood, ["S"])


def reward_study(histories, reporting_rate):
    """Fish that are heard in each month of 2021 with a 1. An R follows the month of a harvest."""
    settings = f'[rules]\nuse = "reward"\n[estimates]\nreporting_rate = {reporting_rate}'
    study = SmallStudy(settings, end="2021-08-31")
    for number, history in enumerate(Counter(histories).elements()):
        fish = study.fish(f"fish {number}", "2020-12-01").roams(until="2020-12-31", every=5)
        # August only shows which fish lived: a study's last weeks are not modelled.
        for month, mark in enumerate(history + history[-1], start=1):
            if mark == "1":
                fish.roams(f"2021-{month:02}-02", f"2021-{month:02}-26", every=6)
            elif mark == "R":
                fish.reported(f"2021-{month - 1:02}-28", "harvested")
    return study


@pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")
def test_a_reward_study_with_missed_months_and_unreported_harvests(tmp_path):
    histories = {"1111111": 6, "1011111": 2, "1101111": 3, "1110000": 2, "1000000": 2}
    histories |= {"1111100": 3, "11R0000": 2, "10R0000": 1, "1111R00": 1}
    months_yr = np.array([31, 28, 31, 30, 31, 30]) / 365.25
    reporting_rate = 0.6

    def log_likelihood(F, M, p_february, p_march):
        detections = [p_february, p_march, 1, 1, 1, 1]  # no live fish is missed later

        def step(state, k):
            if state == "gone":
                return NEVER_FOUND
            survival = exp(-(F + M) * months_yr[k])
            reported = (1 - survival) * F / (F + M) * reporting_rate
            return [
                *found_alive(survival, detections[k]),
                ("gone", "R", reported),
                ("gone", "0", 1 - survival - reported),
            ]

        return log_likelihood_from_release(histories, cache(step))

    _, expected = maximum(log_likelihood, ["F", "M", "p_february", "p_march"])
    _, rates = telefate.compare_scenarios(reward_study(histories, reporting_rate).write(tmp_path))
    found = rates.set_index("parameter").loc[["F", "M"], expected.columns]
    np.testing.assert_allclose(found, expected.loc[["F", "M"]], rtol=1e-4)


# What the multistate test takes as known: docs/methods.md defines each.
PE, PO, FINDABLE = 0.8, 0.3, 0.9
# `back` is the chance of coming back beyond the 0.15 that every trip has.
BACK = 0.5
COMES_BACK = 0.15 + 0.85 * BACK


def multistate_step(state, k, *, F, M, E, trip, p, pd, report, visit):
    """The mark that a period leaves, and the fish's state when it ends."""
    if state == "gone":
        return NEVER_FOUND
    if state == "lying":
        return [("gone", "D", pd), ("lying", "0", 1 - pd)]
    if state == "kept and reported":
        return [("gone", "R", 1.0)]
    if state == "emigrated":
        return [("gone", "O", PO), ("emigrated", "0", 1 - PO)]
    if state == "on a trip":
        lives = exp(-F - M)
        return [
            ("gone", "O", PO),
            ("alive", "0", (1 - PO) * lives * COMES_BACK),
            ("on a trip", "0", (1 - PO) * lives * (1 - COMES_BACK)),
            ("emigrated", "0", (1 - PO) * (1 - lives)),
        ]
    total = F + M + E + trip
    share = (1 - exp(-total)) / total
    stays_inside = {
        "alive": exp(-total),
        "lying": share * M * FINDABLE,
        "kept and reported": share * F * report,
        "gone": share * (M * (1 - FINDABLE) + F * (1 - report)),
    }
    steps = []
    for after, chance in stays_inside.items():
        steps.append((after, "1", chance * p * (1 - visit)))
        steps.append((after, "X", chance * p * visit))
        steps.append((after, "0", chance * (1 - p)))
    for after, chance in {"emigrated": share * E, "on a trip": share * trip}.items():
        slips_out = chance * (1 - PE) * (1 - PO)
        steps.append((after, "X", chance * PE))
        steps.append(("gone", "O", chance * (1 - PE) * PO))
        steps.append((after, "1", slips_out * p))
        steps.append((after, "0", slips_out * (1 - p)))
    return steps


def simulated_histories(step, n_fish, n_periods):
    """Of the fish that were heard inside in the first period."""
    generator, histories = random.Random(1), Counter()
    for _ in range(n_fish):
        state, marks = "alive", ""
        for k in range(n_periods):
            steps = step(state, k)
            ((state, mark, _),) = generator.choices(steps, [chance for *_, chance in steps])
            marks += mark
        if marks[0] == "1":
            histories[marks] += 1
    return histories


def test_multistate_with_exits_trips_dead_tags_and_reports():
    truth = {"F": 0.15, "M": 0.1, "E": 0.1, "trip": 0.15}
    truth |= {"p": 0.8, "pd": 0.6, "report": 0.5, "visit": 0.1}
    histories = simulated_histories(cache(partial(multistate_step, **truth)), 800, 4)
    assert set("".join(histories)) == set("10DXOR")

    def log_likelihood(**values):
        step = cache(partial(multistate_step, **values))
        heard_at_first = probability("1", "alive", step, 0)
        return sum(
            n_fish * log(probability(history, "alive", step, 0) / heard_at_first)
            for history, n_fish in histories.items()
        )

    known = f"pe(={PE}) po(={PO}) findable(={FINDABLE}) back(={BACK})"
    fit = telefate.fit_multistate(as_table(histories), f"F(.) M(.) p(.) {known}")
    assert_is_the_maximum(fit, log_likelihood, list(truth))
