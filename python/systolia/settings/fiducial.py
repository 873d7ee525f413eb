"""Settings of the Fiducial method."""

from typing import ClassVar

from attrs import frozen


@frozen(kw_only=True)
class Fiducial:
    name: ClassVar[str] = "fiducial"
