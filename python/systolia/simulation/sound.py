"""Heart sounds: each valve event sets the chest ringing, and each site hears its own mix."""

import numpy as np

from systolia.simulation.canvas import Canvas
from systolia.simulation.heart import Heart
from systolia.simulation.scenario import Scenario

# Loudness of mitral closure, tricuspid closure, aortic opening, the chest wall's recoil,
# aortic closure, pulmonary closure and an ejection murmur.
_MIX = {
    "apex": (1.0, 0.35, 0.55, 0.25, 0.60, 0.10, 0.6),
    "sternum": (0.75, 0.55, 0.55, 0.20, 0.75, 0.30, 0.8),
    "aortic": (0.50, 0.20, 0.50, 0.12, 1.00, 0.25, 1.0),
    "pulmonic": (0.50, 0.25, 0.40, 0.12, 0.85, 0.50, 0.8),
}
SITES = tuple(_MIX)

_PITCH_HZ = ((45, 40, 45, 24, 65, 55), (85, 70, 95, 36, 125, 95))
_RISE_S = ((0.007, 0.006, 0.006, 0.014, 0.005, 0.005), (0.012, 0.010, 0.011, 0.020, 0.009, 0.009))


def draw_site(canvas: Canvas, scenario: Scenario, heart: Heart, name: str) -> None:
    person, site = scenario.random("sounds"), scenario.random(name)
    *mix, murmur = _MIX[name]
    loudness = mix * person.lognormal(0.0, 0.35, 6) * site.lognormal(0.0, 0.2, 6)
    pitch_hz = person.uniform(*_PITCH_HZ) * site.uniform(0.88, 1.12, 6)
    rise_s = person.uniform(*_RISE_S) * site.uniform(0.9, 1.1, 6)
    phase = site.uniform(0, 2 * np.pi, 6)
    tricuspid_s, recoil_s, split_s = person.uniform((0.015, 0.010, 0.015), (0.032, 0.030, 0.030))
    starts_s = (
        heart.s1_s,
        heart.s1_s + tricuspid_s + 0.002 * heart.breath,
        heart.ao_s,
        heart.ao_s + recoil_s,
        heart.s2_s,
        # Breathing in fills the right ventricle more, so the pulmonary valve closes later.
        heart.s2_s + split_s * np.maximum(1.0 + 0.7 * heart.breath, 0.0),
    )
    gain = (1.0 - 0.15 * heart.breath) * np.where(heart.ectopic, 0.7, 1.0)
    for part, start_s in enumerate(starts_s):
        change = scenario.variability * site.normal(size=(3, len(start_s)))
        canvas.add_ring(
            start_s,
            loudness[part] * gain * np.exp(0.1 * change[0]),
            rise_s[part],
            pitch_hz[part] * np.exp(0.025 * change[1]),
            phase[part] + 0.15 * change[2] + 0.2 * heart.breath,
        )
    if scenario.murmur:
        canvas.add_hiss(heart.ao_s + 0.01, heart.ac_s - 0.01, scenario.murmur * murmur * gain, site)
