"""Settings of the fiducial-point method."""

from typing import ClassVar

from attrs import frozen


@frozen(kw_only=True)
class Fiducial:
    """Mitral closure, aortic opening and aortic closure on the best axis of chest motion.

    The default method does this when there is no usable heart sound. Ask for it by name to time
    the motion of a recording that has both.
    """

    name: ClassVar[str] = "fiducial"
    revision: ClassVar[int] = 2
