"""One clock for each group, so that all agree; then all of them on the recording's own."""

from collections.abc import Hashable, Sequence
from typing import Literal

import attrs
from attrs import frozen

from systolia.io.clocks.proposing import Clock
from systolia.io.contents import DAY_S, NO_DOUBT, Doubt
from systolia.io.refusal import quoted
from systolia.values.problem import Problem

_OWN_ZERO_S = 1.0  # times that start within this of zero count from the recording's start
_ZONE_STEP_S, _FARTHEST_ZONE_S = 900.0, 14 * 3600.0
_AGREEING_S = 0.01
_BY_HAND = Doubt(1.0, "nothing shows that they were started together")
_NEGLIGIBLE_S = 0.002
_OTHER_RATE = 0.05  # lengths that differ by more than this share suggest another rate
_STATE_IT = "If you know how well they are aligned, state it with alignment_ms= (--alignment)."

# What a clock counts from: a date or time of day, a device's own epoch, or the recording's start.
_Base = Literal["wall", "device", "zero"]


def _base(clock: Clock) -> _Base:
    if clock.epoch not in (None, "relative"):
        return "wall"
    return "zero" if abs(clock.start_s) < _OWN_ZERO_S else "device"


def _shift_s(clock: Clock, reference: Clock) -> float:
    """What brings a time of day to the other's date, or a local time to its zone."""
    later_s, epochs = clock.start_s - reference.start_s, {clock.epoch, reference.epoch}
    if _base(clock) != "wall" or _base(reference) != "wall":
        return 0.0
    days_s = -DAY_S * round(later_s / DAY_S) if "midnight" in epochs else 0.0
    if "unix" not in epochs or len(epochs) == 1 or _overlap(clock, reference, days_s):
        return days_s
    zone_s = -_ZONE_STEP_S * round((later_s + days_s) / _ZONE_STEP_S)
    is_zone = abs(zone_s) <= _FARTHEST_ZONE_S and _overlap(clock, reference, days_s + zone_s)
    return days_s + (zone_s if is_zone else 0.0)


def _overlap(clock: Clock, reference: Clock, shift_s: float) -> bool:
    return clock.start_s + shift_s < reference.end_s and reference.start_s < clock.end_s + shift_s


def _meets(clock: Clock, reference: Clock) -> bool:
    is_alike = (_base(clock) == "wall") == (_base(reference) == "wall")
    return is_alike and _overlap(clock, reference, _shift_s(clock, reference))


def chosen(proposed: Sequence[Sequence[Clock]]) -> list[Clock]:
    """One of each group's clocks: those of a time base that all share, and on which they overlap.

    The wall clock is trusted most, since two devices can count from like epochs by chance. A more
    precise base replaces it where the two agree.
    """
    stamped = [own for own in proposed if own[0].epoch]
    sets = [
        [next((clock for clock in own if _meets(clock, reference)), None) for own in stamped]
        for reference in (stamped[0] if len(stamped) > 1 else ())
    ]
    whole = [clocks for found in sets if len(clocks := list(filter(None, found))) == len(stamped)]
    if not whole:
        alone = len(stamped) < 2
        return [own[0] if alone else min(own, key=lambda c: _base(c) != "wall") for own in proposed]

    def trust(clocks: Sequence[Clock]) -> int:
        return 2 if _base(clocks[0]) == "wall" else int(any(c.start_s for c in clocks))

    def error_s(clocks: Sequence[Clock]) -> float:
        return round(sum(clock.doubt.error_s for clock in clocks), 3)

    def agree(first: Sequence[Clock], second: Sequence[Clock]) -> bool:
        offsets_s = [
            a.start_s + _shift_s(a, first[0]) - b.start_s - _shift_s(b, second[0])
            for a, b in zip(first, second, strict=True)
        ]
        return max(offsets_s) - min(offsets_s) <= error_s(first) + error_s(second) + _AGREEING_S

    trusted = max(whole, key=lambda clocks: (trust(clocks), -error_s(clocks)))
    finer = (clocks for clocks in whole if trust(clocks) and agree(clocks, trusted))
    best = iter(min([trusted, *finer], key=error_s))
    return [next(best) if own[0].epoch else own[0] for own in proposed]


@frozen(eq=False)
class Track:
    """A channel on its clock. Those with one `source` were timed together.

    Those with one `rate_source` took their rate from one statement, and have no times to test it.
    """

    name: str
    clock: Clock
    duration_s: float
    file: Hashable
    source: Hashable
    rate_source: Hashable | None
    is_used: bool


@frozen
class Place:
    """A channel's start in the recording, and its doubt against channels of another `source`."""

    start_s: float
    source: Hashable
    doubt: Doubt


def aligned(tracks: Sequence[Track], stated_ms: float | None) -> tuple[list[Place], list[Problem]]:
    """Each track's place. The others are compared with the first that is used."""
    used = [track for track in tracks if track.is_used] or list(tracks)
    first = used[0]
    families = [_family(track, used) for track in tracks]
    places = [
        Place(start_s, track.source, track.clock.doubt)
        for track, start_s in zip(tracks, _starts_s(tracks, families), strict=True)
    ]
    warnings: dict[str, Problem] = {}
    own = tracks.index(first)
    for at, track in enumerate(tracks):
        if not track.is_used or at == own:
            continue
        if warning := _zone_assumed(track, first):
            warnings.setdefault(warning.code, warning)
        if found := _unshared(track, first, families[at] != families[own]):
            doubt, warning = found
            places[at] = Place(places[at].start_s, (track.source, track.duration_s), doubt)
            warnings.setdefault(warning.code, warning)
    pairs = [(t, place) for t, place in zip(tracks, places, strict=True) if t.is_used]
    if stated_ms is not None:
        warnings.pop("clocks_not_shared", None)
        stated = Doubt(stated_ms / 1000, "that is the alignment that was given")
        places = [
            attrs.evolve(place, doubt=NO_DOUBT if track.source == first.source else stated)
            if "unequal_lengths" not in warnings
            else place
            for track, place in zip(tracks, places, strict=True)
        ]
    elif not {"clocks_not_shared", "unequal_lengths"} & set(warnings):
        warnings |= {warning.code: warning for warning in _approximate(pairs)}
    return places, [*warnings.values(), *_apart(pairs)]


