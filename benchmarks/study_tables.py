"""`explore` against recorded classes: `python -m benchmarks study_tables FOLDER`.

Each CSV file in the folder has its classes in a column `label`, which is not fitted. The scores
are adjusted Rand indices: unasked, at the recorded count, and at the best of the counts from 2 to
three past the recorded one, and at least to 8. The halves are alternate files, in order of name.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import mixcore as mc
from mixcore._shared.agreement import adjusted_rand


class Labelled(NamedTuple):
    name: str
    x: pd.DataFrame
    labels: pd.Series

    def score(self, fit: mc.Fit) -> float:
        return adjusted_rand(self.labels, fit.predict(self.x), np.ones(len(self.x)))


def labelled_tables(folder: Path) -> Iterator[Labelled]:
    for path in sorted(folder.glob("*.csv")):
        frame = pd.read_csv(path)
        yield Labelled(path.stem, frame.drop(columns="label"), frame["label"])


def main(folder: Path) -> None:
    print("| table | classes | found | unasked | told | best count | CPU s | other counts, CPU s |")
    print("|---" * 8 + "|")
    rows: list[list[float]] = []
    for table in labelled_tables(folder):
        if not rows:
            mc.explore(table.x)  # loads the kernels
        truth, began = table.labels.nunique(), time.process_time()
        fit = mc.explore(table.x)
        found, unasked, scores = time.process_time(), table.score(fit), {}
        for k in range(2, max(truth + 3, 8) + 1):
            with suppress(mc.InputError):
                scores[k] = table.score(fit.with_count(k))
        best, ended = max([unasked, *scores.values()]), time.process_time()
        rows.append([unasked, scores.get(truth, 0.0), best, found - began, ended - found])
        cells = " | ".join(f"{value:.2f}" for value in rows[-1])
        print(f"| {table.name} | {truth} | {fit.n_components} | {cells} |", flush=True)
    for name, part in (("all", rows), ("first half", rows[::2]), ("second half", rows[1::2])):
        if part:
            print(f"| {name} | | | {' | '.join(f'{m:.3f}' for m in np.mean(part, axis=0))} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
