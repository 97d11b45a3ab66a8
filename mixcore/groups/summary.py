"""The answer of `explore` as sentences, in the data's own units."""

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.cautions import with_code
from mixcore._shared.numerics import normalise_logs
from mixcore._shared.phrases import counted, listed, number, share, shares_at, written
from mixcore._shared.scales import RAW

if TYPE_CHECKING:
    from mixcore.groups.result import GroupFit

MOST_COMPONENTS = 12
NO_SIGN = "No clear sign of subgroups."
_FEW_ROWS = 25  # two equal groups 4 standard deviations apart are missed in most such samples
_LOPSIDED = 1.4  # the ratio of the two tails' lengths from which we say "skewed"
_HEAVY_DF = 6.0
_APART = 4.5  # standard deviations, at which groups hardly overlap
_ALIKE = 2.0  # standard deviations, within which two groups make one peak
_MOST_NAMED, _MOST_PLACED_TWICE = 6, 4
AS_CHOSEN = ", as you chose"
_MANY = 12  # with more groups than this, only the range of their shares is given
_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def describe(fit: "GroupFit") -> list[str]:
    return [*answer(fit), *remarks(fit), *filter(None, [rival_reading(fit)])]


def answer(fit: "GroupFit") -> tuple[str, str]:
    """How many groups there are and where, and how strong the evidence is."""
    if fit.choices:
        return _chosen(fit)
    if rests_on_items(fit):
        return _classes(fit)
    if fit.n_components == 1:
        return _one_population(fit)
    count, groups = in_words(fit.n_components), _groups(fit)
    if with_code(fit.warnings, "count_limit"):
        return (
            f"At least {count} groups{groups}",
            "The search reached the largest number of components that it tries, so there may be "
            "more.",
        )
    if fit.evidence == "separate":
        why = f"{_on_gaps(fit)}."
        if fit.members in (((), fit.members[1]), (fit.members[0], ())):
            why = (
                f"Apart from the rows at that one value, the data form one population{_shape(fit)}."
            )
        return f"{count.capitalize()} separate groups{groups}", why
    if fit.separation >= _APART:
        return f"Probably {count} groups{groups}", (
            "They lie far apart, but there are too few rows to be sure."
        )
    doubt = f"{_on_gaps(fit)}, so the answer depends on the shape assumed for each group."
    return f"Probably {count} overlapping groups{groups}", doubt


def _on_gaps(fit: "GroupFit") -> str:
    if fit.evidence == "separate":
        which = "them" if fit.n_components == 2 else "each group and the others"
        return f"There is a clear gap between {which}"
    return f"There is no clear gap between {'them' if fit.n_components == 2 else 'some of them'}"


def suggestion(fit: "GroupFit") -> str:
    if (suggested := fit.suggested.n_components) == 1:
        return "We suggested one group, having found no clear sign of subgroups."
    return f"We suggested {in_words(suggested)} groups."


def _chosen(fit: "GroupFit") -> tuple[str, str]:
    if fit.n_components == 1:
        return f"One group{AS_CHOSEN}.", suggestion(fit)
    if fit.treatment is not None and not fit.treatment.measurements:
        groups, why = f": {shares_at(fit.weights, None, most=_MOST_NAMED)} of the rows.", ""
    else:
        groups, why = _groups(fit), f"{_on_gaps(fit)}. "
    count = in_words(fit.n_components).capitalize()
    return f"{count} groups{AS_CHOSEN}{groups}", why + suggestion(fit)


def rests_on_items(fit: "GroupFit") -> bool:
    """Whether the answer is that of latent classes, and not of the valleys in measurements."""
    return fit.treatment is not None and fit.searched is fit


