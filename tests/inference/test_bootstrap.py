import dataclasses
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mixcore as mc
from mixcore.inference.extra_group import extra_group_test
from tests.support import codes, load

RNG = np.random.default_rng(0)
X = np.r_[RNG.normal(0, 1, 150), RNG.normal(10, 1, 350)]


@pytest.mark.slow
def test_water_level_intervals_are_within_004_of_the_papers():
    angles = load("water_level").filter(like="clock")
    fit = mc.npem(angles, 3, blocks=[4, 3, 2, 1, 3, 4, 1, 2], bandwidth=4)
    intervals = mc.bootstrap(fit, 1000).interval("weights")[np.argsort(fit.weights)]
    assert intervals == pytest.approx(
        np.array([[0.054, 0.152], [0.338, 0.467], [0.446, 0.552]]), abs=0.04
    )


@pytest.mark.parametrize(
    "method",
    [
        lambda: mc.gaussian_mixture(X, 2),
        lambda: mc.npem(X, 2),
        lambda: mc.logconcave_mixture(X, 2),
        lambda: mc.npmle(X, mc.Normal(1.5)),
    ],
)
def test_far_apart_groups_have_the_textbook_standard_errors(method):
    fit = method()
    result = mc.bootstrap(fit, 200)
    assert result.weights.shape == (200, 2)
    assert result.weights[:, 0].std() == pytest.approx(np.sqrt(0.3 * 0.7 / 500), rel=0.15)
    assert result.locations[:, :, 0].std(axis=0) == pytest.approx([150**-0.5, 350**-0.5], rel=0.2)
    low, high = result.interval("densities").T
    density = np.exp(fit.logpdf(result.grid))
    assert ((low <= density) & (density <= high))[density > 0.02].mean() > 0.9


def test_labels_follow_the_groups_when_their_order_flips():
    rng = np.random.default_rng(1)
    first = rng.normal(size=100)
    x = np.column_stack([np.tile(first, 4), np.r_[np.zeros(100), np.full(300, 9)]])
    x[:, 1] += rng.normal(size=400)
    fit = mc.gaussian_mixture(x, 2)
    result = mc.bootstrap(fit, 50)
    assert 5 < (np.diff(result.locations[:, :, 0]) > 0).sum() < 45
    assert np.abs(result.weights - fit.weights).max() < 0.1


def test_the_mixing_cdf_band_holds_the_estimate():
    table = load("thai_illness")
    fit = mc.npmle(table["spells"], mc.Poisson(), sample_weight=table["children"])
    result = mc.bootstrap(fit, 100)
    low, high = result.interval("cdfs").T
    cdf = fit.weights @ (fit.support[:, None] <= result.cdf_grid)
    assert ((low <= cdf + 1e-9) & (cdf <= high + 1e-9)).all()
    assert "support_unstable" in codes(result)


def test_workers_and_row_order_do_not_change_the_result():
    fit = mc.gaussian_mixture(X, 2)
    expected = mc.bootstrap(fit, 25).weights
    with ThreadPoolExecutor(5) as pool:
        assert (mc.bootstrap(fit, 25, executor=pool).weights == expected).all()
    assert mc.bootstrap(mc.gaussian_mixture(X[::-1], 2), 25).weights == pytest.approx(expected)


def test_failed_resamples_are_counted_and_drawn_again():
    fit, refusals = mc.gaussian_mixture(X, 2), []

    class Fragile(type(fit)):
        def refit(self, frequencies, seed):
            if frequencies[0] == 0:
                refusals.append(seed)
                raise mc.InputError("The first row is missing.")
            return fit.refit(frequencies, seed)

    fragile = Fragile(**{field.name: getattr(fit, field.name) for field in dataclasses.fields(fit)})
    result = mc.bootstrap(fragile, 30)
    assert result.n_failed == len(refusals) > 0
    assert np.isfinite(result.weights).all()
    assert any(f"{result.n_failed} resamples" in note for note in result.warnings)


@pytest.mark.slow
def test_the_extra_group_test_has_its_size_and_power():
    samples = np.random.default_rng(2).normal(size=(60, 60))
    p_values = [extra_group_test(x, 1, 9, seed=seed).p_value for seed, x in enumerate(samples)]
    assert 4 <= np.count_nonzero(np.array(p_values) <= 0.2) <= 21  # 99% of Binomial(60, 0.2)
    assert extra_group_test(X, 1, 19).p_value == 0.05


def test_survey_weights_stay_with_their_rows():
    """The rare group was sampled heavily, so its share is surer than its weight alone suggests."""
    rare = np.arange(400) < 200
    x = np.random.default_rng(0).normal(10.0 * ~rare)
    weights = np.where(rare, 0.1, 1.0)
    fit = mc.gaussian_mixture(x, 2, sample_weight=weights)
    shares = mc.bootstrap(fit, 400, survey_weights=True).weights[:, 0]
    linearised = np.linalg.norm(weights * (rare - fit.weights[0])) / weights.sum()
    assert shares.std() == pytest.approx(linearised, rel=0.12)


@pytest.mark.parametrize(("last", "is_cautioned"), [(9, True), (12, False)])
def test_an_interval_that_reaches_into_an_open_class_is_cautioned(last, is_cautioned):
    lower = np.floor(X).clip(max=last)
    classes = mc.Intervals(lower, np.where(lower == last, np.inf, lower + 1))
    warnings = mc.bootstrap(mc.finite_mixture(classes, 2), 40).warnings
    assert any("group 2 reaches into an open-ended" in note for note in warnings) == is_cautioned
