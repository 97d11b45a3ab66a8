"""Mixtures with a known truth: named shapes, and the models that the five papers simulate."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import normalise_logs


class Margin:
    """A distribution of scipy.stats, with its methods. Its shapes come first, then loc and scale.

    SciPy is asked only when a method is called: loading it would add a second to the app's start.
    """

    def __init__(self, name: str, *arguments: float) -> None:
        self.name, self.arguments = name, arguments

    def __getattr__(self, method: str) -> Callable[..., Any]:
        if method.startswith("_"):
            raise AttributeError(method)
        function = getattr(getattr(import_module("scipy.stats"), self.name), method)
        return lambda *values: function(*values, *self.arguments)


@dataclass(frozen=True, eq=False)
class Group:
    """One population: a distribution per column, joined by a normal copula."""

    weight: float
    margins: Sequence[Margin]
    correlation: Floats | None = None

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        scores = rng.standard_normal((n, len(self.margins)))
        if self.correlation is not None:
            scores = scores @ np.linalg.cholesky(self.correlation).T
        levels = ndtr(scores)
        return np.column_stack([m.ppf(u) for m, u in zip(self.margins, levels.T, strict=True)])

    def logpdf(self, x: Floats) -> Floats:
        pairs = list(zip(self.margins, x.T, strict=True))
        total = np.sum([margin.logpdf(column) for margin, column in pairs], axis=0)
        if self.correlation is None:
            return total
        # Whichever tail is nearer keeps the normal score accurate.
        lower = np.column_stack([margin.cdf(column) for margin, column in pairs])
        upper = np.column_stack([margin.sf(column) for margin, column in pairs])
        scores = np.sign(upper - lower) * ndtri(np.minimum(lower, upper).clip(1e-300))
        excess = np.linalg.inv(self.correlation) - np.eye(len(pairs))
        squares = ((scores @ excess) * scores).sum(axis=1)
        return total - 0.5 * (squares + np.linalg.slogdet(self.correlation)[1])


@dataclass(frozen=True, eq=False)
class Model:
    """A mixture to draw from. `n` is the sample size that its paper uses."""

    title: str
    groups: Sequence[Group]
    n: int = 500

    @property
    def weights(self) -> Floats:
        weights = np.array([group.weight for group in self.groups], dtype=float)
        return weights / weights.sum()

    def draw(self, n: int, seed: int) -> tuple[Floats, Ints]:
        """Rows (n, d), and the group of each from 0."""
        rng = np.random.default_rng(seed)
        labels = rng.choice(len(self.groups), size=n, p=self.weights)
        x = np.empty((n, len(self.groups[0].margins)))
        for label, group in enumerate(self.groups):
            x[labels == label] = group.draw(int((labels == label).sum()), rng)
        return x, labels

    def log_joint(self, x: Floats) -> Floats:
        """Log of weight times density, (n, k). Its row-wise maximum is the Bayes rule."""
        return np.column_stack([group.logpdf(x) for group in self.groups]) + np.log(self.weights)

    def logpdf(self, x: Floats) -> Floats:
        return normalise_logs(self.log_joint(x))[1]

    def restricted(self, columns: Sequence[int]) -> "Model":
        """The model of some of the columns."""
        groups = [
            Group(
                group.weight,
                [group.margins[column] for column in columns],
                None if group.correlation is None else group.correlation[np.ix_(columns, columns)],
            )
            for group in self.groups
        ]
        return Model(self.title, groups, self.n)

    def marginal(self, column: int, grid: Floats) -> Floats:
        """The density of one column alone."""
        return self.weights @ np.array([group.margins[column].pdf(grid) for group in self.groups])


_STANDARD_SHAPES = {
    "normal": Margin("norm"),
    "skewed right (gamma)": Margin("gamma", 2),
    "skewed left (beta)": Margin("beta", 5, 1.5),
    "pointed (Laplace)": Margin("laplace"),
    "logistic": Margin("logistic"),
    "heavy tails (t)": Margin("t", 3),
    "flat (uniform)": Margin("uniform"),
}
SHAPES = tuple(_STANDARD_SHAPES)


def shaped(shape: str, mean: float, sd: float) -> Margin:
    """The named shape, moved and stretched to a mean and a standard deviation."""
    standard = _STANDARD_SHAPES[shape]
    scale = sd / standard.std()
    return Margin(standard.name, *standard.arguments, mean - scale * standard.mean(), scale)


def _normal(weight: float, mean: Sequence[float], covariance: Any = None) -> Group:
    if covariance is None:
        return Group(weight, [Margin("norm", centre) for centre in mean])
    sd = np.sqrt(np.diag(covariance))
    margins = [Margin("norm", *pair) for pair in zip(mean, sd, strict=True)]
    return Group(weight, margins, np.asarray(covariance) / np.outer(sd, sd))


def _half_correlated(d: int) -> Floats:
    return 0.5 * (np.eye(d) + 1)


def _efron() -> Model:
    shares = (1.5, 1.3, 5.6, 12.3, 13.6, 60.8, 2.7, 2.2)
    centres = (-10.9, -7.0, -4.9, -1.8, -1.1, 0.0, 2.4, 6.1)
    groups = [_normal(share, [centre]) for share, centre in zip(shares, centres, strict=True)]
    return Model("z-values from 8 normals (Wang, Table 3)", groups, 1000)


def _lattice() -> Model:
    groups = [_normal(1, corner) for corner in itertools.product((-5, 0, 5), repeat=3)]
    return Model("27 normals on a lattice (Pilla et al.)", groups, 270)


def _hall(name: str, first: Margin, second: Sequence[Margin]) -> Model:
    groups = [Group(0.4, [first] * 3), Group(0.6, second)]
    return Model(f"Two {name} groups, 3 columns (Benaglia et al.)", groups)


def _penalised(title: str, *groups: Group, n: int = 1000) -> Model:
    return Model(f"{title} (penalised likelihood paper)", groups, n)


def _skewed(numeral: str, d: int, shift: float) -> Model:
    margins = [
        Margin("norm"),
        Margin("gamma", 2, shift),
        Margin("beta", 4, 1),
        Margin("laplace", 1),
    ]
    groups = [_normal(0.3, [0] * d), Group(0.7, margins[:d], _half_correlated(d))]
    return Model(f"Model {numeral}: normal and skewed, {d} columns (Hu et al.)", groups)


def _shifted(numeral: str, *mean: float) -> Model:
    covariance = _half_correlated(len(mean))
    groups = [_normal(0.4, [0] * len(mean), covariance), _normal(0.6, mean, covariance)]
    return Model(f"Model {numeral}: two normals, {len(mean)}-dimensional (Hu et al.)", groups)


MODELS: dict[str, Model] = {
    "efron": _efron(),
    "lattice": _lattice(),
    "hall_normal": _hall("normal", Margin("norm"), [Margin("norm", mean) for mean in (3, 4, 5)]),
    "hall_laplace": _hall("Laplace", Margin("laplace"), [Margin("laplace", 3)] * 3),
    "hall_t": _hall("t", Margin("t", 10), [Margin("nct", 10, shift) for shift in (3, 4, 5)]),
    "unimodal_2d": _penalised("One normal, 2 columns", _normal(1, [0, 0], [[2, 0.4], [0.4, 2]])),
    "bimodal_2d": _penalised(
        "Two normals, 2 columns",
        _normal(0.3, [-3, -3], [[1, 0.8], [0.8, 1]]),
        _normal(0.7, [3, 3]),
    ),
    "unimodal_3d": _penalised(
        "One normal, 3 columns", _normal(1, [0, 0, 0], [[2, 0.4, 0], [0.4, 1, -0.6], [0, -0.6, 3]])
    ),
    "bimodal_3d": _penalised(
        "Two normals, 3 columns",
        _normal(0.5, [0, 0, 0], [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]]),
        _normal(0.5, [3, 3, 3], [[1, -0.8, 0], [-0.8, 1, 0], [0, 0, 1]]),
    ),
    "normal_8d": _penalised("One normal, 8 columns", _normal(1, [0] * 8), n=2000),
    "model_I": Model(
        "Model I: logistic and Laplace (Hu et al.)",
        [Group(0.3, [Margin("logistic")]), Group(0.7, [Margin("laplace", 5)])],
    ),
    "model_II": _skewed("II", 2, shift=2),
    "model_III": _skewed("III", 3, shift=-1),
    "model_IV": _skewed("IV", 4, shift=2),
    "model_V": _shifted("V", 5),
    "model_VI": _shifted("VI", 3, 2),
    "model_VII": _shifted("VII", 3, 2, 2),
    "model_VIII": _shifted("VIII", 3, 1, 3, 1),
}


def custom_model(groups: Any, n_columns: int = 1) -> Model:
    """From rows of shape, weight, mean and SD. A group's columns are independent and alike."""
    try:
        rows = [(str(shape), float(w), float(mean), float(sd)) for shape, w, mean, sd in groups]
    except (TypeError, ValueError):
        rows = []
    usable = (s in SHAPES and 0 < w < 1e9 and abs(m) < 1e9 and 0 < sd < 1e9 for s, w, m, sd in rows)
    if not (1 <= len(rows) <= 10 and all(usable)):
        raise InputError("A mixture needs 1 to 10 groups, each with a shape, weight, mean and SD.")
    return Model(
        "Your own mixture", [Group(w, [shaped(s, m, sd)] * n_columns) for s, w, m, sd in rows]
    )