def _classes(fit: "GroupFit") -> tuple[str, str]:
    classes = fit.classes
    if fit.n_components == 1:
        if classes is not None and classes.is_continuum:
            return (
                "One population, which varies along a continuum.",
                f"BIC finds {in_words(classes.n_classes)} latent classes, but a single continuous "
                "trait explains the answers better, so those classes are only levels of that "
                "trait.",
            )
        return NO_SIGN, (
            "The associations between the items are too weak to need more than one class."
        )
    count = (
        f"{in_words(fit.n_components)} latent classes: "
        f"{shares_at(fit.weights, None, most=_MOST_NAMED)} of the rows."
    )
    if fit.evidence == "separate":
        return count[0].upper() + count[
            1:
        ], "They explain the answers better than one continuous trait does."
    if classes is not None and classes.has_residual_association:
        why = (
            "Some items remain associated within the classes, so the classes may only be levels "
            "of several continuous traits."
        )
    elif classes is not None and classes.rules_out_trait:
        why = (
            "They explain the answers better than one continuous trait does, but the class of "
            "many rows is uncertain."
        )
    else:
        why = (
            "These items cannot show whether the classes are distinct types or only levels of "
            "one continuous trait."
        )
    return f"Probably {count}", why


def remarks(fit: "GroupFit") -> list[str]:
    """Further facts that are needed to interpret the answer."""
    notes, sample, recording = [], fit.data, fit.recording
    values, total = sample.values[:, 0], fit.data.weights @ ~np.isnan(sample.values[:, 0])
    for limit, name, side in (
        (recording.floor, "floor", "less"),
        (recording.ceiling, "ceiling", "more"),
    ):
        if limit is not None:
            part = share(sample.weights @ (values == limit) / total)
            notes.append(
                f"{part} of the values lie at the {name} of {exact(limit)}, and are treated as "
                f"censored ({exact(limit)} or {side})."
            )
    if fit.classes is not None and fit.classes.is_continuum and not rests_on_items(fit):
        notes.append("The items vary along one continuous trait, and form no classes of their own.")
    if fit.n_components > 1 and sample.n_columns > 1:
        notes.append(_carried_by(fit))
    if n := round(sample.weights[fit.outliers].sum()):
        at = [number(value) for value in np.unique(values[fit.outliers])]
        which = f" ({listed(at)})" if sample.n_columns == 1 and len(at) <= 3 else ""
        verb = "is set aside as an outlier" if n == 1 else "are set aside as outliers"
        notes.append(f"{counted(n, 'distant row')}{which} {verb}.")
    return notes


def _carried_by(fit: "GroupFit") -> str:
    shares, order = _between_shares(fit), telling_columns(fit)
    carrying = [f"'{fit.data.names[j]}'" for j in order if shares[j] >= shares.max() / 2]
    if len(carrying) == fit.data.n_columns:
        return f"The groups differ in {'both columns' if len(order) == 2 else 'every column'}."
    if len(carrying) > _MOST_NAMED:
        carrying[_MOST_NAMED - 1 :] = [f"{len(carrying) - _MOST_NAMED + 1} more"]
    return f"The groups differ most in {listed(carrying)}."


def rival_reading(fit: "GroupFit") -> str | None:
    if (rival := fit.rival) is None:
        return None
    if len(rival.weights) == 1:
        return "One population fits almost as well."
    is_placed = fit.data.n_columns == 1 and np.isfinite(fit.model.setting.distinct.ends).all()
    places = (
        rival.centres[:, 0] if is_placed or (rival.if_normal and fit.data.n_columns == 1) else None
    )
    count, parts = in_words(len(rival.weights)), shares_at(rival.weights, places)
    if rival.if_normal:
        return f"If each group is normally distributed, {count} groups fit best: {parts}."
    return f"{count.capitalize()} groups fit about as well: {parts}."


def exact(value: float) -> str:
    return f"{written(value + 0.0, 10)}"


def in_words(count: int) -> str:
    return _WORDS[count] if count < len(_WORDS) else str(count)


def _groups(fit: "GroupFit") -> str:
    if fit.n_components > _MANY:
        least, most = share(fit.weights.min()), share(fit.weights.max())
        return f", each with {most if least == most else f'{least} to {most}'} of the rows."
    named = np.sort(np.argsort(-fit.weights, kind="stable")[:_MOST_NAMED])
    shares = [share(weight) for weight in fit.weights[named]]
    opening = ": " + "the largest hold " * (len(named) < fit.n_components)
    if fit.data.n_columns == 1:
        places = _places(fit)
        parts = [f"{part} {places[j]}" for part, j in zip(shares, named, strict=True)]
        return f"{opening}{listed(parts)}."
    places = [
        f"{fit.data.names[column]} {_listed_centres(fit, column, fit.centres[named, column])}"
        for column in _parting_columns(fit, named)
    ]
    return f"{opening}{listed(shares)} of the rows, with {', and '.join(places)}."


