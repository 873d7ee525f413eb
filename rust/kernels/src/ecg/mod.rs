//! Beats from the ECG.
