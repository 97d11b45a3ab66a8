"""Mixtures of regressions and trajectory classes, on the EM of `finite`."""

from mixcore.regression.fit import regression_mixture
from mixcore.regression.result import RegressionFit

__all__ = ["RegressionFit", "regression_mixture"]
