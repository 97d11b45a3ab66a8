"""An FCS file as a table: a row for each event, and a compensated column for each marker."""

import numpy as np
import pyarrow as pa

from mixcore._shared.arrays import Floats
from mixcore.tables.native import Parser
from mixcore.tables.native.cytometry import CytometryFile
from mixcore.tables.reading._cells import Column
from mixcore.tables.reading._limits import check_shape
from mixcore.tables.reading._report import Report
from mixcore.tables.reading._typed_files import typed_columns


def read_cytometry(data: bytes, report: Report, *, formats: bool) -> list[tuple[str, Column]]:
    with Parser(CytometryFile, data, "FCS") as parser:
        n_events, channels, markers, keywords = parser("describe")
        check_shape(n_events, len(channels))
        events = parser("events")
    if int(keywords.get("nextdata", "0")):
        report.notes.append("The file holds several data sets. Only the first was read.")
    if spillover := keywords.get("spillover") or keywords.get("spill"):
        report.notes += _compensate(events, channels, spillover)
    markers = [marker.strip() for marker in markers]
    names = [
        f"{marker} ({channel})" if marker and markers.count(marker) > 1 else marker or channel
        for marker, channel in zip(markers, channels, strict=True)
    ]
    return typed_columns(pa.table(list(events.T), names), report, formats)


def _compensate(events: Floats, channels: list[str], spillover: str) -> list[str]:
    """In place. The keyword holds a count, so many channels' names, and their matrix by rows."""
    count, *cells = (cell.strip() for cell in spillover.split(","))
    try:
        n = int(count)
        columns = [channels.index(name) for name in cells[:n]]
        matrix = np.array(cells[n:], dtype=float).reshape(n, n)
        unmixing = np.linalg.inv(np.asarray_chkfinite(matrix))
    except ValueError:  # which includes a singular matrix
        return ["The file's spillover matrix does not fit its channels, so it was not applied."]
    if np.array_equal(matrix, np.eye(n)):
        return []
    events[:, columns] = events[:, columns] @ unmixing
    return [f"{n} channels were compensated with the spillover matrix that the file holds."]
