"""Channels from several clocks on the recording's one."""

from collections.abc import Sequence

import attrs

from systolia.io.contents import DAY_S, Channel
from systolia.io.refusal import quoted
from systolia.values.problem import Problem


def on_one_clock(channels: Sequence[Channel]) -> list[Channel]:
    """Relative times stay as they are, and clock times count from the earliest of them."""
    absolute = [channel for channel in channels if channel.epoch != "relative"]
    if not absolute:
        return list(channels)
    all_dated = all(channel.epoch == "unix" for channel in absolute)

    def after_first_s(channel: Channel) -> float:
        later_s = channel.start_s - absolute[0].start_s
        return later_s if all_dated else later_s - DAY_S * round(later_s / DAY_S)

    earliest_s = min(map(after_first_s, absolute))
    return [
        c if c.epoch == "relative" else attrs.evolve(c, start_s=after_first_s(c) - earliest_s)
        for c in channels
    ]


def doubts_about_clocks(used: Sequence[Channel]) -> list[Problem]:
    doubts = []
    relative = [channel for channel in used if channel.epoch == "relative"]
    if 0 < len(relative) < len(used):
        message = (
            f"Channel {quoted(relative[0].name)} has no clock time while others do, and was taken "
            "to start with them; intervals between them are off by any delay in starting."
        )
        doubts.append(Problem("clocks_not_shared", message))
    ends_s = [(c.start_s + len(c.samples) / c.rate_hz, c.name) for c in used if c.rate_hz]
    if ends_s and (last := max(used, key=lambda c: c.start_s)).start_s >= min(ends_s)[0]:
        message = (
            f"Channel {quoted(last.name)} starts after {quoted(min(ends_s)[1])} has ended; "
            "check that the files are of one sitting and one time zone."
        )
        doubts.append(Problem("no_overlap", message))
    return doubts
