import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import workbench as wb
from workbench.study.space.inputs import Inputs

EVEN = ((np.arange(60_000) + 0.5) / 60_000)[:, None]


def sample(entry):
    inputs = Inputs({"x": entry})
    rows = inputs.rows(EVEN)
    ends = inputs.rows(np.array([[0.0], [1.0]]))
    assert inputs.space.on_grid(np.vstack([rows, ends])).all()
    return rows[:, 0]


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        ((2, 5), stats.uniform(2, 3)),
        (wb.Real(0.01, 10, log=True), stats.loguniform(0.01, 10)),
        (stats.norm(900, 60), stats.norm(900, 60)),
        (stats.Normal(mu=900, sigma=60), stats.norm(900, 60)),
        (stats.exp(stats.Normal()), stats.lognorm(1)),
        (stats.weibull_min(0.8), stats.weibull_min(0.8)),
        (stats.uniform(0, 1e6), stats.uniform(0, 1e6)),
        (stats.Mixture([stats.Normal(), stats.Normal()]), stats.norm()),
    ],
)
def test_a_continuous_input_follows_its_law(entry, law):
    assert_allclose(law.cdf(sample(entry)), EVEN[:, 0], atol=2e-6)


@pytest.mark.parametrize(
    ("entry", "shares"),
    [
        (wb.Integer(1, 3), {1: 1 / 3, 2: 1 / 3, 3: 1 / 3}),
        (wb.Real(0, 0.25, step=0.1), {0: 1 / 3, 0.1: 1 / 3, 0.2: 1 / 3}),
        (wb.Integer(1, 2, log=True), {1: np.log(3) / np.log(5), 2: np.log(5 / 3) / np.log(5)}),
        (wb.Choice(["a", "b"]), {0: 0.5, 1: 0.5}),
        (wb.Choice([1, 10, 200], ordered=True), {1: 1 / 3, 10: 1 / 3, 200: 1 / 3}),
        (stats.binom(2, 0.1), {0: 0.81, 1: 0.18, 2: 0.01}),
        (stats.Binomial(n=2, p=0.1), {0: 0.81, 1: 0.18, 2: 0.01}),
        (stats.rv_discrete(values=([0.5, 4], [0.9, 0.1])), {0.5: 0.9, 4: 0.1}),
    ],
)
def test_a_discrete_input_follows_its_law(entry, shares):
    values, counts = np.unique(sample(entry), return_counts=True)
    assert dict(zip(values, counts / len(EVEN), strict=True)) == pytest.approx(shares, abs=1e-4)


def test_a_distribution_is_bounded_by_its_support_or_its_far_quantiles():
    laws = [stats.truncnorm(-4, 4), stats.norm(), stats.expon(), stats.lognorm(1)]
    space, far = Inputs(laws).space, stats.norm.isf(1e-6)
    assert_allclose(space.low, [-4, -far, 0, np.exp(-far)])
    assert_allclose(space.high, [4, far, np.log(1e6), np.exp(far)])
    assert space.is_log.tolist() == [False, False, False, True]
    assert not space.named


@pytest.mark.parametrize(
    "law", [stats.gamma, stats.norm(0, -1), stats.norm([0, 1]), stats.multivariate_normal([0, 0])]
)
def test_an_unusable_distribution_is_named(law):
    with pytest.raises(ValueError, match="'load' must be a distribution of one number"):
        Inputs({"load": law})
