"""Chest motion: the textbook waves of the seismocardiogram, as each axis sees them."""

import numpy as np

from systolia.simulation.canvas import Canvas
from systolia.simulation.heart import Heart
from systolia.simulation.scenario import Scenario

# The clearest axis of each sensor comes first: back to front, and about the head-to-foot line.
ACCELEROMETER_AXES = ("scg_z", "scg_x", "scg_y")
GYROSCOPE_AXES = ("gcg_y", "gcg_x", "gcg_z")

# Before MC, MC, isovolumic movement, AO, isotonic contraction, rapid ejection and its rebound.
_SYSTOLE = (-0.12, 0.40, -0.75, 1.00, -0.75, 0.45, -0.15)
# Before AC, AC, its rebound and echo, mitral opening and rapid filling.
_DIASTOLE = (-0.18, 0.50, -0.35, 0.12, -0.20, 0.15)
_AFTER_AO_S = np.array((0.024, 0.055, 0.090, 0.130))
_ABOUT_AC_S = np.array((-0.050, -0.018, 0.0, 0.020, 0.042, 0.072, 0.115, 0.170))


def draw_axis(canvas: Canvas, scenario: Scenario, heart: Heart, name: str) -> None:
    person, axis = scenario.random("motion"), scenario.random(name)
    clearest = name in (ACCELEROMETER_AXES[0], GYROSCOPE_AXES[0])
    waves = np.array(_SYSTOLE + _DIASTOLE)
    waves *= person.lognormal(0.0, 0.2, len(waves))
    waves *= axis.lognormal(0.0, 0.1 if clearest else 0.35, len(waves))
    waves *= 1.0 if clearest else axis.uniform(0.35, 0.7) * axis.choice((-1.0, 1.0))
    # A wave's peak lies near its valve event, and not on it.
    lag_s = person.normal(0.0, 0.002) + axis.normal(0.0, 0.001 if clearest else 0.005)
    mc_s, ao_s = heart.mc_s + lag_s, heart.ao_s + lag_s
    # The jolt of closure is the one that makes S2, and crests just after that sound starts.
    ac_s = heart.s2_s + lag_s + person.normal(0.006, 0.002)
    own_pace = person.uniform(0.85, 1.2) * axis.uniform(0.92, 1.08)
    pace = own_pace * np.minimum((ac_s - ao_s) / 0.26, 1.0) ** 0.7

    gain = (1.0 - 0.12 * heart.breath) * np.where(heart.ectopic, 0.7, 1.0)
    change = scenario.variability * axis.normal(size=(len(waves), len(gain)))
    heights = waves[:, None] * gain * np.exp(0.07 * change)
    im_s = mc_s + person.uniform(0.42, 0.55) * (ao_s - mc_s)
    systole_s = [mc_s - 0.04, mc_s - 0.018, mc_s, im_s, ao_s, *(ao_s + np.outer(_AFTER_AO_S, pace))]
    diastole_s = ac_s + np.outer(_ABOUT_AC_S, pace)
    split = len(_SYSTOLE)
    canvas.add_curve(list(zip(systole_s, (0.0, *heights[:split], 0.0), strict=True)))
    canvas.add_curve(list(zip(diastole_s, (0.0, *heights[split:], 0.0), strict=True)))

    # The heart sounds reach a motion sensor too, faintly.
    for start_s, pitch_hz in ((heart.s1_s, 55.0), (heart.s2_s, 70.0)):
        height = axis.uniform(0.04, 0.1) * abs(waves[3]) * gain
        canvas.add_ring(
            start_s, height, 0.008, pitch_hz * axis.uniform(0.8, 1.2), axis.uniform(0, 6)
        )


def disturb_axis(canvas: Canvas, scenario: Scenario, name: str) -> None:
    """The chest's rise and fall, on top of gravity or the sensor's bias."""
    offset, sway = scenario.random(f"{name} baseline").uniform((-5.0, 0.3), (5.0, 0.8))
    canvas.add_drift(lambda times_s: offset + sway * scenario.breath(times_s))
