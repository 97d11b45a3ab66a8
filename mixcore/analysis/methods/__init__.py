"""One analysis for each method. To add a method, add its class here."""

from typing import Any

from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.methods.blocks import BlockAnalysis
from mixcore.analysis.methods.gaussian import GaussianAnalysis
from mixcore.analysis.methods.logconcave import LogConcaveAnalysis
from mixcore.analysis.methods.mixing import MixingAnalysis
from mixcore.analysis.methods.tree import TreeAnalysis

_ALL: tuple[type[Analysis[Any]], ...] = (
    MixingAnalysis,
    TreeAnalysis,
    BlockAnalysis,
    GaussianAnalysis,
    LogConcaveAnalysis,
)
METHODS = {analysis.method: analysis for analysis in _ALL}
