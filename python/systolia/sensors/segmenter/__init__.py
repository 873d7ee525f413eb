"""The segmenter, which finds the two bursts of each beat in heart sound or in chest motion."""
