"""Settings of the Shokouhmand method."""

from typing import ClassVar

from attrs import frozen


@frozen(kw_only=True)
class Shokouhmand:
    name: ClassVar[str] = "shokouhmand"
