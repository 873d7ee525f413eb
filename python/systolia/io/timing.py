"""The channels of a recording's files, each on the clock that was chosen for it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import frozen

from systolia.io import choosing
from systolia.io.choosing import Entry
from systolia.io.clocks.aligning import Place, Track, aligned, chosen
from systolia.io.clocks.proposing import Clock, Given, Proposals, of_channel, propose
from systolia.io.contents import Contents, Group
from systolia.io.limits import check_duration, check_length
from systolia.io.options import ReadOptions
from systolia.io.refusal import Refusal, decoding, quoted
from systolia.values.problem import Problem
from systolia.values.recording import KINDS


@frozen(eq=False)
class Timed:
    entry: Entry
    clock: Clock
    place: Place
    passed_over: tuple[str, ...]


@frozen(eq=False)
class _Party:
    """The channels of one group to which the same options apply."""

    file: Contents
    group: Group
    given: Given
    entries: list[Entry]

    @property
    def is_used(self) -> bool:
        return any(entry.kind for entry in self.entries)


def timed(entries: Sequence[Entry], options: ReadOptions) -> tuple[list[Timed], list[Problem]]:
    # The ECG comes first, since every interval is measured from it.
    ranked = sorted(entries, key=lambda e: KINDS.index(e.kind) if e.kind else len(KINDS))
    parties = _parties(ranked, options)
    proposals = {party: _proposals(party, any(e.kind for e in entries)) for party in parties}
    used = [party for party in parties if party.is_used]
    picked = dict(zip(used, chosen([proposals[party].clocks for party in used]), strict=True))
    rows = []
    for party in parties:
        shared = picked.get(party, proposals[party].clocks[0])
        for entry in party.entries:
            with decoding(party.file.path, "a table of samples and times"):
                clock = _own_clock(party, shared, entry)
            rows.append((party, entry, clock, _track(party, entry, clock, clock is shared)))
    places, doubts = aligned([track for *_, track in rows], options.alignment_ms)
    found = {
        entry: Timed(entry, clock, place, proposals[party].passed_over)
        for (party, entry, clock, _), place in zip(rows, places, strict=True)
    }
    in_use = [own for own in found.values() if own.entry.kind]
    if in_use:
        last = max(in_use, key=lambda own: own.place.start_s)
        check_duration(last.entry.file.path, last.place.start_s)
    warnings = [warning for clock in picked.values() for warning in clock.warnings]
    warnings += [*doubts, *_overruled(used, picked)]
    return [found[entry] for entry in entries], list(dict.fromkeys(warnings))


def _parties(entries: Sequence[Entry], options: ReadOptions) -> list[_Party]:
    rates = options.rate_hz
    if isinstance(rates, Mapping):
        for key in rates.keys() - {*KINDS, *(name for e in entries for name in _keys(e))}:
            raise choosing.no_such_channel(entries, key, "rate_hz= (--rate)")
    is_needed = any(e.kind and not (e.group.times or e.group.rate_hz) for e in entries)
    parties: dict[tuple[Group, Given], _Party] = {}
    for entry in entries:
        if isinstance(rates, Mapping):
            rate_hz = next((rates[key] for key in _keys(entry) if key in rates), None)
            given = Given(rate_hz, True, rate_hz is not None, options.packet_stamp)
        else:
            given = Given(rates, not is_needed, False, options.packet_stamp)
        party = _Party(entry.file, entry.group, given, [])
        parties.setdefault((entry.group, given), party).entries.append(entry)
    return list(parties.values())


def _keys(entry: Entry) -> list[str]:
    keys = (entry.name, entry.channel.name, entry.channel.alias, str(entry.number), entry.kind)
    return list(filter(None, keys))


def _proposals(party: _Party, has_choice: bool) -> Proposals:
    """A fault in the times of channels that are not used stops nothing."""
    try:
        with decoding(party.file.path, "a table of samples and times"):
            return propose(party.file.path, party.group, party.given)
    except Refusal as refusal:
        if party.is_used or not has_choice:
            raise
        return Proposals((Clock("none", None),), (refusal.problem.message,))


def _own_clock(party: _Party, shared: Clock, entry: Entry) -> Clock:
    try:
        clock = of_channel(party.file.path, party.group, shared, entry.channel, party.given)
        if clock.rate_hz is not None:
            check_length(party.file.path, _length(entry, clock), clock.rate_hz)
    except Refusal:
        if entry.kind:
            raise
        return Clock("none", None)
    return clock


def _length(entry: Entry, clock: Clock) -> float:
    return clock.length if clock.grid else len(entry.channel.samples)


def _track(party: _Party, entry: Entry, clock: Clock, is_shared: bool) -> Track:
    group, samples, length = party.group, entry.channel.samples, _length(entry, clock)
    source: tuple[object, ...] = (party.file, group.label, clock.column and clock.column.number)
    if not is_shared and clock.column and isinstance(samples, np.ndarray):
        source += (int(np.argmin(np.isnan(samples))),)  # sensors that fill other rows than this
    if group.start and group.start.doubt.error_s:
        source += (group.start,)
    rate_source = None
    if not (clock.column or party.given.is_named or group.start):
        rate_source = group if group.rate_hz else "given"
        if not clock.grid and isinstance(samples, np.ndarray) and np.isnan(samples[-1:]).any():
            length -= int(np.argmin(np.isnan(samples[::-1])))  # a short column of a table
    duration_s = length / clock.rate_hz if clock.rate_hz else 0.0
    return Track(entry.name, clock, duration_s, party.file, source, rate_source, bool(entry.kind))


def _overruled(used: Sequence[_Party], clocks: Mapping[_Party, Clock]) -> list[Problem]:
    """A rate that was given and fits nothing, or that the file states and its times deny."""

    def fits(party: _Party, rate_hz: float | None, within: float) -> bool:
        return math.isclose(clocks[party].rate_hz or 0.0, rate_hz or 0.0, rel_tol=within)

    for party in used:
        given_hz, stated_hz, own_hz = (
            party.given.rate_hz,
            party.group.rate_hz,
            clocks[party].rate_hz,
        )
        peers = [party] if party.given.is_named else used
        if given_hz and own_hz and not any(fits(peer, given_hz, 0.01) for peer in peers):
            other = f"the {given_hz:g} Hz given with rate_hz= (--rate)"
        elif stated_hz and not party.given.is_named and not fits(party, stated_hz, 0.1):
            other = f"the {stated_hz:g} Hz that it states besides"
        else:
            continue
        message = f"{quoted(party.file.path)} has its own rate of {own_hz:g} Hz, which was used"
        return [Problem("rate_ignored", f"{message} and not {other}.")]
    return []
