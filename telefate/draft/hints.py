"""What a header or a cell suggests. A hint only chooses among columns whose contents fit."""

import re
import unicodedata
from functools import cache

from telefate.tables.column_names import STUDY_COLUMNS
from telefate.tables.header import column_key

OWN, NAMED, SUGGESTED = 3, 2, 1

# Whole names, which the readers know too.
_SPELLINGS = {
    meaning: set(map(column_key, names))
    for section in ("reports", "stations", "tags")
    for meaning, names in STUDY_COLUMNS[section].items()
}
# Parts of words, which are too loose for a reader to act on unasked. Accents are left out.
_STEMS = {
    "fish": r"fish|animal|indiv|poisson|\bpez\b|peix|fisch|\bfisk|\bvis\b|pesce",
    "transmitter": r"transm|trasmet|acoust|acust|akust|\bsignal$|emetteur|emisor|[sz]ender|freq"
    r"|\btag ?(id|code)|\bcode\b|codigo",
    "receiver": r"receiv|recept|empfang|mottak|modtag|ontvang|ricevit|hydroph|hidrof|\brx\b",
    "station": r"sta[tz]ion|estac|stasjon|\bsite\b|sitio|standort|mooring|locat",
    "latitude": r"\blat|breite|bredde",
    "longitude": r"\blon\b|\blong\b|\blng\b|longit|langengrad|lengdegrad",
    "released": r"releas|tagg|\btag date|lacher|marqu|marca|liberac|suelta|soltura|besatz|u[dt]set",
    "expires": r"expir|batter|\btag (end|death|off)|termination|caduc|ablauf",
    "battery_days": r"batter|bateria|\btag ?life|autonom|lebensdauer|levetid",
    "activated": r"activat|aktivier",
    "deployed": r"deploy|install?|\bin\b|start|begin|debut|inicio|\bpose\b",
    "recovered": r"recover|retriev|remov|\bout\b|stop|\bend|\bfin\b|retir|recuper|retrait",
    "report": r"recap|report|return|harvest|recover|catch|caught|angler|wiederfang|gjenfang",
    "fate": r"fate|dispos|outcome|kept|destin|devenir|\bsort\b|schicksal|verbleib",
    "kept": r"kept|harvest|kill|retain|conserv|garde|sacrific|entnom",
    "let_go": r"releas|^(fish )?returned$|relach|remis|liberad|devuelt|zuruck",
    "tags_removed": r"tags? ?(remov|cut|clip)",
    "reward": r"reward|recompens|belohn|pramie|dusor",
    "mortality": r"mort",
    "use": r"^(use|used|usable|valid|validated|include|keep|accepted|passed filter)$",
    "count": r"^(n|count|hits|pings|(n|num|number|no)? ?(of )?(detections?|dets?|pings|hits))$"
    r"|anzahl|nombre de|numero de detec|antall?",
    "arrival": r"arriv|first|start|begin|llegada|ankunft",
    "departure": r"depart|last|\bend|\bfin\b|salida|abgang",
    "sensor": r"sensor|capteur",
    "unit": r"unit|einheit|unidad",
    "species": r"species|scientific|common name|espec|\bart\b",
    "time": r"date|time|datum|fecha|\bdat[ao]\b|zeit|epoch|unix",
    "year": r"^(.* )?(year|yr|yyyy|an|annee|ano|anno|jahr|jaar|ar)$",
    "month": r"^(.* )?(month|mon?|mois|mes|mese|monat|maand|maned)$",
    "hour": r"^(hours?|hr|hh|h|heure|hora|stunde|uur)$",
    "minute": r"^(min|mm$)",
    "second": r"^(se[ckg]|ss?$)",
    "day": r"^(.* )?(day|dd|jour|dia|giorno|tag|dag)$",
}

YES = {"y", "yes", "true", "t", "1", "oui", "si", "sim", "ja", "vrai", "wahr"}
NO = {"n", "no", "false", "f", "0", "non", "nao", "nein", "nei", "nej", "nee", "faux", "falsch"}
FATE_WORDS = {
    "harvested": {
        *("k", "h", "kept", "keep", "harvest", "harvested", "killed", "retained"),
        *("conserve", "garde", "preleve", "sacrificado", "retenido", "entnommen", "avlivet"),
    },
    "alive": {
        *("r", "released", "release", "alive", "released alive", "catch and release"),
        *("relache", "remis a l eau", "liberado", "devuelto", "zuruckgesetzt", "gjenutsatt"),
    },
}
CODE_SPACE = r"(?i:[AH]\d{2,3}-\d{4}|R\d\d[A-Z]?|R256|S256|S64K|OP[is]|HS256|DS256)"
TRANSMITTER_CODE = CODE_SPACE + r"-\d+"
RECEIVER_SERIAL = r"(?i:VR\d|HR\d|TBR|WHS|NexTrak)[\w-]*[- ]\d+"


def plain_words(text: str) -> str:
    """Lower-case words without accents: `DateTimeRelâché` is `date time relache`."""
    letters = unicodedata.normalize("NFKD", text.replace("ø", "o"))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


@cache
def hint(header: str, meaning: str) -> int:
    """OWN for telefate's name, NAMED for another, SUGGESTED for a part of one, or else 0."""
    if column_key(header) == column_key(meaning):
        return OWN
    if column_key(header) in _SPELLINGS.get(meaning, ()):
        return NAMED
    stems = _STEMS.get(meaning)
    return SUGGESTED if stems and re.search(stems, plain_words(header)) else 0
