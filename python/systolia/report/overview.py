"""A cohort at a glance."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from systolia.cohort import Cohort
from systolia.report import style

_HISTOGRAMS = (
    ("pep_ms", "PEP (ms)", style.PEP),
    ("lvet_ms", "LVET (ms)", style.LVET),
    ("pep_lvet", "PEP/LVET", style.INK),
    ("heart_rate_bpm", "heart rate (bpm)", style.MUTED),
)


def plot_cohort(cohort: Cohort) -> Figure:
    """How the recordings' medians are spread, and PEP and LVET against heart rate."""
    summary = cohort.summary
    measured = [shown for shown in _HISTOGRAMS if summary[shown[0]].count()]
    if not measured:
        return style.notice("Nothing was measured in this cohort.")
    if len(measured) < len(_HISTOGRAMS):
        figure, cells = style.panels(1, 2.8, len(measured), share_x=False)
    else:
        figure, cells = style.panels(2, 5.4, 3, share_x=False)
        for axes, (column, name, colour) in zip(cells[3:5], _HISTOGRAMS, strict=False):
            _against_rate(axes, summary, column, name, colour)
        cells = [*cells[:3], cells[5]]
    for axes, (column, name, colour) in zip(cells, measured, strict=True):
        axes.hist(summary[column].drop_nulls().to_numpy(), 24, color=colour, rwidth=0.88)
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        style.title(axes, f"Recordings by {name}")
        if column == "pep_lvet":
            axes.axvspan(*cohort.config.band, color=style.BAND, zorder=0, label="Reference band")
    style.legend(figure)
    return figure


def _against_rate(axes: Axes, summary: pl.DataFrame, column: str, name: str, colour: str) -> None:
    rates, values = summary.select("heart_rate_bpm", column).drop_nulls().to_numpy().T
    axes.plot(rates, values, "o", color=colour, markersize=3.5, alpha=0.55, markeredgewidth=0)
    style.title(axes, f"{name} against heart rate")
    style.x_label(axes, "bpm")
