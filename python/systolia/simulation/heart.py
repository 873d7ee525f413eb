"""When everything happens in each beat. The sensors only draw these events."""

import numpy as np
from attrs import frozen

from systolia.simulation.scenario import Scenario
from systolia.values.arrays import Flags, Floats

# Weissler's lines for men, flattened outside the rates that they were fitted on.
_RATES_BPM = (20, 50, 120, 160, 200, 240)
_USUAL_PEP_MS = (116, 111, 83, 67, 55, 50)
_USUAL_LVET_MS = (350, 328, 209, 170, 140, 115)

_FIRST_BEAT_S = 0.3
_SHORTEST_DIASTOLE_S = 0.04
_SHORTEST_Q_TO_MC_S = 0.008
_ECTOPIC_QRS_S = 0.15


@frozen(kw_only=True, eq=False)
class Heart:
    """One entry a beat. `cycle_s` is the length of a beat at the rate of the moment."""

    q_s: Floats
    r_s: Floats
    qrs_end_s: Floats
    mc_s: Floats
    ao_s: Floats
    ac_s: Floats
    s1_s: Floats
    s2_s: Floats
    cycle_s: Floats
    breath: Floats
    ectopic: Flags


def beat(scenario: Scenario) -> Heart:
    """The events of every beat that lies wholly inside the recording."""
    person = scenario.random("person")
    qrs_s, r_share, usual_ivct_ms, s1_lag_s = person.uniform(
        (0.078, 0.40, 25.0, 0.0), (0.100, 0.48, 50.0, 0.004)
    )
    q_s, ectopic = _onsets(scenario)
    cycle_s, breath = _cycle_s(scenario, q_s), scenario.breath(q_s)
    pep_s, lvet_s = _systole_s(scenario, q_s)
    ivct_s = scenario.ramp(scenario.ivct_ms or usual_ivct_ms, q_s) / 1000.0

    # Breathing in fills the left ventricle less: it opens later and ejects for less long.
    jitter_s = scenario.variability * scenario.random("jitter").normal(size=(len(q_s), 3)).T / 1000
    pep_change_s = 0.0025 * breath + 1.2 * jitter_s[0] + 0.035 * ectopic
    ao_s = q_s + pep_s + pep_change_s
    mc_s = ao_s - ivct_s - 0.3 * pep_change_s - 0.5 * jitter_s[1]
    mc_s = np.maximum(mc_s, q_s + _SHORTEST_Q_TO_MC_S)
    filling = np.diff(q_s, prepend=q_s[:1] - cycle_s[:1]) / cycle_s
    stretch = np.where(ectopic, 0.75, 1.0)
    if scenario.rhythm == "fibrillation":
        stretch *= np.minimum(filling, 1.3) ** 0.25
    ac_s = ao_s + lvet_s * (stretch - 0.012 * breath) + 2.0 * jitter_s[2]

    widths_s = np.where(ectopic, _ECTOPIC_QRS_S, qrs_s + 0.055 * (scenario.ecg_shape == "wide_qrs"))
    return Heart(
        q_s=q_s,
        r_s=q_s + r_share * widths_s,
        qrs_end_s=q_s + widths_s,
        mc_s=mc_s,
        ao_s=ao_s,
        ac_s=ac_s,
        s1_s=mc_s + s1_lag_s,
        s2_s=ac_s,
        cycle_s=cycle_s,
        breath=breath,
        ectopic=ectopic,
    )


def _cycle_s(scenario: Scenario, times_s: Floats) -> Floats:
    return 60.0 / scenario.ramp(scenario.heart_rate_bpm, times_s)


def _systole_s(scenario: Scenario, times_s: Floats) -> tuple[Floats, Floats]:
    """PEP and LVET as asked for, or else this person's at the rate of the moment."""
    rate_bpm = scenario.ramp(scenario.heart_rate_bpm, times_s)
    pep_scale, lvet_scale = scenario.random("systole").uniform((0.9, 0.97), (1.06, 1.04))
    pep_ms = pep_scale * np.interp(rate_bpm, _RATES_BPM, _USUAL_PEP_MS)
    lvet_ms = lvet_scale * np.interp(rate_bpm, _RATES_BPM, _USUAL_LVET_MS)
    if scenario.pep_ms is not None:
        pep_ms = scenario.ramp(scenario.pep_ms, times_s)
    if scenario.lvet_ms is not None:
        lvet_ms = scenario.ramp(scenario.lvet_ms, times_s)
    if (pep_ms + lvet_ms > 60_000.0 / rate_bpm - 1000.0 * _SHORTEST_DIASTOLE_S).any():
        raise ValueError("pep_ms and lvet_ms leave no diastole at this heart_rate_bpm")
    return pep_ms / 1000.0, lvet_ms / 1000.0


def _onsets(scenario: Scenario) -> tuple[Floats, Flags]:
    """A beat starts each time the pacemaker's phase, the integral of its rate, has run a cycle."""
    grid_s = np.arange(_FIRST_BEAT_S, scenario.duration_s + 4.0, 0.05)
    cycle_s = _cycle_s(scenario, grid_s)
    swing = scenario.random("pacemaker").uniform(0.025, 0.05) * np.minimum(cycle_s, 1.0) ** 2
    slow_wave = 0.3 * scenario.variability * np.sin(2 * np.pi * 0.095 * grid_s)
    speed = (1.0 + swing * (scenario.breath(grid_s) + slow_wave)) / cycle_s
    phase = (np.cumsum(speed) - speed[0]) * 0.05
    q_s = np.interp(_cycle_starts(scenario, grid_s, phase), phase, grid_s)
    q_s = q_s[q_s + np.minimum(_cycle_s(scenario, q_s) + 0.05, 0.65) < scenario.duration_s]

    # A ventricular beat comes early and leaves the pacemaker alone, so a full pause follows.
    ectopic = _ectopic(scenario, len(q_s))
    early = scenario.random("coupling").uniform(0.25, 0.38, len(q_s))
    before_s = np.diff(q_s, prepend=q_s[:1])
    room_s = np.maximum(before_s - np.add(*_systole_s(scenario, q_s)) - _SHORTEST_DIASTOLE_S, 0)
    return q_s - ectopic * np.minimum(early * before_s, room_s), ectopic


def _cycle_starts(scenario: Scenario, grid_s: Floats, phase: Floats) -> Floats:
    random, count = scenario.random("cycles"), 2 * int(phase[-1]) + 2
    if scenario.rhythm == "sinus":
        lengths = 1.0 + 0.006 * scenario.variability * random.normal(size=count)
    else:
        busy_s = np.add(*_systole_s(scenario, grid_s)) + _SHORTEST_DIASTOLE_S
        shortest = max(0.58, float((busy_s / _cycle_s(scenario, grid_s)).max()))
        lengths = shortest + (1.0 - shortest) * random.gamma(3.0, 1 / 3.0, count)
    return np.cumsum(lengths) - float(lengths[0])


def _ectopic(scenario: Scenario, count: int) -> Flags:
    """The asked share of the beats, never the first, the last or two in a row."""
    wanted = min(round(scenario.ectopic_share * count), max(count - 1, 0) // 2)
    ectopic = np.zeros(count, dtype=np.bool_)
    if wanted:
        slots = scenario.random("ectopic").choice(count - 1 - wanted, wanted, replace=False)
        ectopic[np.sort(slots) + np.arange(wanted) + 1] = True
    return ectopic
