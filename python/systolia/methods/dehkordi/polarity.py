"""Which way up an axis is, learnt by kernel ridge regression on features of its beats' shape.

Those features change sign with the axis and the kernel is odd, so upright examples are enough.
"""

import numpy as np

from systolia.settings.lasso import FEATURES
from systolia.values.arrays import Floats, Integers

_RIDGE = 0.3
_LEAST_AGREED_SHARE = 0.8
_FEWEST_SUBJECTS = 5

# Saved models depend on these, and on `shape_features` and `_kernel`.
_CLEAR_LEAD_MS = 20.0
_ONSET_WEIGHT, _BALANCE_WEIGHT = 2.0, 3.0


def shape_features(rows: Floats, onsets: Floats) -> Floats:
    """For each beat: how it begins, whether maxima or minima come first, and which are larger."""
    f = dict(zip(FEATURES, rows.T, strict=True))
    leads_ms = (
        f["max1_ms"] - f["min1_ms"],
        f["max2_ms"] - f["min2_ms"],
        np.minimum(f["max1_ms"], f["max2_ms"]) - np.minimum(f["min1_ms"], f["min2_ms"]),
        f["max1_ms"] + f["max2_ms"] - f["min1_ms"] - f["min2_ms"],
        f["diastolic_max_ms"] - f["diastolic_min1_ms"],
    )
    top, bottom = f["max1_amplitude"], f["min1_amplitude"]
    late_top, late_bottom = f["diastolic_max_amplitude"], f["diastolic_min1_amplitude"]
    sums = (top + bottom, f["max2_amplitude"] + f["min2_amplitude"], late_top + late_bottom)
    sizes = np.column_stack((top - bottom, top - bottom, late_top - late_bottom))
    return np.hstack(
        [
            # The root lets the small first waves count, which differ least between people.
            _ONSET_WEIGHT * _unit_rows(np.sign(onsets) * np.sqrt(np.abs(onsets))),
            np.tanh(np.column_stack(leads_ms) / _CLEAR_LEAD_MS),
            _BALANCE_WEIGHT * np.column_stack(sums) / np.where(sizes > 0, sizes, np.inf),
        ]
    )


def _unit_rows(rows: Floats) -> Floats:
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    unit: Floats = rows / np.where(norms > 0, norms, 1.0)
    return unit


def uprightness(own: Floats, known: Floats, weights: Floats) -> Floats:
    """Near 1 for features like the `known` ones, and near -1 for the negative of one."""
    return _kernel(own, known) @ weights


def learnt_weights(known: Floats, subject: Integers, axes: int) -> Floats | None:
    """A weight for each example; None unless other subjects' tell the way up of nearly all.

    Any one of a model's `axes` can refuse a recording, so each must be the surer for their number.
    """
    subjects = np.unique(subject)
    if len(subjects) < _FEWEST_SUBJECTS:
        return None
    upright = sum(
        np.count_nonzero(uprightness(known[own], known[~own], _weights(known[~own])) > 0)
        for own in subject == subjects[:, None]
    )
    return _weights(known) if upright >= _LEAST_AGREED_SHARE ** (1 / axes) * len(known) else None


def _weights(known: Floats) -> Floats:
    gram = _kernel(known, known) + _RIDGE * np.eye(len(known))
    return np.linalg.solve(gram, np.ones(len(known))).astype(np.float64)


def _kernel(first: Floats, second: Floats) -> Floats:
    cosine = _unit_rows(first) @ _unit_rows(second).T
    return cosine + cosine**3
