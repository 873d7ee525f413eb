"""Slow twins of the valve timings, for one block of beats that all show their events."""

import numpy as np

from tests.reference.following import (
    LEN,
    ONSET,
    average,
    cut,
    cycle_of,
    follow,
    peaks,
    smoothed,
    spread,
    standard_errors,
    systole,
    timing,
)


def find_pair(curve, cycle):
    curve = smoothed(curve, 4.5)
    relief = {
        top: curve[top] - max(curve[top - 40 : top].min(), curve[top : top + 40].min())
        for top in peaks(curve, 40, LEN - 40)
    }
    usual_ms = np.clip(425 - 1.7 * 30_000 / cycle, 135, 370)
    scores = {
        (first, second): np.log(relief[first] * relief[second])
        - 0.5 * (max(2 * (first - ONSET) - 170, 0) / 45) ** 2
        - 0.5 * ((2 * (second - first) - usual_ms) / 55) ** 2
        for first in relief
        for second in relief
        if ONSET - 5 <= first <= ONSET + 130
        and first + 50 <= second <= min(first + cycle - 45, ONSET + cycle + 10, ONSET + 310)
    }
    first, second = max(scores, key=scores.get)
    others = np.array([other for own, other in scores if own == first])
    odds = np.exp([4 * (scores[first, other] - scores[first, second]) for other in others])
    misses = np.where((others >= second - 15) & (others < second + 30), 0, others - second)
    return first, second, np.sqrt(np.average(misses**2, weights=odds))


def stands_out(windows, weights, centre):
    def level(at):
        return windows[:, at - 8 : at + 9].mean(axis=1)

    def above(flank):
        return standard_errors((level(centre) - flank) / (level(centre) + flank), weights, 0.04)

    flanks = ((level(centre - apart), level(centre + apart)) for apart in (20, 40))
    return any(above((a + b) / 2) >= 4 and above(1.25 * a - 0.25 * b) >= 1 for a, b in flanks)


def onset(amplitude, centre, reach, look_back):
    curve = amplitude[centre - look_back : centre + reach]
    calm = smoothed(curve[:look_back], 2.5)
    base, height = calm.min(), curve[look_back - reach :].max() - calm.min()
    start = max(np.flatnonzero(calm[: look_back - 5] <= base + 0.1 * height), default=0)
    crossings = []
    for level in base + height * (0.25 + 0.05 * np.arange(6)):
        ups = [i for i in range(start + 1, len(curve)) if curve[i - 1] < level <= curve[i]]
        crossings += [np.interp(level, curve[i - 1 : i + 1], (i - 1, i)) for i in ups[:1]]
    return centre - look_back + np.mean(crossings), np.std(crossings)


def closure_and_opening(amplitude, start, stop, centre, gap):
    sound, index = amplitude[start:stop], np.arange(stop - start)
    calm = smoothed(sound, 4)
    before = calm[: centre - start].min()
    murmur = max(min(amplitude[stop : stop + 8].mean(), amplitude[centre]) - before, 0)
    swell = np.maximum(start + index - centre, 0) / (stop - centre)
    noise = 4 * np.quantile(np.abs(sound - calm), 0.3)
    excess = np.maximum(sound - noise - before - murmur * swell, 0)
    energy = np.cumsum(excess**2)
    past = np.searchsorted(energy, 0.05 * energy[-1])
    closure = past + 0.5 + (0.05 * energy[-1] - energy[past]) / excess[past] ** 2
    ringing = smoothed(excess, 1.5)
    strikes, index = (np.gradient(ringing) + ringing / 6)[1:-1], index[1:-1]
    later, share = index[index > closure], (index[index > closure] - closure) / min(gap, 125)
    heard = np.maximum(strikes / strikes.max() - 0.1, 0)[index > closure] ** 1.5
    posterior = heard * np.exp(-0.5 * (np.log(share / 0.23) / 0.6) ** 2)
    silent = 0.01 * np.exp(-0.5 * (posterior.sum() / 0.2) ** 2)
    posterior += silent * np.exp(-0.5 * (np.log(share / 0.09) / 0.5) ** 2)
    return start + closure, *spread(start + later, posterior)


