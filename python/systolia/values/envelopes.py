"""The chest channels, conditioned, with their amplitude curves."""

from attrs import frozen

from systolia.values.beats import Beats
from systolia.values.problem import Problem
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
        for curve in self.curves:
            if curve.name == name:
                return curve
        raise KeyError(f"{self.name!r} has no curve {name!r}, only {[c.name for c in self.curves]}")


@frozen(kw_only=True)
class Envelopes:
    """An `Envelope` for each chest channel that the method uses; none for an ECG alone.

    The analysis of a long recording keeps only an `overview`: empty waveforms, and one coarse
    curve a channel. It is there to be plotted, and the next stage refuses it.

    Your own curves may have any rate from 100 Hz. `method` names the method that traced these,
    and no other takes them; leave it out of your own.
    """

    beats: Beats
    channels: tuple[Envelope, ...]
    overview: bool = False
    method: str | None = None
    warnings: tuple[Problem, ...] = ()


@frozen(kw_only=True)
class EnvelopeForm:
    """What a method reads of an `Envelope`.

    Attributes:
        curves: The names of the curves; without any it reads the first, as an amplitude.
        curve_hz: The rate at which it reads them; None for any.
        waveform_hz: The same for the waveform; None if it is not read.
    """

    curves: tuple[str, ...] = ()
    curve_hz: float | None = None
    waveform_hz: float | None = None
