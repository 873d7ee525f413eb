"""An analysis in words, for a terminal and a notebook."""

from collections import Counter
from html import escape

import attrs
import numpy as np

from systolia.settings.config import Config
from systolia.values.intervals import Intervals
from systolia.values.reason import Reason
from systolia.values.recording import SENSOR_NAMES
from systolia.values.rhythm import Rhythm
from systolia.values.verdict import Estimate, Verdict


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _interval(estimate: Estimate) -> str:
    return f"{estimate.median:.1f} ms (95% CI {estimate.low:.1f} to {estimate.high:.1f})"


def _rhythm(rhythm: Rhythm) -> str:
    words = [rhythm.finding, *(["slow"] * rhythm.slow), *(["fast"] * rhythm.fast)]
    reason = f" ({rhythm.reason.replace('_', ' ')})" if rhythm.reason else ""
    return ", ".join(words) + reason


def _corrections(config: Config) -> str:
    latencies = attrs.asdict(config.latency).items()
    applied = [f"{name[:3]} latency {ms:g} ms" for name, ms in latencies if ms]
    if fitted := config.calibration:
        applied.append(
            f"calibration (PEP {fitted.pep_offset_ms:+.1f}, QS2 {fitted.qs2_offset_ms:+.1f} ms)"
        )
    return ", ".join(applied)


def summary_rows(intervals: Intervals, verdict: Verdict) -> list[tuple[str, str]]:
    """Pairs of a heading and its plain text."""
    beats, rate_bpm = intervals.beats, verdict.heart_rate_bpm
    found = f"{verdict.beats_found} from the {SENSOR_NAMES[beats.source]}"
    rows = [
        ("Record", beats.recording.name),
        ("Method", beats.config.method.name),
        ("Beats", f"{found}, {verdict.beats_measured} with PEP and LVET"),
    ]
    if corrections := _corrections(beats.config):
        rows.append(("Corrected for", corrections))
    if left_out := Counter(intervals.reason[intervals.reason != 0].tolist()).most_common():
        counts = (f"{count} {Reason(code).name.lower()}" for code, count in left_out)
        rows.append(("Not timed", ", ".join(counts)))
    rows += [
        ("Heart rate", "not measured" if rate_bpm is None else f"{rate_bpm:.1f} bpm"),
        ("Rhythm", _rhythm(verdict.rhythm)),
    ]
    if estimates := [e for e in (verdict.pep_ms, verdict.lvet_ms, verdict.qs2_ms) if e]:
        rows += zip(("PEP", "LVET", "QS2"), map(_interval, estimates), strict=True)
    elif phases := verdict.rhythm.phases:
        rows.append(("Systole", f"{phases.systole_ms:.0f} ms from S1 to S2"))
        rows.append(("Diastole", f"{phases.diastole_ms:.0f} ms from S2 to S1"))
    if verdict.pep_ms and np.isfinite(intervals.pep_sd_ms).any():
        pep_sd_ms, lvet_sd_ms = (
            np.nanmedian(intervals.pep_sd_ms),
            np.nanmedian(intervals.lvet_sd_ms),
        )
        usual = f"SD {pep_sd_ms:.0f} ms in PEP, {lvet_sd_ms:.0f} ms in LVET"
        rows.append(("Each beat", f"{usual}; error that all beats share is not in the CIs"))
    if index := verdict.weissler:
        corrected = f"PEP {index.pep_ms:.0f}, LVET {index.lvet_ms:.0f}, QS2 {index.qs2_ms:.0f} ms"
        rows.append(("Rate-corrected", corrected))
    rows.append(("Finding", verdict.describe()))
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
