"""How often an upload's tree counts right: `python -m benchmarks.study_tree [samples] [seed]`."""

import sys
from collections import defaultdict

import numpy as np
import pandas as pd

from benchmarks.shapes import SHAPES
from benchmarks.study_explore import SIZES, samples
from mixcore.analysis.methods.tree import TREE, TreeAnalysis, TreeOptions, usual_rows
from mixcore.datasets.dataset import select
from mixcore.datasets.selection import Selection
from mixcore.datasets.source import Source


def clear_peaks(x: np.ndarray) -> int:
    """At the suggested level, as the page finds them."""
    frame, options = pd.DataFrame(x).add_prefix("measure_"), TreeOptions(overview=True)
    source = Source.read("sample.csv", frame.to_csv(index=False).encode())
    selection = Selection(tuple(frame), subsample=usual_rows(frame.shape[1]))
    tree = TreeAnalysis(select(source, selection, TREE.accepts(options)), options)
    return int(tree.fit.groups.clear.sum())


def main(count: int = 4, seed: int = 0) -> None:
    print("| shape | groups | clear peaks at 300 rows | at 2,000 |")
    print("|---" * 4 + "|")
    right = defaultdict(list)
    for name, (truth, draw) in SHAPES.items():
        tables = [samples(draw, n, count, seed) for n in SIZES]
        found = np.array([[clear_peaks(x) for x in own] for own in tables])
        kind = "one column" if tables[0][0].ndim == 1 else "several columns"
        right[kind] += list(found.ravel() == truth)
        print(f"| {name} | {truth} | {found[0]} | {found[1]} |", flush=True)
    for kind, hits in right.items():
        print(f"Right in {sum(hits)} of {len(hits)} samples of {kind}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
