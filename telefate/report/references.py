"""The works that the methods may cite, and the list of those that they did."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Work(NamedTuple):
    """`authors` is as in running text; `entry` is the line in a list of references."""

    authors: str
    year: int
    entry: str


@dataclass
class Citations:
    """Words each citation, and remembers its work for the list of references."""

    cited: set[Work] = field(default_factory=set)

    def in_text(self, work: Work) -> str:
        """Such as "Bennett (2006)"."""
        self.cited.add(work)
        return f"{work.authors} ({work.year})"

    def in_brackets(self, work: Work) -> str:
        """Such as "(Bennett 2006)"."""
        self.cited.add(work)
        return f"({work.authors} {work.year})"

    def references(self) -> list[str]:
        return [work.entry for work in sorted(self.cited)]


BENNETT_2006 = Work(
    "Bennett",
    2006,
    "Bennett, J. P. 2006. Using acoustic telemetry to estimate natural and fishing mortality of "
    "common snook in Sarasota Bay, Florida. MS thesis, University of Florida.",
)
BURNHAM_2002 = Work(
    "Burnham and Anderson",
    2002,
    "Burnham, K. P., and D. R. Anderson. 2002. Model selection and multimodel inference, 2nd "
    "edition. Springer, New York.",
)
CHAPMAN_1960 = Work(
    "Chapman and Robson",
    1960,
    "Chapman, D. G., and D. S. Robson. 1960. The analysis of a catch curve. Biometrics 16:354-368.",
)
HIGHTOWER_2001 = Work(
    "Hightower et al.",
    2001,
    "Hightower, J. E., J. R. Jackson, and K. H. Pollock. 2001. Use of telemetry methods to "
    "estimate natural and fishing mortality of striped bass in Lake Gaston, North Carolina. "
    "Transactions of the American Fisheries Society 130:557-567.",
)
HOENIG_1983 = Work(
    "Hoenig",
    1983,
    "Hoenig, J. M. 1983. Empirical use of longevity data to estimate mortality rates. Fishery "
    "Bulletin 81:898-903.",
)
JIANG_2005 = Work(
    "Jiang",
    2005,
    "Jiang, H. 2005. Age-dependent tag return models for estimating fishing mortality, natural "
    "mortality and selectivity. PhD dissertation, North Carolina State University.",
)
LEBRETON_1992 = Work(
    "Lebreton et al.",
    1992,
    "Lebreton, J.-D., K. P. Burnham, J. Clobert, and D. R. Anderson. 1992. Modeling survival and "
    "testing biological hypotheses using marked animals: a unified approach with case studies. "
    "Ecological Monographs 62:67-118.",
)
POLLOCK_2004 = Work(
    "Pollock et al.",
    2004,
    "Pollock, K. H., H. Jiang, and J. E. Hightower. 2004. Combining telemetry and fisheries "
    "tagging models to estimate fishing and natural mortality rates. Transactions of the American "
    "Fisheries Society 133:639-648.",
)
