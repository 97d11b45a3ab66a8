"""A family that gives only the small protocol gets the EM, the starts and the search."""

import copy
import pickle
import re
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import mixcore as mc
from mixcore.finite.families import FAMILIES, FamilyEntry
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.problem import ComposedSteps, Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class Rayleigh(ComponentFamily):
    def log_density(self, data, components):
        return stats.rayleigh.logpdf(data.values[:, 0], scale=np.exp(components))

    def update(self, data, components, responsibilities):
        squares = responsibilities @ data.values**2 / responsibilities.sum(axis=1, keepdims=True)
        return 0.5 * np.log(squares / 2)

    def n_parameters(self, k):
        return k

    def sample(self, component, known, rng):
        return rng.rayleigh(np.exp(component[0]), (len(known), 1))

    def describe(self, components):
        return np.exp(components) * np.sqrt(np.pi / 2), {"scale": np.exp(components[:, 0])}


def test_a_new_family_is_one_class_and_one_line(monkeypatch):
    monkeypatch.setitem(FAMILIES, "rayleigh", FamilyEntry("rayleigh", "Rayleigh", Rayleigh))
    x = np.random.default_rng(0).rayleigh(np.where(np.arange(600) < 200, 1, 12))
    fit = mc.finite_mixture(x, family="rayleigh")
    scales = fit.parameters["scale"].to_numpy()
    assert scales == pytest.approx([1, 12], rel=0.1) and fit.n_parameters == 3
    direct = np.log(stats.rayleigh.pdf(x[:, None], scale=scales) @ fit.weights).sum()
    assert fit.loglik == pytest.approx(direct) and (np.diff(fit.history) > -1e-9).all()
    assert mc.bootstrap(fit, 5).n_failed == 0 and fit.sample(7).shape == (7, 1)


@pytest.mark.parametrize(("family", "d"), [("normal", 3), ("gamma", 1)])
def test_the_fused_step_is_the_protocols(family, d):
    rng = np.random.default_rng(1)
    x = rng.lognormal(np.arange(90)[:, None] % 2, 0.4, (90, d))
    x[:10, 1:2] = np.nan
    fit = mc.finite_mixture(x, 2, family=family, max_iter=1)
    problem = Problem.of(fit.model, fit.setting.distinct)
    composed = ComposedSteps(problem.model, problem.weights, problem.data, problem.rows.weights)
    fused, plain = problem.steps.em_step(fit.mixture), composed.em_step(fit.mixture)
    assert fused[0] == pytest.approx(plain[0]) and fused[1] == pytest.approx(plain[1], rel=1e-5)


def test_a_warning_is_text_whose_code_survives_a_copy():
    warning = mc.gaussian_mixture(np.arange(60) % 3, 2).warnings[0]
    for same in (warning, copy.deepcopy(warning), pickle.loads(pickle.dumps(warning))):
        assert isinstance(same, str) and (same, same.code) == (warning, "discrete_data")


def test_a_search_says_which_count_leads_so_far_and_explore_does_not():
    x, said = np.random.default_rng(0).normal(np.repeat([0, 8, 16], 60)), []
    mc.finite_mixture(x, progress=lambda update: said.append(update.message))
    leaders = [re.search(r"lowest with (\d+)", message) for message in said]
    assert [int(leader[1]) for leader in leaders if leader][-1] == 3
    said.clear()
    mc.explore(x, progress=lambda update: said.append(update.message))
    assert set(said) == {"Looking for groups"}
