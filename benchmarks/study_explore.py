"""How often `explore` counts right: `python -m benchmarks.study_explore [samples] [seed]`.

mclust's default is given the first five samples of 300 rows, if it is installed.
"""

import sys

import numpy as np

from benchmarks.harness import r_peer
from benchmarks.shapes import RECORDED, SHAPES, Draw
from mixcore import explore

SIZES, PEER_SAMPLES = (300, 2000), 5


def samples(draw: Draw, n: int, count: int, seed: int) -> list[np.ndarray]:
    return [draw(np.random.default_rng([seed, n, turn]), n) for turn in range(count)]


def mclust_rate(tables: list[np.ndarray], truth: int) -> float:
    named = {f"x{turn}": table for turn, table in enumerate(tables)}
    right = f"function(x) isTRUE(Mclust(x, verbose=FALSE)$G == {truth})"
    peer = r_peer("mclust", f"mean(sapply(list({', '.join(named)}), {right}))", **named)
    return np.nan if peer is None or peer.loglik is None else peer.loglik


def main(count: int = 20, seed: int = 0) -> None:
    print("| shape | groups | right at 300 | at 2,000 | 'separate' | mclust at 300 |")
    print("|---" * 6 + "|")
    rates, false_claims = [], []
    for name, (truth, draw) in (SHAPES | RECORDED).items():
        fits = [[explore(x) for x in samples(draw, n, count, seed)] for n in SIZES]
        right = [np.mean([fit.n_components == truth for fit in own]) for own in fits]
        separate = np.mean([fit.evidence == "separate" for own in fits for fit in own])
        peer = mclust_rate(samples(draw, SIZES[0], PEER_SAMPLES, seed), truth)
        rates.append([*right, peer])
        false_claims += [separate] * (truth == 1)
        cells = " | ".join(f"{rate:.0%}" for rate in (*right, separate, peer))
        print(f"| {name} | {truth} | {cells} |", flush=True)
    small, large, peer = np.mean(rates, axis=0)
    print(
        f"| all | | {small:.1%} | {large:.1%} | {np.mean(false_claims):.1%} of one | {peer:.0%} |"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
