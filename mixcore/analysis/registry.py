"""The one list of methods, for the menu, the command line, Compare, the Data page and warm-up.

It loads no numerics until a description is asked for, so that the menu can be drawn at once.
"""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from mixcore.analysis.methods.description import Description
    from mixcore.datasets.dataset import Dataset


class Method(NamedTuple):
    name: str  # in saved settings and on the command line
    home: str  # the module in `analysis/methods/`, and the description in it
    page: str  # the script in `pages/`; also its URL, with hyphens
    menu: str
    sample: str  # shown until the user chooses data
    purpose: str = ""  # follows its name in the menu

    @property
    def description(self) -> "Description[Any]":
        module, name = self.home.split(".")
        return getattr(import_module(f"mixcore.analysis.methods.{module}"), name)


_IN_MENU_ORDER = (
    Method("explore", "overview.EXPLORE", "overview", "Overview", "penguins"),
    Method(
        "sieve",
        "tree.TREE",
        "mixture_tree",
        "Mixture tree",
        "galaxies",
        "groups at each level of smoothing",
    ),
    Method(
        "npmle",
        "mixing.MIXING",
        "mixing_distribution",
        "Mixing distribution",
        "thai",
        "true rates behind noise",
    ),
    Method(
        "npem",
        "blocks.BLOCKS",
        "block_densities",
        "Block densities",
        "water",
        "groups of any shape",
    ),
    Method(
        "gaussian",
        "gaussian.GAUSSIAN",
        "gaussian_mixture",
        "Finite mixtures and latent classes",
        "faithful",
        "choose the model",
    ),
    Method(
        "logconcave",
        "logconcave.LOG_CONCAVE",
        "log_concave_mixture",
        "Log-concave",
        "crabs",
        "skewed groups",
    ),
    Method(
        "regression",
        "regression.REGRESSION",
        "regression_mixture",
        "Regressions and trajectories",
        "pain",
        "groups that are curves",
    ),
)
METHODS = {method.name: method for method in _IN_MENU_ORDER}
OVERVIEW = METHODS["explore"]  # where an upload lands, and what the command line runs unasked
HOME = METHODS["sieve"]  # the page at "/"


def warm_ups() -> dict[str, Callable[[], None]]:
    """By the name of the kernels that each prepares."""
    variants = (each for method in METHODS.values() for each in method.description.variants())
    return {variant.kernels(): variant.warm_up for variant in variants}


def suggestions(data: "Dataset") -> dict[str, str]:
    """For each method that suits these rows, by name, a reason to try it."""
    only_items, reasons = len(data.item_types) == data.n_columns, {}
    for name, method in METHODS.items():
        kind = method.description
        can_fit = not only_items or any(v.accepts(v.options_type()).items for v in kind.variants())
        if can_fit and (reason := kind.reason_to_try(data)):
            reasons[name] = reason
    return reasons
