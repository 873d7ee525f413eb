"""Small tables with known errors, and a simulated cohort with a model fitted on it."""

from functools import cache

import numpy as np
import polars as pl

from benches.checks.dehkordi import features_of, simulated_cohort, truth
from systolia.evaluation import fit_lasso


def reference(records=("a", "b", "c"), beats=8):
    """Beats about 0.8 s apart, with a PEP of 100 ms and an LVET of 290 ms."""
    r_s = 0.5 + 0.8 * np.arange(beats) + 0.02 * np.sin(np.arange(beats))
    return pl.concat(
        pl.DataFrame({"record": name, "subject": f"of {name}", "r_s": r_s}) for name in records
    ).with_columns(pep_ms=100.0, lvet_ms=290.0)


def estimates(given, pep_error_ms=0.0, lvet_error_ms=0.0):
    return given.drop("subject", strict=False).with_columns(
        pep_ms=given["pep_ms"].to_numpy() + pep_error_ms,
        lvet_ms=given["lvet_ms"].to_numpy() + lvet_error_ms,
    )


def refusal(result):
    problem = result.failure()
    assert "\n" not in problem.message
    return f"{problem.code}: {problem.message}"


@cache
def cohort():
    """The features and the truth of 50 people with an accelerometer and a gyroscope axis."""
    people = simulated_cohort(50, scg=1, gcg=1)
    return features_of([one.recording for one in people]), truth(people)


@cache
def fitted():
    return fit_lasso(*cohort()).unwrap()
