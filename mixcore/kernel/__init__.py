"""Mixtures whose components have no assumed shape: npEM and spEM."""

from mixcore.kernel._fit import npem
from mixcore.kernel._result import KernelFit

__all__ = ["KernelFit", "npem"]
