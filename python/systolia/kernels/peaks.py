"""The peak searches of the published methods."""

from numpy.typing import ArrayLike

from systolia._kernels import paiva, sharma, shokouhmand
from systolia.kernels.arguments import real_array, width
from systolia.values.arrays import Floats, Integers


def binary_peaks(x: ArrayLike, window: int, threshold: float, spacing: int) -> Integers:
    """The binary search of Sharma et al.: one local peak of each window, not always its highest.

    Args:
        x: The samples, usually an envelope.
        window: The length of each window. They lie end to end, from the second sample.
        threshold: What a peak must exceed.
        spacing: A peak that comes sooner after the last takes its place if higher, or is dropped.

    Returns:
        The indices of the peaks.

    Laws:
        - The indices increase by at least `spacing`.
        - Each peak exceeds `threshold`, and neither of its neighbours is higher.
        - A strictly increasing function of both `x` and `threshold` changes nothing.

    Example:
        >>> binary_peaks([0, 9, 0, 1, 0, 0, 0], window=5, threshold=0, spacing=1)
        array([3])
    """
    samples = real_array("x", x)
    return sharma.binary_peaks(
        samples, width("window", window), threshold, width("spacing", spacing)
    )


def sound_peaks(envelope: ArrayLike, threshold: float, distance: int) -> Integers:
    """The peak rule of Shokouhmand et al.: every local maximum that is tall and far enough apart.

    Args:
        envelope: The samples.
        threshold: What a peak must exceed.
        distance: Of two peaks that are closer, the taller stays.

    Returns:
        The indices of the peaks. A level top counts at its first sample.

    Laws:
        - The indices increase by at least `distance`.
        - Each peak exceeds `threshold`, and is not beside a gap or an end.
        - Without ties, reversing the envelope mirrors the peaks.

    Example:
        >>> sound_peaks([0, 2, 0, 3, 0, 0, 1, 0], threshold=0.5, distance=3)
        array([3, 6])
    """
    samples = real_array("envelope", envelope)
    return shokouhmand.sound_peaks(samples, threshold, width("distance", distance))


def prominences(x: ArrayLike, starts: ArrayLike, length: int) -> Floats:
    """The topographic prominence of every peak and valley, within each window.

    Args:
        x: The samples.
        starts: The index at which each window starts; NaN for none.
        length: The length of a window, from 1 to 65535.

    Returns:
        A row for each window, which is zero between the peaks and valleys. It is NaN for a window
        that holds a gap, leaves `x` or has no start.

    Laws, up to rounding:
        - No prominence is negative.
        - Gain and offset: `f(a * x + b) == abs(a) * f(x)`.
        - Without ties, reversing a window reverses its row.

    Example:
        >>> prominences([0, 5, 2, 3, 0], starts=[0], length=5)
        array([[0., 5., 1., 1., 0.]])
    """
    samples, firsts = real_array("x", x), real_array("starts", starts)
    return paiva.prominences(samples, firsts, width("length", length))
