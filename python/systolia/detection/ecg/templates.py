"""The default detector: each beat takes its marks from the mean beat of its shape."""

import numpy as np
from returns.result import Result

from systolia._kernels import ecg as kernels
from systolia.detection.ecg.reading import Reading, read_leads
from systolia.settings.config import Config
from systolia.values.arrays import sealed
from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.reason import Reason
from systolia.values.recording import Recording


def beats_from_ecg(recording: Recording, config: Config) -> Result[Beats, Problem]:
    """Beats whose `q_s` is the onset of the QRS complex."""
    return read_leads(recording, config).map(lambda read: _beats(recording, config, read, 0))


def q_peak_beats_from_ecg(recording: Recording, config: Config) -> Result[Beats, Problem]:
    """The same beats, with the Q peak as `q_s`."""
    return read_leads(recording, config).map(lambda read: _beats(recording, config, read, 1))


def _beats(recording: Recording, config: Config, reading: Reading, start: int) -> Beats:
    grid, leads, found = reading
    marks = np.full((found.shape.max() + 2, 5), np.nan)
    for shape in range(len(marks) - 1):
        positions = found.time_s[found.shape == shape] * grid.rate_hz
        means = [kernels.mean_beat(x.samples, positions, int(0.2 * grid.rate_hz)) for x in leads]
        marks[shape] = kernels.delimit(means, grid.rate_hz)
    marks[-1] = marks[0]
    own = marks[found.shape]
    at_s = found.time_s + grid.start_s
    time_s = at_s + np.nan_to_num(own[:, 2]).clip(-0.035, 0.035)
    rr_ms = np.where(found.follows_break, np.nan, np.diff(time_s, prepend=np.nan) * 1000)
    noisy = (found.shape < 0) & (found.contrast < 6)
    ectopic = ((found.shape != 0) & ~noisy) | kernels.premature(rr_ms)
    reason = np.zeros(len(time_s), np.uint8)
    reason[np.isnan(own[:, 0])] = Reason.NO_QRS_ONSET
    reason[noisy] = Reason.NOISY_ECG
    reason[1:][ectopic[:-1]] = Reason.AFTER_ECTOPIC
    reason[ectopic] = Reason.ECTOPIC
    return Beats(
        recording=recording,
        config=config,
        source="ecg",
        time_s=sealed(time_s),
        rr_ms=sealed(rr_ms),
        q_s=sealed(at_s + own[:, start]),
        qrs_ms=sealed((own[:, 3] - own[:, 0]) * 1000),
        quality=found.likeness,
        reason=sealed(reason),
    )
