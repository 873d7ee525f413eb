"""The ECG: P, QRS and T waves in millivolts, as each lead sees them."""

import numpy as np

from systolia.simulation.canvas import Canvas
from systolia.simulation.heart import Heart
from systolia.simulation.scenario import Scenario
from systolia.values.arrays import Floats

# Heights of P, Q, R, S and T. The chest leads over the septum start upwards and have no Q.
_WAVES_MV = {
    "II": (0.13, -0.10, 1.10, -0.25, 0.28),
    "I": (0.08, -0.06, 0.70, -0.14, 0.20),
    "V5": (0.07, -0.13, 1.50, -0.30, 0.38),
    "V2": (0.06, 0.20, 0.45, -1.40, 0.55),
    "aVR": (-0.10, 0.08, -0.90, 0.18, -0.24),
    "V1": (0.05, 0.22, -0.80, -0.45, -0.10),
}
LEADS = tuple(_WAVES_MV)


def draw_lead(canvas: Canvas, scenario: Scenario, heart: Heart, name: str) -> None:
    random = scenario.random(name)
    p, q, r, s, t = _WAVES_MV[name] * random.uniform(
        (0.7, 0.6, 0.8, 0.5, 0.7), (1.3, 1.5, 1.2, 1.4, 1.3)
    )
    if scenario.ecg_shape == "tall_t":
        t = np.copysign(1.4 * max(abs(r), abs(s)), t)
    # The first lead defines the R peak; the others see the wavefront pass a little apart.
    r_s = heart.r_s + random.uniform(-0.004, 0.004) * (name != LEADS[0])
    q_share, s_share, ectopic_gain = random.uniform((0.32, 0.38, 1.2), (0.45, 0.5, 1.6))
    ectopic_mv = ectopic_gain * max(abs(r), abs(s)) * random.choice((-1.0, 1.0))
    gain = 1.0 - 0.06 * heart.breath

    def height(usual: float, ectopic: float) -> Floats:
        return gain * np.where(heart.ectopic, ectopic * ectopic_mv, usual)

    q_wave = (heart.q_s + q_share * (r_s - heart.q_s), height(q, 0.2))
    canvas.add_curve(
        [
            (heart.q_s, 0.0),
            *([] if scenario.ecg_shape == "no_q" else [q_wave]),
            (r_s, height(r, 1.0)),
            (r_s + s_share * (heart.qrs_end_s - r_s), height(s, 0.3)),
            (heart.qrs_end_s, 0.0),
        ]
    )
    _draw_t_wave(canvas, heart, height(t, -0.35))
    _draw_atria(canvas, scenario, heart, p)


def _draw_t_wave(canvas: Canvas, heart: Heart, height: Floats) -> None:
    """It ends at about aortic closure, and falls faster than it rises."""
    end_s = np.maximum(heart.ac_s - 0.005, heart.qrs_end_s + 0.1)
    length_s = np.minimum(end_s - heart.qrs_end_s, 0.24)
    canvas.add_curve([(end_s - length_s, 0.0), (end_s - 0.4 * length_s, height), (end_s, 0.0)])


def _draw_atria(canvas: Canvas, scenario: Scenario, heart: Heart, height: float) -> None:
    if scenario.rhythm == "fibrillation":
        canvas.add_drift(lambda t: 0.25 * height * np.sin(39.0 * t + 2.0 * np.sin(3.7 * t)))
        return
    pr_s = scenario.random("atria").uniform(0.14, 0.18) * np.minimum(heart.cycle_s, 1.0) ** 0.35
    start_s = heart.q_s - pr_s
    peak = (start_s + 0.3 * pr_s, np.where(heart.ectopic, 0.0, height))
    canvas.add_curve([(start_s, 0.0), peak, (start_s + 0.6 * pr_s, 0.0)])


def disturb_lead(canvas: Canvas, scenario: Scenario, name: str) -> None:
    """Baseline wander and mains hum."""
    phase = scenario.random(f"{name} baseline").uniform(0, 2 * np.pi, 3)

    def wander(times_s: Floats) -> Floats:
        drift = np.sin(0.4 * times_s + phase[0]) + 0.5 * np.sin(2.3 * times_s + phase[1])
        offset: Floats = scenario.wander * 0.5 * (drift + scenario.breath(times_s))
        return offset

    if scenario.wander:
        canvas.add_drift(wander)
    if mains_hz := scenario.mains_hz:
        canvas.add_drift(lambda times_s: 0.15 * np.sin(2 * np.pi * mains_hz * times_s + phase[2]))
