"""Beats from the ECG, by the default detector or by Pan and Tompkins'."""

from systolia.sensors.ecg.leads import conditioned_lead
from systolia.sensors.ecg.pan_tompkins import pan_tompkins_beats
from systolia.sensors.ecg.templates import beats_from_ecg, q_peak_beats_from_ecg

__all__ = ["beats_from_ecg", "conditioned_lead", "pan_tompkins_beats", "q_peak_beats_from_ecg"]
