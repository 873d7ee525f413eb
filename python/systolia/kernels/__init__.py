"""The Rust kernels of the published methods, for use and for verification on their own.

Each is a pure function on arrays, and its docstring states the laws that it keeps. These hold for
all of them:

- Any real array will do. It is read as float64, and never written to.
- A sample that is not finite is a gap. No sample value raises, and a bad setting raises ValueError.
- Positions and widths are in samples.
- The GIL is released, and the result is the same on every processor.
"""

from systolia.kernels.contour import contrasts, half_hann_contour
from systolia.kernels.peaks import binary_peaks, prominences, sound_peaks
from systolia.kernels.posterior import Posteriors, grid_posteriors

__all__ = [
    "Posteriors",
    "binary_peaks",
    "contrasts",
    "grid_posteriors",
    "half_hann_contour",
    "prominences",
    "sound_peaks",
]
