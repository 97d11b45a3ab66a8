"""A fitted mixture of kernel estimates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.results import Fit
from mixcore._shared.sample import Sample
from mixcore._shared.tasks import ignore_progress
from mixcore._shared.validation import as_numbers, require_count
from mixcore.kernel.density import Density
from mixcore.kernel.em import KernelRun, Settings, Start, run_em
from mixcore.kernel.model import BlockModel, lay_out
from mixcore.kernel.notes import identifiability_notes, outlier_notes, run_notes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KernelFit(Fit):
    """A mixture of k components, each a product of one kernel estimate per column.

    Where a component has no column in a block, its bandwidth, location and scale there are 0.
    """

    blocks: Ints  # (k, d): the block of each column, from 0
    bandwidths: Floats  # (k, n_blocks); in standard deviations for the location-scale shapes
    locations: Floats  # (k, n_blocks) weighted means
    scales: Floats  # (k, n_blocks) weighted standard deviations
    shape: str
    times_reached: int  # by how many of the starts
    _others: tuple["KernelFit", ...] = ()
    _densities: dict[tuple[int, int], Density]
    _model: BlockModel
    _settings: Settings

    allows_missing = True
    extrapolates = False

    @property
    def solutions(self) -> tuple["KernelFit", ...]:
        """The distinct solutions that the starts reached, most often reached first."""
        return (self, *self._others)

    def density(self, component: int, block: int, grid: Data) -> Floats:
        """The density of one block in one component (both from 0), without the weight."""
        term = (
            require_count(component, "component", least=0),
            require_count(block, "block", least=0),
        )
        if term not in self._densities:
            raise InputError(f"The fit has no block {block} in component {component}.")
        values = as_numbers(grid, "grid")
        if np.isnan(values).any():
            raise InputError("grid has a missing value.")
        return np.exp(self._densities[term].logpdf(values.ravel())).reshape(values.shape)

    def bootstrap_cautions(self) -> tuple[str, ...]:
        blur = Caution(
            "bandwidth_bias",
            "The bands show sampling error, and not the bias that smoothing adds.",
        )
        return (*super().bootstrap_cautions(), blur)

    def log_components(self, rows: Floats) -> Floats:
        logs = np.zeros((self.n_components, len(rows)))
        for column, values in enumerate(rows.T):
            # In order and without repeats, evaluation is quickest. Missing cells come last.
            levels, positions = np.unique(np.fmin(values, np.inf), return_inverse=True)
            present = int(np.searchsorted(levels, np.inf))
            at_levels = np.zeros(len(levels))
            for j, block in enumerate(self.blocks[:, column].tolist()):
                at_levels[:present] = self._densities[j, block].logpdf(levels[:present])
                logs[j] += at_levels[positions]
        return logs.T

    def marginals(self, column: int, grid: Floats) -> Floats:
        blocks = self.blocks[:, column]
        return np.column_stack([self.density(j, block, grid) for j, block in enumerate(blocks)])

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        return np.vstack(
            [
                np.column_stack([self._densities[j, b].draw(count, rng) for b in self.blocks[j]])
                for j, count in enumerate(self._shared_out(n, rng))
            ]
        )

    def refit(self, frequencies: Floats, seed: int) -> Self:
        sample = replace(self.data, weights=np.asarray(frequencies, dtype=np.float64))
        counted = sample.weights > 0
        rows = sample.values[counted]
        layout = lay_out(self._model, rows, sample.weights[counted])
        run = run_em(layout, self._settings, Start(self.memberships(rows).T, seed), ignore_progress)
        return self.from_run(run, self._model, self._settings, sample, ())

    @classmethod
    def from_run(
        cls,
        run: KernelRun,
        model: BlockModel,
        settings: Settings,
        sample: Sample,
        notes: tuple[str, ...],
    ) -> Self:
        terms = [term for group in model.shared_shapes() for term in group]
        tables = np.zeros((3, len(model.blocks), model.n_blocks))
        components, blocks = np.array(terms).T
        tables[:, components, blocks] = run.means, run.deviations, run.bandwidths
        means = np.take_along_axis(tables[0], model.blocks, axis=1)
        order = np.lexsort(means.T[::-1])
        ranks = np.argsort(order).tolist()
        locations, scales, bandwidths = tables[:, order]
        weights, model = run.proportions[order], model.reordered(order)
        n_iter = len(run.history)
        notes += outlier_notes(run.outlying, sample.names)
        notes += identifiability_notes(model, weights, sample.total)
        notes += run_notes(weights, sample.total, n_iter, run.converged, settings.stochastic)
        return cls(
            weights=weights,
            means=means[order],
            loglik=float(run.history[-1]),
            converged=run.converged,
            n_iter=n_iter,
            history=run.history,
            warnings=notes,
            blocks=model.blocks.copy(),
            bandwidths=bandwidths,
            locations=locations,
            scales=scales,
            shape=model.shape,
            times_reached=run.start.times,
            data=sample,
            _densities={
                (ranks[j], block): density
                for (j, block), density in zip(terms, run.densities, strict=True)
            },
            _model=model,
            _settings=settings,
        )