def _listed_centres(fit: "GroupFit", column: int, centres: Floats) -> str:
    numbers = [number(centre, 10 * np.ptp(centres)) for centre in centres]
    hidden = [beyond_limit(fit, column, centre) for centre in centres]
    if not any(hidden):
        return f"near {listed(numbers)}"
    return listed([side or f"near {at}" for side, at in zip(hidden, numbers, strict=True)])


def beyond_limit(fit: "GroupFit", column: int, value: float) -> str | None:
    """Such as "below 0.5", if the value lies past a censoring limit of this column."""
    if fit.data.ranges is None:
        return None
    lower, upper = fit.data.ranges[:, :, column].T
    floor = upper[np.isneginf(lower)].min(initial=np.inf)
    ceiling = lower[np.isposinf(upper)].max(initial=-np.inf)
    if value < floor < np.inf:
        return f"below {exact(floor)}"
    return f"above {exact(ceiling)}" if value > ceiling > -np.inf else None


def _parting_columns(fit: "GroupFit", named: Ints) -> list[int]:
    """The column that best separates the groups, and a second if two groups differ only in that."""
    items = fit.treatment.items if fit.treatment else ()
    first = next(column for column in telling_columns(fit) if column not in items)
    means = np.nan_to_num(fit.moments[0])[named] / np.sqrt(fit.within_covariance.diagonal())
    gaps = np.array([np.abs(a - b) for a, b in combinations(means, 2)])
    closest = gaps[gaps[:, first].argmin()]
    closest[list(items)] = 0
    second = int(closest.argmax())
    is_needed = len(named) <= _MOST_PLACED_TWICE and closest[first] < _ALIKE < closest[second]
    return [first, second] if is_needed else [first]


def _between_shares(fit: "GroupFit") -> Floats:
    means = np.nan_to_num(fit.moments[0])
    between = fit.weights @ np.square(means - fit.weights @ means)
    return between / (between + fit.within_covariance.diagonal())


def telling_columns(fit: "GroupFit") -> list[int]:
    """The columns, in falling order of the share of their variance that is between groups."""
    return np.argsort(-_between_shares(fit), kind="stable").tolist()


def _places(fit: "GroupFit") -> list[str]:
    model, centres = fit.model, fit.centres[:, 0]
    rows = model.setting.distinct.binned()
    limits = model.hiding_limits()
    places = []
    for j, (group, centre, own) in enumerate(
        zip(fit.members, centres, _gaps(centres), strict=True)
    ):
        hidden = limits[list(group)]
        if not group:
            places.append(f"at exactly {exact(centre)}")
        elif not np.isnan(hidden).any():
            limit = hidden[np.abs(hidden - centre).argmin()]
            side = "below" if limit <= np.median(rows.values) else "above"
            places.append(f"{side} {number(limit)}")
        elif _if_known(fit, centre, own) is None:  # its middle is extrapolated
            lower, upper = rows.ends.T
            side, limit = ("below", upper.min()) if centre < upper.min() else ("above", lower.max())
            places.append(f"mostly {side} {number(limit)}")
        elif model.is_discrete and centre < 0.05:
            places.append("at 0")
        elif ends := _range_if_scattered(fit, j):
            places.append(f"mostly between {' and '.join(ends)}")
        else:
            places.append(f"near {number(centre, 10 * own)}")
    return places


def _range_if_scattered(fit: "GroupFit", group: int) -> list[str]:
    """The group's outer deciles, if few of its rows lie near its median, as between two peaks."""
    if len(fit.members[group]) < 2 or fit.is_discrete:
        return []
    low, middle, high = (fit.quantiles(level)[group, 0] for level in (0.1, 0.5, 0.9))
    heights = fit.marginals(0, np.r_[middle, np.linspace(low, high, 201)])[:, group]
    if heights[0] >= heights.max() / 2:
        return []
    said = [_if_known(fit, end, 10 * (high - low)) for end in (low, high)]
    return list(filter(None, said)) if all(said) else []


