"""Beats as Shokouhmand and others find them."""

import numpy as np
from returns.result import Result

from systolia import dsp
from systolia._kernels import ecg as kernels
from systolia.detection.ecg.leads import lead_on
from systolia.detection.ecg.reading import Reading, read_leads
from systolia.settings.config import Config
from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.recording import Recording
from systolia.values.signal import Signal


def pan_tompkins_beats(recording: Recording, config: Config) -> Result[Beats, Problem]:
    """R peaks by Pan and Tompkins' detector, and Q as the minimum in the 50 ms before each."""
    return read_leads(recording, config).map(lambda read: _beats(recording, config, read))


def _beats(recording: Recording, config: Config, reading: Reading) -> Beats:
    grid, lead = reading.grid, reading.leads[0]
    raw = Signal(lead_on(grid, lead.signal, ()).samples, grid.rate_hz)
    mains_hz = config.mains_hz or lead.mains_hz or 60.0
    filtered = dsp.notched(dsp.band_passed(raw, 1.0, 50.0), mains_hz, 25.0)
    r_s, q_s = kernels.pan_tompkins(filtered.samples, grid.rate_hz)
    gaps = np.cumsum(np.isnan(raw.samples))[(r_s * grid.rate_hz).astype(int)]
    rr_ms = np.where(np.diff(gaps, prepend=0), np.nan, np.diff(r_s, prepend=np.nan) * 1000)
    return Beats(
        recording=recording,
        config=config,
        source="ecg",
        time_s=r_s + grid.start_s,
        rr_ms=rr_ms,
        q_s=q_s + grid.start_s,
    )
