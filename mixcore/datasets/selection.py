"""What the user asks of a table, and what a method can take from it."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, get_args

from mixcore._shared.parsing import Count, Positive

ScaleName = Literal["none", "log", "sqrt", "logit", "arcsinh", "arcsinh5"]
ColumnType = Literal["number", "count", "ordinal", "categorical", "date", "identifier"]
ITEM_TYPES = ("categorical", "ordinal")
UNFITTED_TYPES = ("date", "identifier")  # unless the user asks
Side = Literal["below", "above"]
Limit = tuple[str, Side, float | str | None]
KnownKind = Literal["error", "variance", "trials", "exposure"]


@dataclass(frozen=True)
class Accepts:
    """What a method can use. The rows that it gets hold nothing else."""

    missing: bool = False  # a row that lacks some of the chosen columns
    intervals: bool = False
    scales: bool = False  # it gets the values as they are, and applies or chooses scales itself
    known: tuple[KnownKind, ...] = ()  # the first is assumed where the selection does not say
    items: bool = False  # columns of categories and, with `intervals`, ranges in several columns
    covariates: tuple[str, ...] = ()  # further columns that each row must have


PLAIN_ROWS = Accepts()
EVERYTHING = Accepts(
    missing=True, intervals=True, scales=True, known=get_args(KnownKind), items=True
)


@dataclass(frozen=True)
class Selection:
    """The columns' roles, and the rows to use. Each default leaves the table as it is."""

    columns: tuple[str, ...] = ()
    frequency: str | None = None
    known: str | None = None  # each row's standard error, variance, exposure or number of trials
    groups: str | None = None  # known groups: compared with, never fitted
    log: bool = False  # the same as the scale "log"
    filter_column: str | None = None
    filter_values: tuple[str, ...] = ()
    keep_totals: bool = False
    subsample: Count | None = None  # the most rows to fit
    axes: Count | None = None  # fit this many principal axes in place of the columns
    scale: Literal["auto"] | ScaleName | tuple[ScaleName, ...] | None = None  # None: the method's
    known_as: KnownKind | None = None  # None leaves it to the method
    weights: str | None = None  # survey weights, which are not frequencies
    total: Positive | None = None  # that the frequencies are percentages or proportions of
    error_multiple: Positive = 1.0  # 2 if `known` holds twice the standard error
    error_df: Positive | None = None  # degrees of freedom, if the errors are themselves estimates
    missing: tuple[float, ...] = ()  # values that stand for a missing one, in any chosen column
    codes: tuple[tuple[str, float], ...] = ()  # the same for one column, as the reader finds them
    stack: bool = False  # the columns hold one measurement, and are fitted as one
    bounds: bool = False  # cells such as <0.5 and 8-10 are ranges, and not unread
    flag: str | None = None  # a column that marks the values that are limits
    flag_marks: Literal["below", "above", "not below", "not above"] = "below"
    limit: float | None = None  # that words such as ND stand for
    limit_side: Literal["below", "above"] = "below"
    upper: str | None = None  # the upper limits of classes, whose lower limits are the column
    classes: Literal["midpoints", "upper", "lower", "dilutions", "titres"] | None = None
    flag_value: str | None = None  # the label that flags a row, if it is no word such as "yes"
    distinct: bool = False  # a row that repeats an earlier one in every column is left out
    # Decisions about single columns. Each entry stands whether or not its column is fitted now.
    types: tuple[tuple[str, ColumnType], ...] = ()  # in place of the type that was guessed
    column_scales: tuple[tuple[str, ScaleName], ...] = ()  # in place of `scale`
    # What a column's words such as <LOD stand for: a number, the name of a column that holds the
    # limit, or None if the user wants those cells left out.
    limits: tuple[Limit, ...] = ()
    own_codes: tuple[tuple[str, tuple[float, ...]], ...] = ()  # in place of those that were found

    @property
    def extras(self) -> list[str]:
        """The other columns of numbers that a row needs."""
        return [name for name in (self.frequency, self.weights, self.known) if name is not None]

    @property
    def helpers(self) -> list[str]:
        """All the columns that describe the measurements."""
        return [*self.extras, *(name for name in (self.flag, self.upper) if name is not None)]

    @property
    def limit_columns(self) -> list[str]:
        """Those that hold the limits of fitted columns. Several may share one."""
        return [at for name, _, at in self.limits if name in self.columns and isinstance(at, str)]

    def has_limit(self, column: str) -> bool:
        return any(name == column and limit is not None for name, _, limit in self.limits)

    def limits_with(self, *newer: Limit) -> tuple[Limit, ...]:
        """Each takes the place of the entry for its own column and side, and of no other."""
        return tuple({entry[:2]: entry for entry in (*self.limits, *newer)}.values())

    @property
    def describes_ranges(self) -> bool:
        """Whether cells that are plain numbers or words can stand for ranges too."""
        return any(part is not None for part in (self.flag, self.limit, self.upper, self.classes))

    def codes_in(self, column: str) -> list[float]:
        found = [code for name, code in self.codes if name == column]
        return [*self.missing, *dict(self.own_codes).get(column, found)]

    @property
    def n_fitted(self) -> int:
        """The number of columns, once stacked."""
        return min(len(self.columns), 1) if self.stack else len(self.columns)

    def scale_argument(self, usual: Any = None) -> Any:
        """The `scale` of `finite_mixture`. `usual` stands where the user has not said."""
        common, own = self.common_scale(usual), self.own_scales
        each = common if isinstance(common, list) else [common] * self.n_fitted
        if not any(own) or len(each) != len(own):
            return common
        each = [
            other if name is None else None if name == "none" else name
            for name, other in zip(own, each, strict=True)
        ]
        return each[0] if len(set(each)) == 1 else each

    def common_scale(self, usual: Any = None) -> Any:
        """The same, for the columns that have no scale of their own."""
        doubling = self.scale is None and self.classes in ("dilutions", "titres")
        scale = "log" if self.log or doubling else self.scale
        if isinstance(scale, tuple):
            return [None if name == "none" else name for name in scale]
        return usual if scale is None else None if scale == "none" else scale

    @property
    def own_scales(self) -> list[ScaleName | None]:
        """For each fitted column. A stack has the one that its columns agree on, if any."""
        own = [*map(dict(self.column_scales).get, self.columns)]
        if self.stack and own:
            said = set(own) - {None}
            return [said.pop() if len(said) == 1 else None]
        return own

    def leaves_scale_open(self, usual: Any = None) -> bool:
        """Whether some column's scale is to be chosen with the groups."""
        scale = self.scale_argument(usual)
        return "auto" in (scale if isinstance(scale, list) else [scale])

    def overridden(self, chosen: dict[str, Any]) -> dict[str, Any]:
        """Saved fields under newer choices. Only the columns may still be open."""
        fields = asdict(self) | ({"log": False} if "scale" in chosen else {}) | chosen
        fields["limits"] = self.limits_with(*chosen.get("limits", ()))
        return {name: value for name, value in fields.items() if name != "columns" or value}

    def narrowed_to(self, *columns: str) -> "Selection":
        """Some of the chosen columns, on their own scales."""
        scale = self.scale
        if isinstance(scale, tuple) and len(scale) == len(self.columns):
            own = tuple(scale[self.columns.index(column)] for column in columns)
            scale = own[0] if len(own) == 1 else own
        return replace(self, columns=columns, scale=scale, stack=False)

    def suited_to(self, accepts: Accepts) -> "Selection":
        """Without a known column whose stated meaning is of no use to this method."""
        if self.known_as is None or (self.known_as in accepts.known and self.n_fitted == 1):
            return self
        return replace(self, known=None, known_as=None)
