"""Validation against a reference of your own, and models fitted to it."""

from systolia.evaluation.storage import load_calibration, load_model, save_calibration, save_model

__all__ = ["load_calibration", "load_model", "save_calibration", "save_model"]
