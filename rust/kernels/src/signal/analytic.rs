//! Instantaneous amplitude: the magnitude of the analytic signal.

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

/// The shortest length from `len` up that is two to some power, or three times that.
fn fast_len(len: usize) -> usize {
    let power = len.next_power_of_two().max(4);
    if power / 4 * 3 >= len && power > 4 {
        power / 4 * 3
    } else {
        power
    }
}

/// The analytic envelope of `x`, zero-padded to a fast length. Gaps count as zero and stay NaN.
pub fn analytic_envelope(x: &[f64]) -> Vec<f64> {
    let len = fast_len(x.len());
    let mut planner = RealFftPlanner::new();
    let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
    let mut wave: Vec<f64> = x
        .iter()
        .map(|&v| if v.is_finite() { v } else { 0.0 })
        .collect();
    wave.resize(len, 0.0);
    let mut spectrum = forward.make_output_vec();
    forward
        .process(&mut wave, &mut spectrum)
        .expect("the buffers were made for this plan");
    for bin in &mut spectrum {
        *bin = Complex64::new(bin.im, -bin.re) / len as f64;
    }
    spectrum[0] = Complex64::ZERO;
    spectrum[len / 2] = Complex64::ZERO;
    inverse
        .process(&mut spectrum, &mut wave)
        .expect("the outer bins are real");
    wave.truncate(x.len());
    for (quadrature, v) in wave.iter_mut().zip(x) {
        *quadrature = if v.is_finite() {
            (v * v + *quadrature * *quadrature).sqrt()
        } else {
            f64::NAN
        };
    }
    wave
}