def time_sounds(channels, onsets_s):
    cycle = cycle_of(onsets_s)
    stacks = [(np.sqrt(cut(curve, start_s, onsets_s)), w) for curve, start_s, w in channels]
    chorus = sum(w.sum() * average(s, w) / np.ptp(average(s, w)[systole(cycle)]) for s, w in stacks)
    first, second, doubt = find_pair(chorus, cycle)
    gap = second - first

    def hear(centre, read, *target):
        heard = [stack for stack in stacks if stands_out(*stack, centre)]
        followed, averages = follow(heard, *target)
        says = [weights.sum() ** 2 for _, weights in heard]
        readings = np.array([read(mean**2) for mean in averages])
        agreeing = np.abs(readings - readings[np.argmax(says)]) < 10
        marks = np.average(readings, axis=0, weights=agreeing * np.c_[says])[:-1]
        sd = np.average(readings[:, -1], weights=says)
        return timing(marks, np.hypot(sd, spread(readings[:, -2], says)[1]), followed)

    span = (first - np.clip((cycle - gap) * 3 // 5, 30, 55), first + min(gap * 3 // 5, 60))

    def read_first(amplitude):
        start, stop = span
        closure, *opening = closure_and_opening(amplitude, start, stop, first, gap)
        if closure < ONSET and first >= ONSET + 20:
            start = ONSET + amplitude[ONSET : first - 14].argmin()
            closure, *opening = closure_and_opening(amplitude, start, stop, first, gap)
        part = int(np.clip(closure, start + 15, first))
        return min(onset(amplitude, part, 5, part - start)[0], closure), closure, *opening

    furthest = min(45, gap * 3 // 5)
    limit = (chorus[second] + chorus[second - furthest : second].min()) / 2
    back = max((i for i in range(20, furthest + 1) if chorus[second - i] <= limit), default=20)

    def read_second(amplitude):
        start, sd = onset(amplitude, second, 15, back)
        return start, np.linalg.norm([sd, doubt, max(second - start - 22.5, 0)])

    return (
        hear(first, read_first, span, 16, 2, 7),
        hear(second, read_second, (second - back, second + 40), 24, 4, 6),
    )


def find_pattern(wave):
    """The best (score, closure, trough, opening), or None."""
    swing = np.ptp(wave[ONSET : ONSET + 130])
    movement = np.zeros(LEN)
    movement[ONSET - 20 : ONSET + 135] = np.gradient(wave)[ONSET - 20 : ONSET + 135] ** 2
    passed = np.cumsum(np.maximum(movement - 0.01 * movement.max(), 0))
    passed /= passed[-1]
    tops, fits = peaks(wave, ONSET - 10, ONSET + 135), []
    for closure, opening in ((c, o) for c in tops for o in tops if c + 8 <= o <= c + 65):
        foot = closure - 25 + wave[closure - 25 : closure].argmin()
        trough = closure + wave[closure:opening].argmin()
        if wave[closure] < wave[closure:trough].max() or wave[opening] < wave[trough:opening].max():
            continue
        drop, rise = (wave[[closure, opening]] - wave[trough]) / swing
        fall = (wave[opening] - wave[opening : opening + 35].min()) / swing
        score = np.log(rise * np.sqrt(drop * fall)) - 10 * passed[foot]
        score -= 0.5 * (np.log((opening - closure) / 25) / 0.45) ** 2
        score -= 0.5 * np.log((passed[closure] + 1e-3) / 0.045) ** 2
        still = np.ptp(wave[foot - 30 : foot + 1]) < 0.8 * swing
        fits += [(score, closure, trough, opening)] * bool(still and score >= -3)
    return max(fits, default=None)


def orient(axis, onsets_s):
    mean = average(cut(*axis[:2], onsets_s), axis[2])
    up, down = (find_pattern(sign * mean) or (-3.5,) for sign in (1, -1))
    best = max(up, down)
    return (1.0 if up >= down else -1.0), best[0], abs(up[0] - down[0]), 2 * (best[-1] - ONSET)


def crest(wave, top, trough):
    level = wave[top] - 0.3 * abs(wave[top] - wave[trough])
    near = range(top - 15, top + 15)
    joined = [i for i in near if (wave[min(i, top) : max(i, top) + 1] > level).all()]
    return spread(joined, wave[joined] - level)


def find_closing(wave, closure, opening, cycle):
    usual_ms, scores = np.clip(465 - 2.1 * 30_000 / cycle, 170, 400), {}
    for top in peaks(wave, opening + 45, min(closure + cycle - 35, ONSET + 310)):
        foot = max((i for i in range(top - 35, top) if wave[i - 1] >= wave[i]), default=top - 35)
        revival = (wave[foot : foot + 35] ** 2).sum() / (wave[foot - 38 : foot - 3] ** 2).sum()
        late_ms = foot + top - 2 * closure - usual_ms
        scores[foot, top] = np.log((wave[top] - wave[foot]) * revival**0.5) - np.log1p(
            (late_ms / 45) ** 2
        )
    return max(scores, key=scores.get)


def time_motion(axis, sign, onsets_s):
    stack = (sign * cut(*axis[:2], onsets_s), axis[2])
    _, closure, trough, opening = find_pattern(average(*stack))
    followed, (wave,) = follow([stack], (closure - 20, opening + 35), 8, 1.5, 7)
    (mc, _), (ao, sd) = (crest(wave, top, trough) for top in (closure, opening))
    openings = timing([mc, ao], sd, followed)

    foot, top = find_closing(average(*stack), closure, opening, cycle_of(onsets_s))
    followed, (wave,) = follow([stack], (foot - 15, top + 40), 14, 2.5, 7)
    index = np.arange(foot, top)
    ac, sd = spread(index, np.maximum(wave[index + 2] - 2 * wave[index] + wave[index - 2], 0))
    return openings, timing([ac], sd, followed)
