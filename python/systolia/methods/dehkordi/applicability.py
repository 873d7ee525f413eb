"""A model's applicability domain: when it must not be believed.

A linear model answers any question, so these checks are all that stands between a sensor in
other units, or upside down, and a plausible wrong number.
"""

import numpy as np

from systolia.methods.dehkordi.features import peak_to_peak, usual
from systolia.methods.dehkordi.polarity import shape_features, uprightness
from systolia.settings.lasso import AxisModel, LassoModel
from systolia.values.arrays import Flags, Floats
from systolia.values.problem import Problem

_SIZE_MARGIN = 1.6
_FARTHEST_BEAT = 4.0
_FARTHEST_USUAL = 3.0
_WEAK_ERROR_RATIO = 0.9


def standardised(axis: AxisModel, rows: Floats) -> Floats:
    standard: Floats = (rows - np.array(axis.mean)) / np.array(axis.scale)
    return standard


def distance(axis: AxisModel, rows: Floats) -> Floats:
    """Each beat's Mahalanobis distance from the training beats, scaled so that theirs is near 1."""
    white = standardised(axis, rows) @ np.array(axis.whitening)
    distances: Floats = np.sqrt(np.mean(white**2, axis=1))
    return distances


def outside_domain(
    axis: AxisModel, rows: Floats, onsets: Floats
) -> tuple[Flags, tuple[Problem, ...]]:
    """The beats that the model must not time, and the cause when it is more than an odd beat."""
    size, far = usual(peak_to_peak(rows)), distance(axis, rows)
    other_size = size < axis.smallest_swing / _SIZE_MARGIN
    other_size |= size > axis.largest_swing * _SIZE_MARGIN
    upside_down = _is_upside_down(axis, rows, onsets)
    other_shape = usual(far) > _FARTHEST_USUAL
    refused = other_size | upside_down | other_shape | (far > _FARTHEST_BEAT)
    if other_size.any():
        return refused, (_other_size(axis, float(np.median(size[other_size]))),)
    if upside_down.any():
        return refused, (_upside_down(axis),)
    return refused, (_other_shape(axis),) if other_shape.any() else ()


def _is_upside_down(axis: AxisModel, rows: Floats, onsets: Floats) -> Flags:
    if not axis.outlines:
        return np.zeros(len(rows), np.bool_)
    own = np.column_stack([usual(column) for column in shape_features(rows, onsets).T])
    return uprightness(own, np.array(axis.outlines), np.array(axis.outline_weights)) < 0


def weakness(model: LassoModel) -> tuple[Problem, ...]:
    """A warning if the model barely beat the mean on left-out subjects."""
    if model.error_ratio < _WEAK_ERROR_RATIO:
        return ()
    return (
        Problem(
            "weak_model",
            f"On left-out subjects the model's error was {model.error_ratio:.0%} of that of "
            "predicting the mean, so it says little about any one person; check the reference, "
            "fit on more subjects, or use the default method.",
        ),
    )


def predicts_the_mean(model: LassoModel) -> bool:
    """Whether the penalty left PEP or the total systolic time without a single feature."""
    pep = any(any(axis.pep_weights_ms) for axis in model.axes)
    return not (pep and any(any(axis.qs2_weights_ms) for axis in model.axes))


def _other_size(axis: AxisModel, size: float) -> Problem:
    return Problem(
        "outside_model_scale",
        f"Axis {axis.name!r} spans {size:.2g} peak to peak, and {axis.smallest_swing:.2g} to "
        f"{axis.largest_swing:.2g} in the model's recordings, so those beats are not timed; "
        "check its unit and gain.",
    )


def _upside_down(axis: AxisModel) -> Problem:
    return Problem(
        "flipped_axis",
        f"Axis {axis.name!r} resembles the model's recordings more when negated, so those beats "
        "are not timed; check which way up the sensor was.",
    )


def _other_shape(axis: AxisModel) -> Problem:
    return Problem(
        "outside_model_shape",
        f"Axis {axis.name!r} has features far from those the model was fitted on, so those beats "
        "are not timed; check the sensor and its place, or fit on recordings like this one.",
    )
