"""Settings of the Ensemble method."""

from typing import ClassVar

from attrs import frozen


@frozen(kw_only=True)
class Ensemble:
    name: ClassVar[str] = "ensemble"