def _gaps(centres: Floats) -> Floats:
    gaps = np.abs(centres[:, None] - centres) + np.diag(np.full(len(centres), np.inf))
    return gaps.min(axis=1)


def _one_population(fit: "GroupFit") -> tuple[str, str]:
    rows, sample = fit.model.setting.distinct, fit.data
    if rows.total < _FEW_ROWS:
        return (
            "Too few rows to tell.",
            f"These {round(rows.total)} rows show no sign of more than one population, but so "
            "small a sample would reveal only groups that lie far apart.",
        )
    if len(rows) < 4:
        return (
            "Too few different values to tell.",
            f"The data take only {in_words(len(rows))}, and one population can explain them.",
        )
    shape = _shape(fit)
    reason = f"One population{shape}{',' * bool(shape)} explains these rows."
    if sample.n_columns > 1:
        return NO_SIGN, reason
    low, middle, high = _quantiles(fit)
    said = [_if_known(fit, value, 10 * (high - low)) for value in (low, middle, high)]
    where = f"The median is {said[1]}" if said[1] else "Most rows lie beyond a limit"
    if said[0] and said[2]:
        where += f", and 90% of the values lie between {said[0]} and {said[2]}"
    elif said[0] or said[2]:
        where += f", and 95% lie {'above' if said[0] else 'below'} {said[0] or said[2]}"
    return NO_SIGN, f"{reason} {where}."


def _if_known(fit: "GroupFit", value: float, spread: float) -> str | None:
    """The value as text, or None if it lies past the outermost limit and so is extrapolated."""
    lower, upper = fit.model.setting.distinct.ends.T
    least = lower[upper.argmin()]
    is_limit = np.isinf(least if fit.data.bounds is None else fit.scales[0].forward(least))
    is_under = is_limit and value < upper.min()
    if is_under or (np.isinf(upper[lower.argmax()]) and value > lower.max()):
        return None
    return exact(value) if fit.is_discrete else number(value, spread)


def _shape(fit: "GroupFit") -> str:
    model = fit.model
    if fit.data.n_columns > 1:
        if curved := sum(scale is not RAW for scale in model.model.scales):
            every = "every column" if curved == fit.data.n_columns else "some columns"
            return f", skewed in {every}"
        return ", with heavy tails" if model.df < _HEAVY_DF else ""
    low, middle, high = _quantiles(fit)
    margin = _LOPSIDED + 3 / np.sqrt(model.data.total)
    if high - middle > margin * (middle - low):
        return ", skewed to the right"
    if middle - low > margin * (high - middle):
        return ", skewed to the left"
    if model.df < _HEAVY_DF and model.model.scales == (RAW,):
        return ", with heavy tails"
    return ", roughly symmetric" if model.n_components == 1 else ""


def _quantiles(fit: "GroupFit") -> Floats:
    """At 5, 50 and 95%, ignoring a point mass. They are the model's if any rows are censored."""
    rows, levels = fit.model.setting.distinct, np.array([0.05, 0.5, 0.95])
    limited = fit.recording.floor is not None or fit.recording.ceiling is not None
    if fit.data.bounds is None and (not limited or fit.is_discrete):
        return rows.values[np.searchsorted(np.cumsum(rows.weights), levels * rows.total), 0]
    _, centres, covariances = fit.density.moments
    grid = np.unique(centres + np.sqrt(covariances[:, 0]) * np.sinh(np.linspace(-4, 4, 801)))
    grid = grid[fit.scales[0].allows(fit.scales[0].inverse(grid))]
    heights = np.exp(normalise_logs(fit.density.log_terms(grid[:, None]))[1])
    masses = np.r_[0, np.cumsum(np.diff(grid) * (heights[1:] + heights[:-1]))]
    return fit.scales[0].inverse(np.interp(levels * masses[-1], masses, grid))
