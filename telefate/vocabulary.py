"""What each fate, state, role and kind of censoring means. No other module lists them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

# All that the estimators tell apart. Each stage matches on these exhaustively, so mypy names
# every place that a new one must reach, and a missed one is an error when it runs.
CountsAs = Literal[
    "alive", "natural_death", "harvested", "lost", "emigrated", "censored", "unknown", "excluded"
]


class Fate(NamedTuple):
    """What became of a fish.

    Attributes
    ----------
    counts_as : how the estimators treat it. A new kind of death counts as one of the causes.
    words, colour, marker : how it is shown. The colours are Okabe and Ito's; each fate also has
        a matplotlib marker, so that none rests on colour alone.
    is_reportable : whether people can see it, so that reports.csv may hold it.
    """

    counts_as: CountsAs
    words: str
    colour: str
    marker: str
    is_reportable: bool = False


# In the order of legends and tables.
FATES = {
    "alive": Fate("alive", "alive", "#56b4e9", ">", is_reportable=True),
    "harvested": Fate("harvested", "harvested", "#d55e00", "X", is_reportable=True),
    "natural_death": Fate("natural_death", "natural death", "#2b2b2b", "P", is_reportable=True),
    "lost": Fate("lost", "lost", "#cc79a7", "v"),
    "emigrated": Fate("emigrated", "emigrated", "#009e73", "^"),
    "censored": Fate("censored", "censored", "#9a9a9a", "s", is_reportable=True),
    "unknown": Fate("unknown", "unknown", "#f0e442", "o"),
    "excluded": Fate("excluded", "excluded", "#e4e4e4", "d"),
}


def counts_as(fate: str) -> CountsAs:
    """How the estimators treat a fate. One that is not in the table must not pass for another."""
    if fate not in FATES:
        raise LookupError(f"The fate {fate!r} is not in vocabulary.FATES.")
    return FATES[fate].counts_as


def fates_counted_as(kinds: Iterable[CountsAs]) -> tuple[str, ...]:
    return tuple(name for kind in kinds for name, fate in FATES.items() if fate.counts_as == kind)


def kinds_of(fate: str) -> list[str]:
    """A fate, and any others that count as it."""
    return [fate, *(name for name in FATES if name != fate and counts_as(name) == fate)]


CAUSES: tuple[CountsAs, ...] = ("natural_death", "harvested")
# A lost fish counts in Z, though the design cannot say why it vanished.
DEATH_KINDS: tuple[CountsAs, ...] = (*CAUSES, "lost")
DEATHS = fates_counted_as(DEATH_KINDS)
NATURAL_DEATHS = fates_counted_as(["natural_death"])
HARVESTS = fates_counted_as(["harvested"])
# The fates of fish that stopped being heard before anything ended their record.
LOSSES = fates_counted_as([*DEATH_KINDS, "emigrated", "unknown"])
REPORTABLE = tuple(name for name, fate in FATES.items() if fate.is_reportable)
# The reports that end a fish's time in the study.
FINAL_REPORTS = tuple(name for name in REPORTABLE if counts_as(name) != "alive")
# The fates that the multistate model gives each fish a probability of.
MODELLED_FATES: tuple[CountsAs, ...] = ("alive", *CAUSES, "emigrated")

if TYPE_CHECKING:
    FateName = str
    ReportableFate = str
else:  # settings files are checked against the table
    FateName, ReportableFate = Literal[tuple(FATES)], Literal[REPORTABLE]

# A living fish's state in a period. From the period of any other fate, that fate is its state.
HEARD = "heard"  # inside the site or at an exit
UNHEARD = "unheard"
AWAY = "away"  # last heard at an exit or outside

Role = Literal["bay", "creek", "exit", "outside"]
ROLES: tuple[Role, ...] = get_args(Role)
# A fish last heard at a station with one of these is not at risk inside the site.
OUTWARD_ROLES: tuple[Role, ...] = ("exit", "outside")

# When a fish leaves the sample without dying. Rule files spell these as `censor`.
Censoring = Literal["", "date", "last_heard", "maybe"]
NOT_CENSORED: Censoring = ""  # if it is lost, the loss is a death
CENSORED_AT_DATE: Censoring = "date"
CENSORED_WHEN_LAST_HEARD: Censoring = "last_heard"
MAY_HAVE_LEFT: Censoring = "maybe"  # each imputation makes it a death or an emigrant


def censoring_of_chosen(fate: str) -> Censoring:
    """How a fate that an override or a scenario chose takes its fish out of the sample."""
    return NOT_CENSORED if counts_as(fate) in DEATH_KINDS else CENSORED_AT_DATE


# What gave a fish its fate. An override that agrees with the rules leaves the fate theirs.
GivenBy = Literal["", "report", "override", "scenario"]
BY_RULES: GivenBy = ""
BY_REPORT: GivenBy = "report"
BY_OVERRIDE: GivenBy = "override"
BY_SCENARIO: GivenBy = "scenario"  # by its `assign`, or by its thresholds
BY_PEOPLE = (BY_REPORT, BY_OVERRIDE)

BASELINE = "baseline"  # the scenario that every study has
REASSIGNED = "scenario"  # stands in place of the rule, for a fate that a scenario chose
ALL_FISH = "all"  # the group that every study has

# What lets a study tell F from M. study.toml spells these as `[estimates] design`.
StudyKind = Literal["searches", "reward", "receivers"]
SEARCHES: StudyKind = "searches"  # dead tags are found, so a vanished fish was harvested
REWARD_TAGS: StudyKind = "reward"  # harvests are reported, so a vanished fish died naturally
RECEIVERS_ONLY: StudyKind = "receivers"  # nothing does: there is only Z
