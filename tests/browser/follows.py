"""Where the random walks start, what they upload, and what may change along with each setting."""

from mixcore.web.view import _DATA_NAMES, _TIED_TO_COLUMNS
from tests.support import ROOT, two_groups_csv

STARTS = [
    "/",
    "/overview",
    "/overview?data=titres",
    "/data?data=titres",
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
    "covariance": {"picked"},
    "n_components": {"picked", "solution"},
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
