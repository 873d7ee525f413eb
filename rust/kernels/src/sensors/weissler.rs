//! The ejection time that is usual at a heart rate.

/// Weissler's line for men (1968), held to the range that hearts keep; NaN for NaN.
///
/// It tells which sound or wave ends systole and what no heart can do. It never moves a mark.
pub fn usual_lvet_ms(cycle_ms: f64) -> f64 {
    (413.0 - 1.7 * 60_000.0 / cycle_ms).clamp(140.0, 340.0)
}
