"""How often PEP/LVET calls a subject rightly, as Shokouhmand et al. count it."""

import polars as pl
from attrs import frozen
from returns.result import Failure, Result, Success

from systolia.values.problem import Problem


@frozen(kw_only=True)
class FindingAccuracy:
    """The finding over all subjects. A positive is a ratio outside the band.

    Attributes:
        beat_accuracy: The mean over subjects of each one's share of rightly called beats.
        beat_accuracy_sd: Its standard deviation between subjects.
        accuracy: The share of subjects whom their median ratio calls rightly.
        sensitivity: The same among the abnormal subjects; None if there are none.
        specificity: The same among the normal ones.
    """

    subjects: int
    beat_accuracy: float
    beat_accuracy_sd: float | None
    accuracy: float
    sensitivity: float | None
    specificity: float | None


def labelled_beats(beats: pl.DataFrame, reference: pl.DataFrame) -> Result[pl.DataFrame, Problem]:
    """Every beat of the subjects whom the reference labels, with that `abnormal` label."""
    labels = reference.select("subject", "abnormal").drop_nulls().unique(maintain_order=True)
    for subject in labels["subject"].filter(labels["subject"].is_duplicated()):
        message = f"Subject {subject!r} is labelled both normal and abnormal; give one label."
        return Failure(Problem("conflicting_labels", message))
    records = reference.select("record", "subject").unique().join(labels, on="subject")
    own = beats.select("record", "pep_ms", "lvet_ms")
    return Success(own.join(records, on="record", maintain_order="left"))


def subject_findings(beats: pl.DataFrame, band: tuple[float, float]) -> pl.DataFrame:
    """One row a subject. The truth is `abnormal` where given, else the reference's own ratio."""
    ratio = pl.col("pep_ms") / pl.col("lvet_ms")
    if "abnormal" in beats.columns:
        truth, subject_truth = pl.col("abnormal"), pl.col("abnormal").first()
    else:
        given = pl.col("reference_pep_ms") / pl.col("reference_lvet_ms")
        truth, subject_truth = ~given.is_between(*band), ~given.median().is_between(*band)
    return (
        beats.filter(ratio.is_finite(), truth.is_not_null())
        .group_by("subject", maintain_order=True)
        .agg(
            beats=pl.len().cast(pl.Int64),
            pep_lvet=ratio.median(),
            called_abnormal=~ratio.median().is_between(*band),
            abnormal=subject_truth,
            **_rates(~ratio.is_between(*band), truth),
        )
    )


def finding_accuracy(subjects: pl.DataFrame) -> FindingAccuracy | None:
    if subjects.is_empty():
        return None
    figures = subjects.select(
        subjects=pl.len(),
        beat_accuracy=pl.mean("accuracy"),
        beat_accuracy_sd=pl.std("accuracy"),
        **_rates(pl.col("called_abnormal"), pl.col("abnormal")),
    )
    return FindingAccuracy(**figures.row(0, named=True))


def _rates(called: pl.Expr, truth: pl.Expr) -> dict[str, pl.Expr]:
    right = called == truth
    return {
        "accuracy": right.mean(),
        "sensitivity": right.filter(truth).mean(),
        "specificity": right.filter(~truth).mean(),
    }
