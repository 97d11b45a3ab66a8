"""The names that people give to columns with a special role."""

import re

from mixcore.tables.reading._kinds import words_of


def _names(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


def is_named(name: str, names: re.Pattern[str]) -> bool:
    """The patterns are written for a name's words, with a space between each two."""
    spelled = name.replace("%", " percent ").replace("±", " err ")
    return names.fullmatch(" ".join(words_of(spelled))) is not None


# "Se" is selenium.
SURE_ERROR = re.compile(
    r"(?<![^\W_])([12]?(se|SE)|s\.e\b|S\.E\b|seTE|[a-z]+SE"
    r"|(?i:sei|sem|st(d|andard)?[ ._]*err(or)?))(?![^\W_])"
)
ERROR = _names(r"(.* )?(err|sigma|σ|unc|uncert|uncertainty)( .*)?|(.* )?error( of .*)?")
TWICE = re.compile(r"(?i)(?<![\w.])(?<!\.)2 ?(s|se|sd|σ|sig|sigma)\b|_2(s|se|sd|sig|sigma)\b")
VARIANCE = _names(r"vi|var|(sampling |error )?variance|.* variance|(.+ )var|var of .*")
EFFECT = _names(r"yi|te|effect( size)?|estimate|est|beta|coef(ficient)?|smd|log ?(or|rr|hr|fc)")
TRIALS = _names(
    r"(n |num |number of |total )?(trials|attempts|at bats|shots|tested|examined|tries|throws)"
    r"|ab|ni|sample size|denominator|coverage|read depth"
)
TOTALS = _names(r"n|total|n total|size|patients|litter size")  # trials only beside successes
SUCCESSES = _names(
    r"(n |num |number of )?(success(es)?|hits?|events?|positives?|pos|cases|deaths|dead|died"
    r"|correct|wins|made|infected|responders|germinated|survived|affected)|xi"
)
EXPOSURE = _names(r"(.* )?(pop(ulation)?|exposure|at risk|(person|p) ?(years|yrs|time))( size)?")
COUNTS = _names(
    r"counts?|n|no|number|(number|no|n|count) (of )?\w+|isolates|cases|observed|people|persons"
    r"|fish|individuals|respondents|households|students"
)
SHARES = _names(
    r"(percent(age)?|pct|perc|proportion|prop|share|fraction)( percent| of .*| total)?"
    r"|rel(ative)? freq(uency)?( percent)?|freq(uency)? percent|percent freq(uency)?"
)
CUMULATIVE = _names(r"(.* )?(cum|cumul|cumulative|valid percent)( .*)?")
SURVEY_WEIGHTS = _names(
    r"(survey|sampling|design|case|person|household|hh|final|post ?strat\w*|raking|analysis) ?"
    r"(weights?|wt|wgt)|(p|d|ps|psp|an|i)(weight|wght|wgt)p?|(per|hh|fnl|final|samp|svy)(wt|wgt)"
    r"|wt(mec|int|ssall|ss|fa)( yr)?|w fstuwt|llcpwt|ipw|iptw"
)
ANY_WEIGHT = _names(r"w|wt|wgt|weights?|sample weights?")
OF_THE_BODY = _names(r".*(height|length|width|girth|waist|bmi|gestation|diameter|size).*")
LOWER = _names(r"(.* )?(lower|low|lo|from|min|left|start|lb|lwr)( .*)?")
UPPER = _names(r"(.* )?(upper|high|hi|to|max|right|end|ub|upr)( .*)?")
TITRES = _names(r".*(titre|titer|hai|dilution).*")
INHIBITORY = _names(r"(.* )?(mic|mbc|mec)( .*)?")
NON_DETECT = _names(
    r".*(cen|cens|censor(ed|ing)?)|(.* )?(nd|non ?detects?|bdl|blq|bql|below .*|lod)"
)
LIMIT = _names(r"(.* )?([lu]?lo ?[dq]|m?dl|limit)( .*)?")
QUALIFIER = _names(r".*(qual|flag|remark|cen).*")
DETECTED = _names(r"(.* )?detect(ed|s)?( flag)?")
CONFIDENCE = _names(r"(.* )?(ci|cl|conf|confint|lci|uci|lcl|ucl|hdi)( .*)?")
EVENT = _names(r"event|observed")
STATUS = _names(r"(.* )?(status|state|outcome|event)")
DURATION = _names(r"(.* )?(time|hours|days|weeks|months|years|duration|survival|futime)( .*)?")
# What describes a row's circumstances, and not its subject.
METADATA = _names(
    r"(location |decimal |gps )?(lat|latitude|lon|lng|longitude)|easting|northing|progress"
    r"|finished|duration in seconds|q recaptcha score|(.* )?(first|last) click"
    r"|.* (page submit|click count)|(l?lo[dq]|mdl|detection limit|reporting limit)"
)
AGE = _names(r"age( in)?( y\w*| months)?|alter")
CYCLES = _names(r"(.* )?(ct|cq|cp|c t)( .*)?")
