"""Which sensor gives the beats."""

from collections.abc import Sequence

import attrs
from returns.pipeline import is_successful
from returns.result import Failure, Result

from systolia.sensors.kinds import SENSORS
from systolia.settings.config import Config
from systolia.values.beats import Beats
from systolia.values.problem import Problem
from systolia.values.recording import SENSOR_NAMES, Kind, Recording

_LONGEST_UNCOVERED_S = 15.0


def beats_from_best_source(
    recording: Recording, config: Config, kinds: Sequence[Kind]
) -> Result[Beats, Problem]:
    """Beats from the first of `kinds` that has any, with a warning for each that failed."""
    detectors = dict.fromkeys(SENSORS[k].find_beats for k in kinds if recording.of_kind(k))
    if not detectors:
        wanted = " or ".join(SENSOR_NAMES[kind] for kind in kinds)
        message = f"The {config.method.name} method needs a signal from the {wanted}."
        return Failure(Problem("missing_sensor", message))
    failures: list[Problem] = []
    for detect in detectors:
        found = detect(recording, config)
        if is_successful(found):
            return found.map(
                lambda beats: _with_coverage_note(_with_fallback_note(beats, failures))
            )
        failures.append(found.failure())
    return Failure(Problem(failures[0].code, " ".join(failure.message for failure in failures)))


def _with_fallback_note(beats: Beats, failures: Sequence[Problem]) -> Beats:
    if not failures:
        return beats
    causes = " ".join(failure.message for failure in failures)
    note = Problem(
        "fallback_sensor", f"The beats come from the {SENSOR_NAMES[beats.source]}. {causes}"
    )
    return attrs.evolve(beats, warnings=(*beats.warnings, note))


def _with_coverage_note(beats: Beats) -> Beats:
    recording = beats.recording
    detect = SENSORS[beats.source].find_beats
    own = [
        s for k, row in SENSORS.items() if row.find_beats is detect for s in recording.of_kind(k)
    ]
    start_s, end_s = min(signal.start_s for signal in own), max(signal.end_s for signal in own)
    if recording.duration_s - (end_s - start_s) <= _LONGEST_UNCOVERED_S:
        return beats
    note = Problem(
        "part_without_beats",
        f"The {SENSOR_NAMES[beats.source]} covers only {start_s:.0f} to {end_s:.0f} s, and no "
        "beats were sought outside it; analyse the rest with recording.between().",
    )
    return attrs.evolve(beats, warnings=(*beats.warnings, note))
