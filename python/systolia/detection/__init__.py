"""Finding the beats in each kind of signal."""
