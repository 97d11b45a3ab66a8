"""Whitened coordinates, in which a weighted sample has mean 0 and the identity as covariance."""

from dataclasses import dataclass

import numpy as np

from mixcore._shared.arrays import Floats


@dataclass(frozen=True, eq=False)
class UnitFrame:
    """rows = centre + points @ root. The estimator commutes with this change of coordinates."""

    centre: Floats  # (d,)
    root: Floats  # (d, d) upper triangular
    inverse: Floats

    @property
    def log_volume(self) -> float:
        """The logarithm of the volume, in data units, of a whitened unit cube."""
        return float(np.log(np.diag(self.root)).sum())

    def whiten(self, rows: Floats) -> Floats:
        return (rows - self.centre) @ self.inverse


def whitening_frame(rows: Floats, weights: Floats) -> UnitFrame | None:
    """The frame of a weighted sample, or None if the rows lie in a hyperplane."""
    n, d = rows.shape
    if n <= d:
        return None
    shares = weights / weights.sum()
    centre = shares @ rows
    # Forming the covariance would square the condition number, which one outlier makes large.
    root = np.linalg.qr((rows - centre) * np.sqrt(shares)[:, None], mode="r")
    scales = np.abs(root).max(axis=0)
    if np.any(np.abs(np.diag(root)) <= 1e-8 * scales) or not np.ptp(rows, axis=0).all():
        return None
    root *= np.sign(np.diag(root))[:, None]
    return UnitFrame(centre, root, np.linalg.inv(root / scales) / scales[:, None])
