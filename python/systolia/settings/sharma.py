"""Settings of the Sharma method."""

from typing import ClassVar

from attrs import frozen


@frozen(kw_only=True)
class Sharma:
    name: ClassVar[str] = "sharma"
