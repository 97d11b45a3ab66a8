"""How numbers, missing values and dates are spelled.

The patterns are valid for both Python's `re` and the RE2 engine of Arrow.
"""

import re

_MISSING = (
    *("", ".", "..", "...", "…", "-", "--", "---", "–", "—", "−", "?", "??", "*", ":"),
    *("NA", "N/A", "N.A.", "N.A", "<NA>", "NaN", "-NaN", "NaT", "null", "(null)", "none", "nil"),
    *("missing", "(missing)", "(blank)", "unknown", "no data", "not available", "k.A.", "\\N"),
    *("#N/A", "#NA", "#NV", "#N/D", "#NULL!", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"),
    *("#WERT!", "#ZAHL!", "#BEZUG!", "#VALEUR!", "#NOMBRE!", "#¡DIV/0!", "#¡VALOR!", "#N/B"),
    *("#N/A N/A", "1.#IND", "-1.#IND", "1.#QNAN", "-1.#QNAN"),
)
MISSING = frozenset(
    spelling for word in _MISSING for spelling in (word, word.lower(), word.upper(), word.title())
)
# What programs write for a missing value. Words such as "none" can be real labels.
MISSING_LABELS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "\\N")

FULL_WIDTH = dict(zip("０１２３４５６７８９．，＋％￥", "0123456789.,+%¥", strict=True))
SPACES = " \u00a0\u202f\u2009"
MINUS = "−–‒‐‑－"
CURRENCY = "$€£¥₹₩₽₺₪¢"
UNIT = (
    rf"(?:(?:US|R|A|C|NZ|HK)\$|[%‰{CURRENCY}]"
    r"|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|SEK|NOK|DKK|PLN|kr\.?|zł|Kč)"
)
_EXPONENT = rf"(?:(?:[eE][-+{MINUS}]?|[dD][-+])[0-9]+)?"  # Fortran writes 1.0D+01
_BASE = (
    r"(?:[GMkhdcmµμunpf]?(?:mol|Hz|Pa|bar|Wh|Eq|Da|eV|IU|Bq|Gy|Sv|cal|sec|[mgslLVWJMUNΩ])"
    r"|[kmµμunp][AS]|mm ?Hg|cm ?H2O|[bcr]pm|pp[mbt]|psi|atm|ha|kt|kn|[mk]ph|lbs?|oz|ft|in|mi|dB"
    r"|bp|kb|px|lux|[kM]a|PSU|NTU|[RM]FU|RLU|CFU|cfu|a\.?u\.?|AU|OD|K|h|hrs?|d|yrs?|min|rad"
    r"|[%‰]|°.?|(?i:deg(?:rees?)?[ _]?[CF]?|percent"
    r"|(?:unit|year|month|week|day|hour|minute|second|gram|met(?:er|re)|volt|cell|beat|copie)s?))"
    r"(?:\^?-?[123]|[²³]|⁻[¹²³])?"
)
MEASURE = rf"{_BASE}(?:[ ·*]{_BASE}|/[^\s/]{{1,6}}){{0,3}}"  # a unit, such as mg/dL or m s-1


def _plain(mark: str) -> str:
    return rf"[-+]?(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"


def _dressed(mark: str, other: str) -> str:
    thousands = rf"[1-9][0-9]{{0,2}}(?:[{other}{SPACES}'’][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}}"
    digits = rf"(?:(?:{thousands}|{lakhs}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    gap, sign = f"[{SPACES}]*", f"[-+{MINUS}]"
    before, after = f"(?:{UNIT}{gap})?", f"(?:{gap}{UNIT})?"
    signed = f"(?:{sign}{gap}{before}|{before}{sign}?){digits}{after}"
    # Accounts write a negative amount in brackets, or with the minus last.
    return rf"'?{signed}|{before}\({before}{digits}{after}\){after}|{before}{digits}-"


OTHER_MARK = {".": ",", ",": "."}
PLAIN = {mark: _plain(mark) for mark in OTHER_MARK}
DRESSED = {mark: _dressed(mark, other) for mark, other in OTHER_MARK.items()}
NUMBER = f"{DRESSED['.']}|{DRESSED[',']}"
# What a laboratory writes for a value that it could not measure.
TOO_LOW = (
    r"(?i:n\.?d\.?|b[dq]l|bl[dq]|b?l?lo[dq]|trace"
    r"|(?:not |non-?|un)detect(?:ed|able)?|below (?:lo[dq]|det[a-z ]*))"
)
# An undetermined Ct lies past the last cycle.
TOO_HIGH = r"(?i:undet(?:ermined|\.)?|no (?:ct|cq|amp)|tntc|ovrflw|overflow|a?uloq|alq)"
CENSORED = rf"[<>≤≥~](?:[^,;]|,[0-9]){{1,20}}|(?i:[-+]?inf(?:inity)?)|{TOO_LOW}|{TOO_HIGH}"

_MONTH = r"(?i:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\.?"
TIME = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)? ?(?i:[ap]m)? ?(?:Z|UTC|[-+][0-9:]+)?"
_DAY = (
    r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2}(?:[0-9]{2})?"
    r"|[12][0-9]{3}[-/](?:[01][0-9]|Q[1-4])"
    rf"|(?:[0-9]{{1,2}}\.?[- ]?)?{_MONTH}[- ]?[0-9]{{2,4}}|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}}"
)
DATE = f"(?:{_DAY})(?:[T ]{TIME})?|{TIME}"

_number = re.compile(NUMBER)
_value = re.compile(f"{NUMBER}|{CENSORED}|{DATE}")
_NARROW = str.maketrans(FULL_WIDTH)
_LONGEST = 400  # bounds the backtracking of `re`; 1e308 written out in full is shorter


def is_number(cell: str) -> bool:
    return len(cell) < _LONGEST and _number.fullmatch(cell.translate(_NARROW)) is not None


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a bound or a date, and so is unlikely to be a name."""
    return len(cell) < _LONGEST and _value.fullmatch(cell.translate(_NARROW)) is not None


def is_date(cell: str) -> bool:
    return re.fullmatch(DATE, cell) is not None


def is_word(cell: str) -> bool:
    return cell not in MISSING and not is_value(cell)


def is_comment(first_cell: str) -> bool:
    return first_cell.startswith(("#", "//")) and first_cell not in MISSING
