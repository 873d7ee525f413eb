"""Validation against a reference of your own, and models fitted to it."""

from systolia.evaluation.calibration import fit_calibration
from systolia.evaluation.comparison import compare_methods
from systolia.evaluation.evaluation import Evaluation, evaluate
from systolia.evaluation.features import motion_features
from systolia.evaluation.files import read_timings
from systolia.evaluation.findings import FindingAccuracy
from systolia.evaluation.fit import Fit
from systolia.evaluation.lasso import compare_axis_sets, fit_lasso
from systolia.evaluation.matching import match_beats
from systolia.evaluation.plots import plot_bland_altman
from systolia.evaluation.statistics import agreement
from systolia.evaluation.storage import load_calibration, load_model, save_calibration, save_model
from systolia.settings.lasso import LassoModel

__all__ = [
    "Evaluation",
    "FindingAccuracy",
    "Fit",
    "LassoModel",
    "agreement",
    "compare_axis_sets",
    "compare_methods",
    "evaluate",
    "fit_calibration",
    "fit_lasso",
    "load_calibration",
    "load_model",
    "match_beats",
    "motion_features",
    "plot_bland_altman",
    "read_timings",
    "save_calibration",
    "save_model",
]
