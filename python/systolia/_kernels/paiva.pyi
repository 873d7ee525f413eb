"""The steps of the Paiva method. `systolia.kernels` documents them."""

from typing import final

from systolia.values.arrays import Floats

__all__ = ["Posteriors", "contrasts", "grid_posteriors", "half_hann_contour", "prominences"]

@final
class Posteriors:
    """For each beat: a row of probabilities, its mode, its mean and its standard deviation."""

    probabilities: Floats
    modes: Floats
    means: Floats
    sds: Floats

def half_hann_contour(x: Floats, taps: int) -> Floats: ...
def contrasts(x: Floats, starts: Floats, length: int, count: int) -> Floats: ...
def prominences(x: Floats, starts: Floats, length: int) -> Floats: ...
def grid_posteriors(
    log_evidence: Floats,
    centres: Floats,
    centre_sd: float,
    first: float,
    step_sd: float,
    follows_mean: bool,
) -> Posteriors: ...
