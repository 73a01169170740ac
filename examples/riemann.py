"""A pipeline: each window's covariance, in the tangent space, into a logistic regression."""

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline


def make_pipeline(C=1.0):
    return Pipeline(
        [
            ("covariance", Covariances("oas")),
            ("tangent", TangentSpace()),
            ("classifier", LogisticRegression(C=C, class_weight="balanced", max_iter=1000)),
        ]
    )
