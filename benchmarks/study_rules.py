"""What each rule of `explore` earns: `python -m benchmarks study_rules [FOLDER]`.

Each rule of `mixcore/groups/rules.py` is switched off in turn, on the same simulated tables, and
on the labelled tables of FOLDER, which is as in `study_tables`.
"""

import argparse
import pickle
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import fields
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.shapes import RECORDED, SHAPES
from benchmarks.study_explore import samples
from benchmarks.study_tables import labelled_tables
from mixcore import explore
from mixcore.groups import finding
from mixcore.groups.candidates import best_mixture
from mixcore.groups.result import GroupFit
from mixcore.groups.rules import RULES

SWITCHES: dict[str, dict[str, Any]] = {"none": {}} | {
    rule.name: {rule.name: rule.metadata["off"]}
    for rule in fields(RULES)
    if rule.metadata["off"] is not None
}


def without_each_rule(x: Any) -> Iterator[GroupFit]:
    """In the order of `SWITCHES`. No rule acts on the search for mixtures, so that is done once."""
    searched: dict[bytes, Any] = {}

    def remembered(sample: Any, recording: Any, scale: Any, *rest: Any) -> Any:
        key = pickle.dumps((sample.values, sample.weights, repr(recording), scale))
        if key not in searched:
            searched[key] = best_mixture(sample, recording, scale, *rest)
        return searched[key]

    for switch in SWITCHES.values():
        off = patch.multiple(RULES, **switch) if switch else nullcontext()
        with off, patch.object(finding, "best_mixture", remembered):
            fit = explore(x)
        yield fit


def main(folder: Path | None, count: int, sizes: list[int], seed: int) -> None:
    right: dict[bool, list[list[bool]]] = {True: [], False: []}
    for truth, draw in (SHAPES | RECORDED).values():
        for x in (x for n in sizes for x in samples(draw, n, count, seed)):
            right[truth == 1].append([fit.n_components == truth for fit in without_each_rule(x)])
    columns = {
        f"{name}: right of {len(right[is_one])}": [str(n) for n in np.sum(right[is_one], axis=0)]
        for name, is_one in (("one population", True), ("several", False))
    }
    if folder is not None:
        scores = np.array(
            [[*map(table.score, without_each_rule(table.x))] for table in labelled_tables(folder)]
        )
        columns[f"mean ARI of {len(scores)} tables"] = [f"{m:.3f}" for m in scores.mean(axis=0)]
        columns["tables changed"] = [str(n) for n in (scores != scores[:, :1]).sum(axis=0)]
    print(f"| switched off | {' | '.join(columns)} |\n" + "|---" * (1 + len(columns)) + "|")
    for cells in zip(SWITCHES, *columns.values(), strict=True):
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--samples", type=int, default=5, help="of each shape and size")
    parser.add_argument("--rows", type=int, nargs="+", default=[300, 2000])
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    main(given.folder, given.samples, given.rows, given.seed)