def _family(track: Track, used: Sequence[Track]) -> _Base:
    """Times from a device's epoch are on the base of those from zero, if they can be."""
    base = _base(track.clock)
    from_zero = (t for t in used if _base(t.clock) == "zero" and t.clock.epoch)
    if base == "device" and any(
        other.file == track.file or _meets(track.clock, other.clock) for other in from_zero
    ):
        return "zero"
    return base


def _starts_s(tracks: Sequence[Track], families: Sequence[_Base]) -> list[float]:
    """Each family of clocks counts from its earliest channel, but times from zero stay as given."""
    starts_s = [0.0] * len(tracks)
    for family in set(families):
        members = [at for at, own in enumerate(families) if own == family]
        leading = [at for at in members if tracks[at].is_used] or members
        reference = tracks[leading[0]].clock
        for at in members:
            clock = tracks[at].clock
            starts_s[at] = clock.start_s
            if family != "zero":
                starts_s[at] += _shift_s(clock, reference) - reference.start_s
        earliest_s = min(starts_s[at] for at in leading)
        if family != "zero" or earliest_s < -_NEGLIGIBLE_S:
            for at in members:
                starts_s[at] -= earliest_s
    return starts_s


def _zone_assumed(track: Track, first: Track) -> Problem | None:
    if not (zone_s := (_shift_s(track.clock, first.clock) + DAY_S / 2) % DAY_S - DAY_S / 2):
        return None
    return Problem(
        "time_zone_assumed",
        f"Channels {quoted(first.name)} and {quoted(track.name)} overlap only if their clocks are "
        f"{abs(zone_s) / 3600:g} h apart, which was taken to be a time zone; "
        "check that the files are of one sitting.",
    )


def _unshared(track: Track, first: Track, is_foreign: bool) -> tuple[Doubt, Problem] | None:
    """Channels that are merely taken to start together. Equal lengths are a sign that they did."""
    names = f"Channels {quoted(first.name)} and {quoted(track.name)}"
    if is_foreign:
        message = (
            f"{names} have no clock in common, and were taken to start together; intervals "
            f"between them are off by any delay in starting. {_STATE_IT}"
        )
        return _BY_HAND, Problem("clocks_not_shared", message)
    if not (track.clock.rate_hz and first.clock.rate_hz):
        return None
    apart_s = abs(track.duration_s - first.duration_s)
    lengths = f"last {first.duration_s:.6g} s and {track.duration_s:.6g} s"
    is_one_rate = track.rate_source is not None and track.rate_source == first.rate_source
    if is_one_rate and apart_s > _OTHER_RATE * max(track.duration_s, first.duration_s):
        message = (
            f"{names} {lengths} at the one rate of {first.clock.rate_hz:g} Hz; if their rates "
            "differ, give one for each kind or channel, as in rate_hz={'ecg': 500, 'pcg': 2000} "
            "(--rate ecg=500 --rate pcg=2000)."
        )
        return Doubt(apart_s, "they may have different rates"), Problem("unequal_lengths", message)
    is_unstated = not (track.clock.epoch and first.clock.epoch)
    is_from_zero = is_unstated or track.clock.start_s == first.clock.start_s == 0
    slack_s = 2 / min(track.clock.rate_hz, first.clock.rate_hz) + _NEGLIGIBLE_S
    if track.file == first.file or not is_from_zero or apart_s <= slack_s:
        return None
    message = (
        f"{names} have no clock in common and {lengths}, but were taken to start together; "
        f"intervals between them are off by any delay in starting. {_STATE_IT}"
    )
    doubt = Doubt(track.clock.doubt.error_s + apart_s, _BY_HAND.cause)
    return doubt, Problem("clocks_not_shared", message)


def _approximate(pairs: Sequence[tuple[Track, Place]]) -> list[Problem]:
    others = [pair for pair in pairs if pair[1].source != pairs[0][1].source]
    if not others:
        return []
    (first, one), (track, other) = pairs[0], max(others, key=lambda pair: pair[1].doubt.error_s)
    if (error_s := one.doubt.error_s + other.doubt.error_s) <= _NEGLIGIBLE_S:
        return []
    causes = ", and ".join(dict.fromkeys(filter(None, (one.doubt.cause, other.doubt.cause))))
    message = (
        f"The clocks of {quoted(first.name)} and {quoted(track.name)} agree only to within "
        f"{1000 * error_s:.0f} ms, since {causes}. {_STATE_IT}"
    )
    return [Problem("clocks_approximate", message)]


def _apart(pairs: Sequence[tuple[Track, Place]]) -> list[Problem]:
    ends_s = [(place.start_s + t.duration_s, t.name) for t, place in pairs if t.clock.rate_hz]
    if not ends_s:
        return []
    last, place = max(pairs, key=lambda pair: pair[1].start_s)
    if place.start_s < min(ends_s)[0]:
        return []
    message = (
        f"Channel {quoted(last.name)} starts after {quoted(min(ends_s)[1])} has ended; "
        "check that the files are of one sitting and one time zone."
    )
    return [Problem("no_overlap", message)]
