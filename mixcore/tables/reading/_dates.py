"""Days, from the usual ways of writing them."""

import pandas as pd

from mixcore.tables.reading._spelling import TIME

_ORDERS = (
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y %m"),
    *("%d %b %Y", "%d %b %y", "%b %d %Y", "%b %Y", "%b %y"),
)


def as_dates(cells: pd.Series) -> pd.Series | None:
    """None unless one spelling fits nearly all. Only ISO 8601 keeps its time of day.

    If the day and the month could be either way round, the dates that lie closer are taken.
    """
    if pd.api.types.is_numeric_dtype(cells):
        if not cells.dropna().between(1900_00_00, 2100_00_00).all():
            return None  # years and running times are in order as they are
        cells = cells.map("{:.0f}".format, na_action="ignore").astype("str")
    exact = pd.to_datetime(cells, errors="coerce", format="ISO8601", utc=True)
    if exact.count() == cells.count():
        return exact.dt.tz_localize(None)
    written = pd.Series(cells.dropna().unique())
    days = written.str.replace(f"[T ]{TIME}$", "", regex=True)
    days = days.str.replace(r"([A-Za-z]{3})[a-z]*", r" \1 ", regex=True)
    days = days.str.replace(r"[-/., ]+", " ", regex=True).str.strip()
    readings = [pd.to_datetime(days, errors="coerce", format=order) for order in _ORDERS]
    most = max(dates.count() for dates in readings)
    if most < max(1, 0.9 * len(written)):
        return None
    fullest = (dates for dates in readings if dates.count() == most)
    best = min(fullest, key=lambda dates: dates.max() - dates.min())
    return pd.Series(best.set_axis(written).reindex(cells).to_numpy(), cells.index)
