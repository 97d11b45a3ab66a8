"""FCS files, put together here byte by byte from the standard."""

import numpy as np
import pytest

import mixcore as mc
from mixcore._shared.errors import InputError
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.source import Source

TRUE = np.random.default_rng(0).gamma(2, 300, (50, 3)).round()
SPILLOVER = "2,FL2-A,FL1-A,1,0.25,0.125,1"


def fcs(events, order="<f4", **keywords):
    text = {"$BYTEORD": "1,2,3,4" if order[0] == "<" else "4,3,2,1", "$MODE": "L", "$NEXTDATA": 0}
    text |= {"$DATATYPE": "F" if order[1] == "f" else "I", "$PAR": 3, "$TOT": len(events)}
    for j, channel in enumerate(("FSC-A", "FL1-A", "FL2-A"), 1):
        text |= {
            f"$P{j}N": channel,
            f"$P{j}B": 8 * int(order[2]),
            f"$P{j}E": "0,0",
            f"$P{j}R": 2**16,
        }
    body = events.astype(order).tobytes()
    ends = 1024, 1023 + len(body)
    text |= {"$P2S": "CD4", "$P3S": "CD8", "$BEGINDATA": ends[0], "$ENDDATA": ends[1]}
    text |= {f"${name}": value for name, value in keywords.items()}
    segment = "|" + "".join(f"{name}|{value}|" for name, value in text.items())
    head = "FCS3.1    " + "".join(f"{at:8}" for at in (58, 57 + len(segment), *ends, 0, 0))
    return (head + segment).encode().ljust(1024) + body


@pytest.mark.parametrize("order", ["<f4", ">f4", ">u2"])
def test_events_come_with_their_markers(order):
    table = mc.read_table(fcs(TRUE, order))
    assert list(table.frame) == ["FSC-A", "CD4", "CD8"]
    assert np.array_equal(table.frame, TRUE)


def test_spillover_is_undone():
    scatter, cd4, cd8 = TRUE.T
    seen = np.c_[scatter, cd4 + 0.25 * cd8, cd8 + 0.125 * cd4]
    table = mc.read_table(fcs(seen, SPILLOVER=SPILLOVER))
    assert table.frame.to_numpy() == pytest.approx(TRUE)
    assert "compensated" in table.notes[0]


@pytest.mark.parametrize("matrix", ["2,FL9-A,FL1-A,1,0,0,1", "2,FL2-A,FL1-A,1,1,1,1", "x"])
def test_a_matrix_that_cannot_be_used_is_named(matrix):
    table = mc.read_table(fcs(TRUE, SPILLOVER=matrix))
    assert np.array_equal(table.frame, TRUE)
    assert "not applied" in table.notes[0]


def test_one_marker_on_two_channels_keeps_both():
    assert list(mc.read_table(fcs(TRUE, P3S="CD4")).frame)[1:] == ["CD4 (FL1-A)", "CD4 (FL2-A)"]


@pytest.mark.parametrize(
    "content", [fcs(TRUE)[:-40], fcs(TRUE)[:90], fcs(TRUE, TOT=70)], ids=[*"abc"]
)
def test_a_damaged_file_gets_a_message(content):
    with pytest.raises(InputError, match="FCS file is damaged"):
        mc.read_table(content)


@pytest.mark.parametrize(
    ("events", "scale"),
    [(TRUE - 200, "arcsinh"), (np.maximum(TRUE - 400, 0), "arcsinh5"), (np.arcsinh(TRUE), None)],
)
def test_a_file_opens_on_the_customary_scale_and_says_so(events, scale):
    source = Source.read("cells.fcs", fcs(events))
    selection = usual_selection(source)
    assert selection.scale == scale
    assert ("customary" in " ".join(select(source, selection).notes)) == (scale is not None)
    assert usual_selection(source, {"scale": "none"}).scale == "none"
