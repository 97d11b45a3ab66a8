"""Where the random walks start, what they upload, and what may change along with each setting."""

import json

from mixcore.datasets.decisions import PER_COLUMN, ROLE_FIELDS
from mixcore.web.view import _DATA_NAMES, _TIED_TO_COLUMNS, CHOSEN_GROUPS
from tests.support import ROOT, two_groups_csv

STARTS = [
    "/",
    "/overview",
    "/overview?data=titres",
    "/data?data=titres",
    '/data?data=iris&column_scales=[["petal_width","sqrt"]]&own_codes=[["sepal_width",[3]]]',
    "/gaussian-mixture?data=waiting",
    "/block-densities?data=iris",
    "/mixing-distribution",
    "/log-concave-mixture?data=waiting",
    "/solver-race",
    "/simulator",
    "/compare?data=waiting",
]
FILES = [
    ("two.csv", two_groups_csv(["a", "b"], 80)),
    ("titres.csv", (ROOT / "sample_data/titres.csv").read_bytes()),
    ("pasted.txt", two_groups_csv(["x"], 60)),
    ("pasted.txt", b""),
]
_COLUMNS = _DATA_NAMES | _TIED_TO_COLUMNS
FOLLOWS = {
    "every page": _DATA_NAMES,
    "new data": {"data", "sheet", "header", "decimal", "delimiter", "encoding"},
    **dict.fromkeys(_DATA_NAMES, _COLUMNS),
    "family": {"constant", "picked", "covariance", "noise", "scale"},
    "algorithm": {"family", "covariance", "noise", "known_labels", "covariates", "scale", "picked"},
    "blocks": {"scale", "solution"},
    "covariance": {"picked"},
    "n_components": {"picked", "solution", *CHOSEN_GROUPS},
    "edits": set(CHOSEN_GROUPS),
    "noise": {"picked"},
    "seed": {"picked", "solution"},
    "rule": {"bandwidth", "factor", "solution"},
    "bandwidth": {"factor", "solution"},
    "shape": {"solution"},
    "stochastic": {"solution"},
    "subsample": {"solution"},
    "boundary": {"line"},
    "line": {"line_column"},
    "view": {"across", "up"},
    **{f"name-{j}": {"names", "named"} for j in range(16)},
}


def decisions_in(link):
    """By field and column. Names and the user's own line are of no column."""
    found = {(name, None): link[name] for name in ("named", "missing", "line") if name in link}
    for field in PER_COLUMN:
        for column, *side, value in json.loads(link.get(field, "[]")):
            found[field, column, *side] = value
    roles = (
        role for role in ROLE_FIELDS if role not in ("flag", "upper")
    )  # these may be set aside
    return found | {(role, link[role]): True for role in roles if link.get(role, "null") != "null"}


def lost_decisions(before, after, control):
    """Those that a step has changed or erased, although its control was not about them."""
    if any(before.get(name) != after.get(name) for name in ("data", "upload", "mix")):
        return []
    if control["label"].startswith("Show a sample"):  # afresh, even if that sample was open
        return []
    setting, now = control["setting"] or "", decisions_in(after)
    if setting == "encoding":  # it may spell the columns' names differently
        return [] if len(now) == len(decisions_in(before)) else ["some"]
    fitted = json.loads(after.get("columns", "[]"))

    def is_touched(field, column, *_):
        if field == "line":  # it is of one page, and is also dragged and reset
            return not setting or setting in ("line", "boundary")
        if field == "named":
            return setting.startswith("name-") or control["kind"] == "button"
        if field in ROLE_FIELDS:  # the column has a new role, or the role a new column
            return column in fitted or setting in ROLE_FIELDS or control["label"][:7] == "Role of"
        is_own = (setting, field) in {(field, field), ("scale", "column_scales")}
        return is_own or (column is not None and column == control["column"])

    earlier = decisions_in(before).items()
    return [key for key, value in earlier if now.get(key, "lost") != value and not is_touched(*key)]
