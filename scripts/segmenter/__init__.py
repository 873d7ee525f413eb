"""The parts of `fit_segmenter.py`."""
