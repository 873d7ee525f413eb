"""Which kind of signal each channel is: by the user's word, else by its name, else unknown."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TypeAlias

from systolia.io import names
from systolia.io.contents import Channel, Contents
from systolia.io.refusal import Refusal, quoted
from systolia.values.problem import Problem
from systolia.values.recording import Kind

Choice: TypeAlias = str | int | Sequence[str | int] | None
Picks: TypeAlias = Mapping[Kind, Sequence[str | int]]

_OPTIONS = "ecg=, pcg=, scg= or gcg= (--ecg, --pcg, --scg, --gcg), by name or number"
_MOST_LISTED = 24


def picks_of(choices: Mapping[Kind, Choice]) -> Picks:
    picks: dict[Kind, Sequence[str | int]] = {}
    for kind, choice in choices.items():
        if choice is None:
            continue
        listed = (
            choice if isinstance(choice, Sequence) and not isinstance(choice, str) else [choice]
        )
        if any(isinstance(one, bool) or not isinstance(one, str | Integral) for one in listed):
            raise TypeError(f"{kind}= takes a channel's name or number, or a list of them")
        picks[kind] = listed
    return picks


def kind_stated(file: Contents, channel: Channel) -> Kind | None:
    """A file's name speaks only for its sole channel, or for bare axes such as x, y and z."""
    if kind := names.kind_named(channel.name):
        return kind
    of_file = names.sensor_named(names.stem(file.path))
    if names.is_axis(channel.name):
        return of_file if of_file in ("scg", "gcg") else None
    if len(file.channels) > 1 or names.is_other_signal(channel.name):
        return None
    return of_file or ("pcg" if file.is_sound else None)


def chosen_kinds(
    channels: Sequence[Channel], titles: Sequence[str], stated: Sequence[Kind | None], picks: Picks
) -> list[Kind | None]:
    """An option replaces what names say of its kind, and leaves the other kinds to them.

    `titles` are the channels' names within their own files, which may be shared.
    """
    picked: dict[int, Kind] = {}
    for kind, listed in picks.items():
        for at in (at for pick in listed for at in _matches(channels, titles, kind, pick)):
            if picked.setdefault(at, kind) != kind:
                message = (
                    f"Channel {quoted(channels[at].name)} is given as both {picked[at]} and "
                    f"{kind}; give it as one."
                )
                raise Refusal(Problem("channel_chosen_twice", message))
    return [picked.get(at, None if kind in picks else kind) for at, kind in enumerate(stated)]


def _matches(
    channels: Sequence[Channel], titles: Sequence[str], kind: Kind, pick: str | int
) -> list[int]:
    """A command line has only text, so digits that are no channel's name are a number."""
    text = str(pick).strip()
    by_name = (
        [c.name == pick for c in channels],
        [title.casefold() == text.casefold() for title in titles],
        [names.without_unit(title).casefold() == text.casefold() for title in titles],
    )
    by_number = [str(c.column) == text for c in channels]
    for hits in (*by_name, by_number) if isinstance(pick, str) else (by_number,):
        if any(hits):
            return [at for at, hit in enumerate(hits) if hit]
    raise Refusal(
        Problem(
            "no_such_channel",
            f"There is no channel {quoted(text)} for {kind}= (--{kind}); "
            f"give the name or number of one of: {_listed(channels)}.",
        )
    )


def _listed(channels: Sequence[Channel]) -> str:
    listed = ", ".join(f"{c.column} {quoted(c.name)}" for c in channels[:_MOST_LISTED])
    more = len(channels) - _MOST_LISTED
    return f"{listed} and {more} more" if more > 0 else listed


def unclear_channels(files: Sequence[Contents], channels: Sequence[Channel]) -> Problem:
    return Problem(
        "unclear_channels",
        f"No name in {', '.join(quoted(file.path) for file in files)} tells an ECG, heart sound "
        f"or chest motion. The channels are {_listed(channels)}; say which is which with "
        f"{_OPTIONS}.",
    )


def unclear_rate(file: Contents, channels: Sequence[Channel]) -> Problem:
    return Problem(
        "unclear_rate",
        f"{quoted(file.path)} has neither a sampling rate nor a time column with a clear unit "
        f"for {_listed(channels)}; give the rate in hertz with rate_hz= (--rate).",
    )


def channels_left_out(channels: Sequence[Channel]) -> Problem:
    return Problem(
        "channels_left_out",
        f"Not used, because the name does not tell the kind: {_listed(channels)}. "
        f"To use one, give it with {_OPTIONS}.",
    )
