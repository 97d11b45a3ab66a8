"""The findings of a fit from the library, which has no table behind it and gets no further fits."""

from mixcore._shared.results import Fit
from mixcore.analysis.findings import Findings
from mixcore.analysis.methods import model_names, wording
from mixcore.finite import FiniteFit
from mixcore.gaussian import GaussianFit
from mixcore.groups.result import GroupFit
from mixcore.logconcave import LogConcaveFit
from mixcore.mixing import MixingFit

_NOUNS = {
    GaussianFit: "Gaussian group",
    LogConcaveFit: "log-concave group",
    MixingFit: "support point",
}


def findings(fit: Fit) -> Findings:
    return Findings(_answer(fit), notes=tuple(fit.warnings))


def _answer(fit: Fit) -> str:
    if isinstance(fit, GroupFit):
        return fit.summary
    if isinstance(fit, FiniteFit):
        return f"{model_names.groups_found(fit)}. {model_names.model_name(fit)}."
    noun = next((noun for kind, noun in _NOUNS.items() if isinstance(fit, kind)), "group")
    return f"{wording.shares_found(fit.weights, noun, fit.centres)}."
