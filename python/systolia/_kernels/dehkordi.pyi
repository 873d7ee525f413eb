"""The steps of the Dehkordi method. Positions and windows are in samples."""

from systolia.values.arrays import Floats

__all__ = ["beat_correlations", "beat_features"]

def beat_features(
    x: Floats, q: Floats, systole: tuple[int, int], diastole: tuple[int, int]
) -> Floats:
    """A row of 18 features for each position in `q`; the two windows count from it.

    A feature is NaN where its window holds a gap or too few extrema.
    """

def beat_correlations(x: Floats, q: Floats, length: int, reach: int) -> Floats:
    """Each beat's correlation with the mean shape of up to `reach` beats on either side.

    NaN for a beat with a gap, and 0 for one that is flat or has no neighbour.
    """
