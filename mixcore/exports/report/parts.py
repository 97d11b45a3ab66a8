"""What a report is made of, in any format. All text is plain text."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Literal, TypeAlias

import pandas as pd

from mixcore.exports.figures import figure_stem, image
from mixcore.plots.chart import Chart


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1  # 0 for the title


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: Literal["", "answer", "aside", "code"] = ""
    lead: str = ""  # in bold, before the text


@dataclass(frozen=True)
class Bullets:
    texts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Table:
    frame: pd.DataFrame
    number_format: str = ".10g"
    is_prose: bool = False

    def lines(self) -> list[list[str]]:
        """The text of each cell, beginning with the header."""
        rows = [self.frame.columns, *self.frame.itertuples(index=False)]
        return [[self._text(cell) for cell in row] for row in rows]

    def _text(self, cell: object) -> str:
        if pd.isna(cell):
            return ""
        return format(cell, self.number_format) if isinstance(cell, float) else str(cell)


@dataclass(frozen=True)
class Figure:
    chart: Chart
    number: int

    @property
    def caption(self) -> str:
        return f"Figure {self.number}. {self.chart.title}"

    @property
    def stem(self) -> str:
        return figure_stem(self.chart, self.number)

    @cached_property
    def svg(self) -> bytes:
        return image(self.chart, "svg", titled=False)

    @cached_property
    def png(self) -> bytes:
        return image(self.chart, "png", titled=False)


Part: TypeAlias = Heading | Paragraph | Bullets | Table | Figure
Content: TypeAlias = Part | Chart  # a chart is a figure that has no number yet


def numbered(contents: Iterable[Content]) -> list[Part]:
    numbers = count(1)
    return [Figure(own, next(numbers)) if isinstance(own, Chart) else own for own in contents]
