//! Beats from heart sound or chest motion alone.
