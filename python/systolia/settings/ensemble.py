"""Settings of the default method."""

from typing import ClassVar

from attrs import field, frozen

from systolia.settings.checks import within


@frozen(kw_only=True)
class Ensemble:
    """The default: find the valve events on an average of neighbouring beats, then follow each.

    It uses what the recording has. With an ECG it times the heart sound, or the chest's motion
    as `Fiducial` does when there is no usable sound. Without an ECG it gives beats and rhythm.

    Attributes:
        closure_lead_ms: How long aortic closure comes before the onset of its sound. With 0,
            LVET ends at the onset of S2, as it does in the Paiva method.
    """

    name: ClassVar[str] = "ensemble"

    closure_lead_ms: float = field(default=12.0, converter=float, validator=within(0, 40))
