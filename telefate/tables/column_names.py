"""The names that a column of a user's table may have: each meaning once, with its spellings.

Case, spaces and punctuation are ignored. A reader lists the meanings that it takes, and where a
table has several of their spellings, the first listed is read. A column with only one name needs
no entry. The tables of a study are not read by these: study.toml maps their columns.
"""

# Animals and releases.
HISTORY = ("history", "ch")
TAG = ("tag", "tag id", "tag number", "fish", "fish id", "id")
RELEASE = ("release", "event")
RELEASE_AGE = ("age", "release age", "age at release", "tag age")
CAPTURE_AGE = ("age", "age at capture")
FATE = ("fate", "disposition", "kind")
HIGH_REWARD = ("high reward", "reward")
SAMPLE = ("dataset", "sample", "species", "stock", "population")
NOTE = ("note", "notes", "comment", "comments", "remark", "remarks")

# Numbers of fish.
COUNT = ("count",)
FREQUENCY = ("freq", "frequency")
TAGGED = (
    *("tagged", "n tagged", "number tagged", "releases"),
    *("n released", "number released", "marked"),
)
RECOVERED = (
    *("recovered", "returned", "tags returned", "tags recovered"),
    *("n returned", "n recovered", "number returned", "number recovered"),
)
HARVESTED = ("harvested", "kept", "harvest")
CATCH = ("catch",)
# The words of which other headings of counts are made, such as n_fish and "tags returned".
NUMBERING_WORDS = ("number", "no", "num", "nr", "nb", "#")  # after a noun, these make an ID
COUNTING_WORDS = (
    *(*COUNT, *FREQUENCY, *NUMBERING_WORDS, "n", "counts", "cnt", "numbers", "frequencies"),
    *("total", "tally", "qty", "quantity", "abundance"),
)
ANIMALS = ("animals", "individuals", "fishes")
COUNTED_WORDS = (*ANIMALS, "fish", "tags", "ind", "indiv", "sampled", "aged")
# These count fish too, except beside a history, where they may count one fish's captures.
CAPTURE_WORDS = (
    *("catch", "caught", "returned", "returns", "recovered", "recoveries"),
    *("recaptured", "recaptures", "recaps"),
)
NOT_FISH_WORDS = (
    "length",
    "weight",
    "detections",
    "pings",
    "days",
    "receivers",
    "stations",
    "rings",
    "ring",
    "annuli",
)

# Times.
TIME = ("time", "month", "quarter", "date", "year")
RELEASE_TIME = tuple(f"release {name}" for name in TIME)
RECOVERY_TIME = tuple(f"recovery {name}" for name in TIME)
RELEASE_YEAR = (
    *("release year", "year released", "year tagged"),
    *("tag year", "tagging year", "cohort"),
)
RELEASE_DATE = ("release date", "date released", "date tagged", "tag date")
RETURN_YEAR = ("return year", "recovery year", "recapture year", "year returned", "year recovered")
RETURN_DATE = ("return date", "recovery date", "recapture date", "date returned", "date recaptured")
YEARS_AT_LARGE = ("year at large", "years at large")

# Places and fisheries.
AREA = ("area", "region")
RELEASE_AREA = tuple(f"release {name}" for name in AREA)
RECOVERY_AREA = tuple(f"recovery {name}" for name in AREA)
FISHING_RATE = ("F", "fishing rate")
RECOVERY_EFFICIENCY = ("efficiency", "recovery efficiency")

# These mean different things in different tables, so a reader takes one only where it is clear.
N = ("n",)  # a count, or the fish's own number
NUMBER = ("number",)  # the same
RECOVERIES = ("returns", "recoveries", "recaptures")  # of a release's tags, or of one fish
CAPHISTORY = ("caphistory",)  # a history of live encounters, which tag returns do not have
FOUND = ("found",)  # planted tags recovered, or a place or date
YEAR = ("year",)  # of release, of return, or at large
YEAR_CLASS = ("year class",)  # the year of release only for fish tagged in their first year
SEASON = ("season",)  # a fishing year, or a part of each year
GROUP = ("group",)  # an area of release, or a covariate
LANDINGS = ("landings",)  # a catch in numbers, or in weight
MAGNET_EFFICIENCY = ("magnet efficiency",)  # all of the recovery efficiency, or one part of it
