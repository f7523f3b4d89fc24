import numpy as np
import pytest
import sklearn
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import workbench as wb
from workbench.surrogates.catalogue import MODELS


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::scipy.linalg.LinAlgWarning")
@pytest.mark.parametrize("name", MODELS)
def test_estimator_checks(name):
    small = {"subnets": 2, "max_nodes": 4} if name == "WaveletNetwork" else {}
    outcomes = check_estimator(MODELS[name](**small))
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 40


def test_score_takes_weights_as_scikit_learn_does(rng):
    X, weights = rng.random((60, 2)), rng.random(30) ** 4
    y = np.column_stack([np.sin(9 * X[:, 0]), X[:, 1] + rng.normal(0, 0.2, 60)])
    model = make_pipeline(StandardScaler(), wb.RBF()).fit(X[:30], y[:30])
    for given in (None, weights):
        expected = r2_score(y[30:], model.predict(X[30:]), sample_weight=given)
        assert model.score(X[30:], y[30:], sample_weight=given) == pytest.approx(expected)
    with pytest.raises(ValueError, match="each of the 30 points"):
        model.score(X[30:], y[30:], sample_weight=weights[1:])


def test_pipelines_and_searches(rng):
    X = rng.random((80, 2)) * (1, 1000)
    y = np.sin(4 * X[:, 0]) + X[:, 1] / 1000
    assert cross_val_score(wb.AutoRBF(), X, y, cv=3).min() > 0.999
    search = GridSearchCV(
        make_pipeline(StandardScaler(), wb.RBF()), {"rbf__kernel": ["linear", "quintic"]}
    )
    assert search.fit(X, y).best_params_ == {"rbf__kernel": "quintic"}


@pytest.mark.parametrize("model", [wb.RBF(), wb.AutoRBF(), wb.CompactRBF()], ids=repr)
def test_metadata_routing_brings_weights_to_the_score(model, rng):
    X, weights = rng.random((60, 2)), rng.random(60) ** 4
    y, halves = np.sin(9 * X[:, 0]), [(np.arange(30), np.arange(30, 60))]
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(), model).fit(X[:30], y[:30])
        for given in (None, weights[30:]):
            expected = r2_score(y[30:], pipeline.predict(X[30:]), sample_weight=given)
            assert pipeline.score(X[30:], y[30:], sample_weight=given) == pytest.approx(expected)
        (score,) = cross_val_score(model, X, y, cv=halves, params={"sample_weight": weights})
    predicted = model.fit(X[:30], y[:30]).predict(X[30:])
    assert score == pytest.approx(r2_score(y[30:], predicted, sample_weight=weights[30:]))
