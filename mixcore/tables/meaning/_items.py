"""Telling a table of items from one of measurements, where categories only explain the groups."""

import numpy as np

from mixcore.tables.meaning._draft import Draft
from mixcore.tables.meaning._names import AGE, METADATA, is_named
from mixcore.tables.meaning._values import is_measurable, is_numeric
from mixcore.tables.reading._codes import missing_codes
from mixcore.tables.reading._kinds import GROUP_WORDS, is_whole, words_of

_FEWEST_ITEMS = 3  # with fewer, latent classes are not identified
_MOST_RATINGS, _MOST_WORDS = 7, 20  # levels
_ROWS_A_LEVEL = 3
_BACKGROUND = {
    *("sex", "gender", "male", "female", "race", "ethnicity", "education", "educ", "marital"),
    *("site", "location", "region", "country", "state", "centre", "center", "school", "season"),
    *("treatment", "arm", "condition", "diagnosis", "outcome"),
}


def add_items(draft: Draft) -> tuple[str, ...]:
    """Fit the categories too, if the items are at least three and as many as the measurements."""
    if "columns" in draft.fields or draft.has("error", "variance", "trials", "exposure", "upper"):
        return ()
    table, fitted = draft.table, draft.measurements
    unfitted = (name for name in draft.free if name not in fitted)
    categories = [n for n in unfitted if table.kinds[n] == "category" and _is_item(draft, n)]
    ratings = [name for name in fitted if _is_item(draft, name)]
    background = [name for name in (*categories, *ratings) if _is_background(name)]
    n_items = len(categories) + len(ratings) - len(background)
    if not fitted and n_items < _FEWEST_ITEMS:  # there is nothing else
        background = []
    elif n_items < max(_FEWEST_ITEMS, len(fitted) - len(ratings)):
        return ()
    added = {*categories} - {*background}
    draft.candidates = [name for name in table.frame if name in {*added, *draft.candidates}]
    background += [name for name in fitted if is_named(name, AGE)]
    draft.pass_over(
        background,
        "its name suggests a covariate or a known grouping",
    )
    return tuple(name for name in categories if name in added)


def _is_background(name: str) -> bool:
    words = words_of(name)
    return is_named(name, METADATA) or words[-1] in GROUP_WORDS or not _BACKGROUND.isdisjoint(words)


def _is_item(draft: Draft, name: str) -> bool:
    table = draft.table
    cells = table.frame[name]
    if cells.count() < len(cells) / 2:
        return False
    most = len(cells) / (1 if draft.has("frequency") else _ROWS_A_LEVEL)
    if not is_numeric(table, name):
        return 2 <= cells.nunique() <= min(_MOST_WORDS, most) and not is_measurable(table, name)
    values = draft.values(name)
    if len(np.unique(values[:200])) > 2 * _MOST_RATINGS or not is_whole(values):
        return False
    levels = np.setdiff1d(values, missing_codes(values))
    return 2 <= len(levels) <= min(_MOST_RATINGS, most)
