"""Heart sound, from a stethoscope or a microphone."""

from systolia.sensors import ensemble
from systolia.sensors.sensor import ChestSensor
from systolia.sensors.sound import conditioning, timing
from systolia.sensors.sound.beats import beats_from_sound

__all__ = ["STEPS", "beats_from_sound"]

STEPS = ChestSensor(
    slowest_hz=200.0,  # below this, S1 is little but the chest wall's later recoil
    condition=conditioning.condition,
    form=conditioning.FORM,
    score=ensemble.score,
    estimate=timing.estimate,
    view_hz=(25.0, 400.0),
    is_sound=True,
)
