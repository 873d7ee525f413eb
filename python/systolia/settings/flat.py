"""Settings as pairs of a dotted name and a plain value, such as `latency.pcg_ms` and 15."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

Plain: TypeAlias = str | float | bool | None
Pairs: TypeAlias = tuple[tuple[str, Plain], ...]


def flattened(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        is_group = isinstance(value, Mapping)
        flat |= flattened(value, f"{prefix}{name}.") if is_group else {f"{prefix}{name}": value}
    return flat


def as_pairs(given: Mapping[str, Plain] | Iterable[Iterable[Any]]) -> Pairs:
    held = dict(given.items() if isinstance(given, Mapping) else map(tuple, given))
    if not all(isinstance(name, str) and isinstance(held[name], Plain) for name in held):
        raise ValueError("fitted_with must pair each setting's name with one plain value")
    return tuple(sorted(held.items()))


def moving_marks(settings: Mapping[str, Any]) -> Pairs:
    """Those of `Config.to_dict()` that a fit depends on. A model is known by its own figures."""
    return as_pairs(
        (name, value)
        for name, value in flattened(settings).items()
        if name.startswith(("method.", "latency.", "drift.")) and isinstance(value, Plain)
    )
