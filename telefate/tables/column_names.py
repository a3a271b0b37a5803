"""The names that a column of a user's table may have: each meaning once, with its spellings.

Case, spaces and punctuation are ignored. A reader lists the meanings that it takes, and where a
table has several of their spellings, the first listed is read. A column with only one name needs
no entry.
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
TAGS_RETURNED = tuple(
    f"{count} {back}"
    for count in ("tag", "tags", "n", "no", "num", "number", "number of", "fish", "total")
    for back in ("returned", "recovered", "recaptured", "returns", "recoveries", "recaptures")
    if (count, back[-2:]) != ("tag", "ed")  # "tag returned" asks yes or no of one fish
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


def _dated(*events: str) -> tuple[str, ...]:
    """The ways to head a column of these events' dates."""
    forms = (
        *("{}", "{} date", "{} date time", "{} date and time", "{} time", "{} timestamp", "{} on"),
        *("{} at", "date {}", "date of {}", "date time {}", "time {}"),
    )
    return tuple(form.format(event) for event in events for form in forms)


# The tables of a study: by section of study.toml, each of telefate's names and its other
# spellings. None is preferred: two in one table are a clash. A unit or a hint may follow any of
# them, as in `Tag life (months)`; study/naming.py reads those.
_FISH = (
    *("fish id", "fish name", "fish number", "fish no", "fish code", "animal", "animal id"),
    *("individual", "individual id", "unique id"),
)
_EVENT = {
    "fish": _FISH,
    "date": (
        *("date time", "day", "date and time", "timestamp"),
        *_dated("report", "reported", "event", "recapture", "recaptured", "catch", "caught"),
        *("harvest date", "date harvested", "date of harvest", "return date", "date returned"),
        *("fate date", "date of fate", "recovery date", "date recovered"),
    ),
    "fate": ("outcome", "disposition", "status", "final fate", "fish fate"),
    "cause": ("cause of death", "death cause", "mortality cause"),
}
STUDY_COLUMNS: dict[str, dict[str, tuple[str, ...]]] = {
    "tags": {
        "fish": _FISH,
        "transmitter": (
            *("transmitter id", "transmitter code", "transmitter number", "tag id", "tag code"),
            *("acoustic tag", "acoustic tag id", "acoustic id", "acoustic code", "tag id code"),
            *("acoustic transmitter", "vue tag id", "vemco code", "full id", "id code"),
        ),
        "released": (
            *_dated("release", "released", "tagged", "tagging", "deployed", "deployment"),
            *("tag date", "tag date time", "deploy date", "deploy date time"),
        ),
        "battery_days": (
            *("battery", "battery life", "battery lifespan", "battery duration", "batt life"),
            *("tag life", "tag lifespan", "tag duration", "tag battery life", "transmitter life"),
            *("est tag life", "estimated tag life", "expected tag life", "est battery life"),
            *("estimated battery life", "expected battery life", "battery estimated life"),
        ),
        "activated": _dated("activation", "activated", "tag activation", "tag activated"),
        "expires": _dated(
            *("expires", "expire", "expiry", "expiration", "tag expires", "tag expire"),
            *("tag expiry", "tag expiration", "battery expiry", "battery expiration", "tag end"),
            *("battery end", "battery estimated end", "estimated battery end", "est tag end"),
        ),
        "duty_cycle": ("tag duty cycle", "on off cycle"),
        "delayed_start_days": ("delayed start", "start delay", "activation delay"),
    },
    "stations": {
        "station": (
            *("station name", "station id", "station no", "station number", "station code"),
            *("stn", "site", "site name", "site id", "mooring", "mooring id"),
        ),
        "receiver": (
            *("receiver id", "receiver sn", "receiver serial", "receiver serial number"),
            *("receiver serial no", "receiver number", "receiver no", "receiver name", "rec sn"),
            *("serial", "serial number", "serial no", "sn", "ins serial no"),
        ),
        "latitude": ("lat", "deploy lat", "deploy latitude", "station lat", "station latitude"),
        "longitude": (
            *("lon", "long", "lng", "deploy lon", "deploy long", "deploy longitude"),
            *("station lon", "station long", "station longitude"),
        ),
        "deployed": _dated(
            *("deploy", "deployed", "deployment", "installed", "installation", "in"),
            *("receiver in", "start", "deployment start"),
        ),
        "recovered": _dated(
            *("recover", "recovered", "recovery", "retrieve", "retrieved", "retrieval", "removed"),
            *("removal", "pulled", "hauled", "out", "receiver out", "end", "stop"),
            "deployment end",
        ),
        "role": ("station role", "receiver role"),
        "zone": ("zone name", "station zone"),
        "range_m": ("range", "detection range", "detection radius", "receiver range"),
    },
    "reports": {**_EVENT, "note": NOTE},
    "overrides": {**_EVENT, "reason": ("reasons", "why", "justification", "rationale", *NOTE)},
    "covariates": {"date": ("date time", "day", "timestamp", *_dated("sample", "sampled"))},
}

# The optional columns of a plain log. A `serial` there could be the tag's, and an `n` a row number.
LOG_COLUMNS: dict[str, tuple[str, ...]] = {
    "receiver": tuple(n for n in STUDY_COLUMNS["stations"]["receiver"] if n.startswith("rec")),
    "latitude": ("lat", "decimal latitude", "gps lat", "gps latitude"),
    "longitude": ("lon", "long", "lng", "decimal longitude", "gps lon", "gps longitude"),
    "count": (
        *("counts", "pings", "n pings", "ping count", "hits", "detections", "n detections"),
        *("num detections", "number of detections", "detection count"),
    ),
    "sensor_unit": ("sensor units",),
    "mortality": ("mortality signal", "mort signal", "mort"),
}

# A heading with one of these words says what its column holds, which is none of a study's own.
EVERYDAY_WORDS = (
    *("length", "len", "fl", "tl", "sl", "size", "girth", "mm", "cm", "weight", "wt", "mass"),
    *("kg", "sex", "age", "stage", "maturity", "condition", "species", "stock", "origin"),
    *("year", "month", "cohort", "group", "batch", "treatment", "event", "tank", "reward"),
    *("capture", "captured", "surgery", "birth", "hatch", "min", "minutes", "sec", "seconds"),
    *("gear", "method", "angler", "tagger", "crew", "observer", "by", "owner", "project"),
    *("lat", "latitude", "lon", "long", "longitude", "easting", "northing", "rkm"),
    *("depth", "elevation", "temp", "temperature", "salinity", "habitat", "substrate"),
    *("site", "location", "locality", "region", "area", "section", "array", "river", "lake"),
    *("serial", "sn", "model", "make", "manufacturer", "protocol", "frequency", "freq", "khz"),
    *("pit", "floy", "dart", "external", "voltage", "percent", "pct", "power", "mooring"),
    *("planned", "intended", "description", "type", "delay", "interval", *NOTE),
)
# The numbers under a heading with one of these words are names, not measurements.
LABEL_WORDS = (
    *("id", "no", "nr", "num", "number", "#", "serial", "sn", "code", "tag", "pit", "site"),
    "reward",
)
