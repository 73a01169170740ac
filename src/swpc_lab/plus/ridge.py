"""Class-balanced ridge regression from running sums, so that memory doesn't grow with the data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

BLOCKS_PER_PRODUCT = 32
"""Blocks of rows are gathered, since one large product costs far less than many small ones."""


@dataclass(frozen=True)
class Mirror:
    """A second copy of the data with its features and targets permuted."""

    features: np.ndarray
    targets: np.ndarray
    weight: float


class Ridge:
    """Fits each target's indicator, as ±1."""

    def __init__(self, features: int, targets: int) -> None:
        self._products = np.zeros((targets, features + 1, features + 1), np.float32)
        self._waiting: list[list[np.ndarray]] = [[] for _ in range(targets)]

    def add(self, rows: np.ndarray, targets: np.ndarray) -> None:
        """Rows whose target is negative are left out."""
        padded = np.column_stack([rows, np.ones(len(rows))]).astype(np.float32)
        for target, waiting in enumerate(self._waiting):
            waiting.append(padded[targets == target])
        if len(self._waiting[0]) >= BLOCKS_PER_PRODUCT:
            self._multiply()

    def _multiply(self) -> None:
        for products, waiting in zip(self._products, self._waiting, strict=True):
            if waiting:
                rows = np.concatenate(waiting)
                products += rows.T @ rows
                waiting.clear()

    def solve(
        self,
        penalty: float,
        scales: np.ndarray,
        mirror: Mirror | None,
        reshape: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> np.ndarray:
        """Weights for `affine`, (features + 1, targets).

        `penalty` is a share of the features' total variance. A feature's weight is penalised as
        if the feature had been multiplied by its entry in `scales`. `reshape` may change the
        weights' direction; each target's output then gets its spread back.
        """
        self._multiply()
        moments = self._products / self._products[:, -1:, -1:]
        second, means = moments.mean(axis=0)[:-1, :-1], moments[:, -1, :-1]
        if mirror is not None:
            order, share = mirror.features, mirror.weight / (1 + mirror.weight)
            second += share * (second.take(order, 0).take(order, 1) - second)
            means = means + share * (means[mirror.targets][:, order] - means)
        centre = means.mean(axis=0)
        covariance = second - np.outer(centre, centre)
        total = np.diag(covariance) @ scales**2 + np.finfo(np.float32).eps
        covariance[np.diag_indices_from(covariance)] += penalty * total / scales**2
        factor = linalg.lu_factor(covariance, overwrite_a=True)
        weights = linalg.lu_solve(factor, 2 / len(means) * (means - centre).T)
        if reshape is not None:

            def spread(each: np.ndarray) -> np.ndarray:
                variance = (each * (second @ each)).sum(axis=0) - (centre @ each) ** 2
                return np.asarray(np.sqrt(np.maximum(variance, np.finfo(np.float32).tiny)))

            reshaped = reshape(weights).astype(weights.dtype)
            weights = reshaped * (spread(weights) / spread(reshaped))
        return np.vstack([weights, 2 / len(means) - 1 - centre @ weights], dtype=np.float64)
