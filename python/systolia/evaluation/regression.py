"""LASSO on arrays, with its scaling and penalty learnt from the given subjects alone."""

import warnings

import numpy as np
from attrs import frozen

from systolia.values.arrays import Floats, Integers

_FOLDS = 5
_PENALTY_SHARES = np.geomspace(1.0, 0.003, 16)  # of the least penalty that keeps no feature


@frozen(eq=False)
class Linear:
    """Predicts `intercept + (x - mean) / scale @ weights`, a column for each target."""

    mean: Floats
    scale: Floats
    intercept: Floats
    weights: Floats

    def predict(self, x: Floats) -> Floats:
        return self.intercept + (x - self.mean) / self.scale @ self.weights


@frozen(eq=False)
class _Training:
    """Standardised features and centred targets, with the products that the solver needs."""

    mean: Floats
    scale: Floats
    intercept: Floats
    x: Floats
    y: Floats
    gram: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats) -> "_Training":
        mean, intercept = x.mean(axis=0), y.mean(axis=0)
        scale = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)
        standard = (x - mean) / scale
        return cls(mean, scale, intercept, standard, y - intercept, standard.T @ standard)

    def path(self, target: int, penalties: Floats) -> Linear:
        """The fits of one target, a column for each penalty."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import lasso_path

        y = np.ascontiguousarray(self.y[:, target])
        with warnings.catch_warnings():
            # The weakest penalties converge slowly, and are judged by their error like the rest.
            warnings.simplefilter("ignore", ConvergenceWarning)
            _, weights, _ = lasso_path(
                self.x,
                y,
                alphas=penalties,
                precompute=self.gram,
                Xy=self.x.T @ y,
                check_input=False,
                tol=1e-3,
                max_iter=300,
            )
        return Linear(self.mean, self.scale, self.intercept[target], weights)


def cross_validated(x: Floats, y: Floats, subject: Integers) -> Linear:
    """A LASSO for each column of `y`, with the penalty that five folds of whole subjects choose."""
    whole = _Training.of(x, y)
    strongest = np.maximum(np.abs(whole.x.T @ whole.y).max(axis=0) / len(x), 1e-9)
    penalties = np.outer(strongest * (1 + 1e-9), _PENALTY_SHARES)
    fold = np.unique(subject, return_inverse=True)[1] % _FOLDS
    squares = np.zeros_like(penalties)
    for held_out in fold == np.unique(fold)[:, None]:
        rest = _Training.of(x[~held_out], y[~held_out])
        for target, own in enumerate(penalties):
            misses = rest.path(target, own).predict(x[held_out]) - y[held_out, target, None]
            squares[target] += (misses**2).sum(axis=0)
    weights = [
        whole.path(target, penalties[target, : best + 1]).weights[:, -1]
        for target, best in enumerate(squares.argmin(axis=1))
    ]
    return Linear(whole.mean, whole.scale, whole.intercept, np.column_stack(weights))


def left_out(x: Floats, y: Floats, subject: Integers) -> Floats:
    """Each row's prediction by a model that has seen nothing of its subject."""
    predicted = np.empty_like(y)
    for one in np.unique(subject):
        own = subject == one
        predicted[own] = cross_validated(x[~own], y[~own], subject[~own]).predict(x[own])
    return predicted
