"""Mixtures of log-concave densities in one to four columns."""

from mixcore.logconcave._density import Density
from mixcore.logconcave._fit import logconcave_mixture
from mixcore.logconcave._problem import ROW_LIMITS
from mixcore.logconcave._result import LogConcaveFit

__all__ = ["ROW_LIMITS", "Density", "LogConcaveFit", "logconcave_mixture"]
