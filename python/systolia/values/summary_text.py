"""An analysis in words, for a terminal and a notebook."""

from collections import Counter
from html import escape

from systolia.settings.config import Config
from systolia.settings.flat import flattened
from systolia.values.intervals import Intervals
from systolia.values.phases import phase_rows
from systolia.values.reason import Reason
from systolia.values.recording import KINDS, SENSOR_NAMES
from systolia.values.rhythm import Rhythm
from systolia.values.verdict import Estimate, Verdict


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _interval(scatter: Estimate, total: Estimate | None) -> str:
    alone = f"{scatter.low:.1f} to {scatter.high:.1f}"
    if total is None:
        return f"{scatter.median:.1f} ms (95% CI {alone}, from scatter alone)"
    whole = f"95% interval {total.low:.0f} to {total.high:.0f}"
    return f"{total.median:.1f} ms ({whole}; scatter alone {alone})"


def _rhythm(rhythm: Rhythm) -> str:
    words = [rhythm.finding, *(["slow"] * rhythm.slow), *(["fast"] * rhythm.fast)]
    reason = f" ({rhythm.reason.replace('_', ' ')})" if rhythm.reason else ""
    return ", ".join(words) + reason


def _corrections(config: Config) -> str:
    applied = [f"{k} latency {ms:g} ms" for k in KINDS if (ms := config.latency.of_kind(k))]
    applied += [f"{k} drift {ppm:g} ppm" for k in KINDS if (ppm := config.drift.of_kind(k))]
    if fitted := config.calibration:
        applied.append(
            f"calibration (PEP {fitted.pep_offset_ms:+.1f}, QS2 {fitted.qs2_offset_ms:+.1f} ms)"
        )
    return ", ".join(applied)


def _changed_settings(config: Config) -> str:
    """Those that differ from the defaults, but for the corrections and a model."""
    own, usual = (flattened(c.to_dict()) for c in (config, Config(type(config.method)())))
    return ", ".join(
        f"{name.removeprefix('method.')}={own[name]}"
        for name in usual
        if own.get(name, usual[name]) != usual[name] and not name.startswith(("latency", "drift"))
    )


def summary_rows(intervals: Intervals, verdict: Verdict) -> list[tuple[str, str]]:
    """Pairs of a heading and its plain text."""
    beats, rate_bpm = intervals.beats, verdict.heart_rate_bpm
    found = f"{verdict.beats_found} from the {SENSOR_NAMES[beats.source]}"
    rows = [
        ("Record", beats.recording.name),
        ("Method", beats.config.method.name),
        ("Beats", f"{found}, {verdict.beats_measured} with PEP and LVET"),
    ]
    if changed := _changed_settings(beats.config):
        rows.append(("Settings", changed))
    if corrections := _corrections(beats.config):
        rows.append(("Corrected for", corrections))
    if left_out := Counter(intervals.reason[intervals.reason != 0].tolist()).most_common():
        counts = (f"{count} {Reason(code).name.lower()}" for code, count in left_out)
        rows.append(("Not timed", ", ".join(counts)))
    rows += [
        ("Heart rate", "not measured" if rate_bpm is None else f"{rate_bpm:.1f} bpm"),
        ("Rhythm", _rhythm(verdict.rhythm)),
    ]
    if verdict.pep_ms:
        for name in ("pep", "lvet", "qs2"):
            if scatter := getattr(verdict, f"{name}_ms"):
                rows.append(
                    (name.upper(), _interval(scatter, getattr(verdict.total, f"{name}_ms", None)))
                )
    else:
        rows += phase_rows(verdict.rhythm)
    if len(sensors := [e.kind for e in intervals.estimates if not e.reason.all()]) > 1:
        rows.append(
            ("Fused from", ", ".join(SENSOR_NAMES[kind] for kind in dict.fromkeys(sensors)))
        )
    if index := verdict.weissler:
        corrected = f"PEP {index.pep_ms:.0f}, LVET {index.lvet_ms:.0f}, QS2 {index.qs2_ms:.0f} ms"
        rows.append(("Rate-corrected", corrected))
    rows.append(("Finding", verdict.describe()))
    if verdict.classification:
        rows.append(("Classification", verdict.classification.describe()))
    return rows + [("Warning", warning.message) for warning in verdict.warnings]


def summary_text(intervals: Intervals, verdict: Verdict) -> str:
    rows = summary_rows(intervals, verdict)
    width = max(len(heading) for heading, _ in rows)
    return "\n".join(f"{heading:<{width}}  {printable(text)}" for heading, text in rows)


def summary_html(intervals: Intervals, verdict: Verdict) -> str:
    left = 'style="text-align:left"'
    rows = (
        f"<tr><th {left}>{heading}</th><td {left}>{escape(text)}</td></tr>"
        for heading, text in summary_rows(intervals, verdict)
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
