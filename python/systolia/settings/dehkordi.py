"""Settings of the Dehkordi method."""

from typing import ClassVar

from attrs import frozen


@frozen(kw_only=True)
class Dehkordi:
    name: ClassVar[str] = "dehkordi"
