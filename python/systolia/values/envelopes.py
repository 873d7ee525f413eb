"""The chest channels, conditioned, with their amplitude curves."""

from attrs import frozen

from systolia.values.beats import Beats
from systolia.values.recording import Kind
from systolia.values.signal import Signal


@frozen(kw_only=True)
class Envelope:
    """One channel: its filtered, decimated `waveform` and the method's named amplitude curves.

    The first curve is the one to look at.
    """

    kind: Kind
    waveform: Signal
    curves: tuple[Signal, ...]

    @property
    def name(self) -> str:
        return self.waveform.name

    def curve(self, name: str) -> Signal:
        return {curve.name: curve for curve in self.curves}[name]


@frozen(kw_only=True)
class Envelopes:
    """An `Envelope` for each chest channel that the method uses; none for an ECG alone.

    The analysis of a long recording keeps only an `overview`: empty waveforms, and one coarse
    curve a channel. It is there to be plotted, and the next stage refuses it.
    """

    beats: Beats
    channels: tuple[Envelope, ...]
    overview: bool = False
