import doctest

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import mixcore as mc
from mixcore import estimators
from mixcore.estimators import FiniteMixture, GroupFinder

TRUTH = np.arange(150) % 3
X = pd.DataFrame(
    np.random.default_rng(0).normal(7 * TRUTH[:, None], size=(150, 2)), columns=[*"ab"]
)


@pytest.mark.slow
@parametrize_with_checks([FiniteMixture(), GroupFinder()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", [FiniteMixture(), GroupFinder()])
def test_a_pipeline_finds_the_groups_despite_a_missing_cell(estimator):
    gappy = X.mask(X.iloc[0, 1] == X)
    assert (make_pipeline(StandardScaler(), estimator).fit_predict(gappy) == TRUTH).all()


@pytest.mark.parametrize("kind", [FiniteMixture, GroupFinder])
def test_weights_that_sum_to_one_are_relative(kind):
    estimator = kind().fit(X, sample_weight=np.full(150, 1 / 150))
    assert estimator.fit_.data.total == pytest.approx(150)
    assert (estimator.predict(X) == TRUTH).all()


def test_a_grid_search_maximises_the_held_out_likelihood():
    grid, folds = {"n_components": [1, 2, 3], "covariance": ["EII", "VVV"]}, KFold(3)
    search = GridSearchCV(FiniteMixture(), grid, cv=folds).fit(X)
    assert search.best_params_["n_components"] == 3
    assert search.score(X) * 150 == pytest.approx(
        mc.finite_mixture(X, **search.best_params_).loglik
    )
    finder = GridSearchCV(GroupFinder(), {"random_state": [0, 1]}, cv=folds).fit(X).best_estimator_
    assert finder.evidence_ == "separate" and finder.fit_.data.names == ("a", "b")


def test_the_examples_run():
    assert doctest.testmod(estimators).failed == 0
