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
_EXPONENT = rf"(?:[eE][-+{MINUS}]?[0-9]+)?"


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
CENSORED = r"[<>≤≥~](?:[^,;]|,[0-9]){1,20}|(?i:[-+]?inf(?:inity)?|n\.?d\.?|bdl|bql|lod|loq|trace)"

_MONTH = r"(?i:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\.?"
_TIME = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)? ?(?i:[ap]m)? ?(?:Z|UTC|[-+][0-9:]+)?"
_DAY = (
    r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2}(?:[0-9]{2})?"
    r"|[12][0-9]{3}[-/](?:[01][0-9]|Q[1-4])"
    rf"|(?:[0-9]{{1,2}}\.?[- ]?)?{_MONTH}[- ]?[0-9]{{2,4}}|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}}"
)
DATE = f"(?:{_DAY})(?:[T ]{_TIME})?|{_TIME}"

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
