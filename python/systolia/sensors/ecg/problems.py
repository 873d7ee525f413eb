"""Why an ECG, or one lead of it, gives no beats."""

from systolia.values.problem import Problem

NO_ECG = Problem("no_ecg", "The recording has no ECG; give it one as ecg=[Signal(...)].")
LEADS_APART = Problem(
    "ecg_leads_apart",
    "The ECG leads lie more than ten minutes apart; check each start_s, or analyse them apart.",
)


def flat(name: str) -> Problem:
    return Problem(
        "ecg_flat", f"ECG lead {name!r} is flat or missing throughout; check that it is connected."
    )


def only_hum(name: str) -> Problem:
    return Problem(
        "ecg_only_hum",
        f"ECG lead {name!r} holds mains hum and no heartbeats; check its electrodes and ground.",
    )


def only_noise(name: str) -> Problem:
    return Problem(
        "ecg_only_noise",
        f"ECG lead {name!r} shows no QRS complex that repeats above the noise; "
        "check its electrodes, and that the channel is an ECG.",
    )


def not_an_ecg(name: str) -> Problem:
    return Problem(
        "not_an_ecg",
        f"ECG lead {name!r} holds vibrations, clicks or steps, not QRS complexes; "
        "if it is a heart sound, give it as pcg.",
    )


def too_few_beats(name: str, count: int, fewest: int) -> Problem:
    return Problem(
        "ecg_too_few_beats",
        f"ECG lead {name!r} shows only {count} of the {fewest} beats needed; record for longer.",
    )


def disagrees(name: str, clearest: str) -> Problem:
    return Problem(
        "ecg_lead_disagrees",
        f"ECG lead {name!r} shows other beats than {clearest!r} and was left out; "
        "check its electrodes, rate_hz and start_s.",
    )


def too_slow(name: str, rate_hz: float) -> Problem:
    return Problem(
        "ecg_rate_too_low",
        f"ECG lead {name!r} is sampled at {rate_hz:g} Hz, too slowly to show the QRS onset; "
        "record at 100 Hz or more.",
    )


def narrow_band(name: str) -> Problem:
    return Problem(
        "ecg_narrow_band",
        f"ECG lead {name!r} has lost its slow waves, as in the narrow band of a monitor or chest "
        "strap, so the QRS onset, PEP and QS2 may be 10 to 20 ms off; record from 0.5 Hz or lower.",
    )


def pan_tompkins_lost(name: str) -> Problem:
    return Problem(
        "pan_tompkins_lost",
        f"Pan and Tompkins' detector does not follow the QRS complexes of ECG lead {name!r}; "
        "use the default method or another lead.",
    )
