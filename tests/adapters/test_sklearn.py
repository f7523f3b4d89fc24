import numpy as np
import pytest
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


def test_pipelines_and_searches(rng):
    X = rng.random((80, 2)) * (1, 1000)
    y = np.sin(4 * X[:, 0]) + X[:, 1] / 1000
    assert cross_val_score(wb.AutoRBF(), X, y, cv=3).min() > 0.999
    search = GridSearchCV(
        make_pipeline(StandardScaler(), wb.RBF()), {"rbf__kernel": ["linear", "quintic"]}
    )
    assert search.fit(X, y).best_params_ == {"rbf__kernel": "quintic"}
