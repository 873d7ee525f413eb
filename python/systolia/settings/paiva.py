"""Settings of the Paiva method."""

from typing import ClassVar

from attrs import frozen


@frozen(kw_only=True)
class Paiva:
    name: ClassVar[str] = "paiva"
