"""What a report is made of, in any format. All text is plain text."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import pandas as pd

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


Part: TypeAlias = Heading | Paragraph | Bullets | Table | Chart
