//! Designs of recursive filters, as second-order sections.
//!
//! Frequencies are shares of the sampling rate, strictly between 0 and 0.5.

use std::f64::consts::PI;

use realfft::num_complex::Complex64;

/// `[b0, b1, b2, a1, a2]`, with `a0` equal to one.
pub type Section = [f64; 5];

/// The poles of the analogue Butterworth prototype on and above the real axis.
fn prototype_poles(order: usize) -> impl Iterator<Item = (Complex64, bool)> {
    (0..order.div_ceil(2)).map(move |k| {
        let angle = PI * (2 * k + order + 1) as f64 / (2 * order) as f64;
        (Complex64::from_polar(1.0, angle), 2 * k + 1 == order)
    })
}

/// The bilinear transform of `(n2 s² + n1 s + n0) / ((s - p)(s - q))`.
fn bilinear([n2, n1, n0]: [f64; 3], p: Complex64, q: Complex64) -> Section {
    let (d1, d0) = (-(p + q).re, (p * q).re);
    [
        n2 + n1 + n0,
        2.0 * (n0 - n2),
        n2 - n1 + n0,
        2.0 * (d0 - 1.0),
        1.0 - d1 + d0,
    ]
    .map(|term| term / (1.0 + d1 + d0))
}

/// A Butterworth low-pass filter.
pub fn low_pass(order: usize, corner: f64) -> Vec<Section> {
    let w = (PI * corner).tan();
    let section = |(pole, real): (Complex64, bool)| match real {
        true => [w, w, 0.0, w - 1.0, 0.0].map(|term| term / (1.0 + w)),
        false => bilinear([0.0, 0.0, w * w], pole * w, pole.conj() * w),
    };
    prototype_poles(order).map(section).collect()
}

/// A Butterworth high-pass filter.
pub fn high_pass(order: usize, corner: f64) -> Vec<Section> {
    let w = (PI * corner).tan();
    let section = |(pole, real): (Complex64, bool)| match real {
        true => [1.0, -1.0, 0.0, w - 1.0, 0.0].map(|term| term / (1.0 + w)),
        false => bilinear([1.0, 0.0, 0.0], pole * w, pole.conj() * w),
    };
    prototype_poles(order).map(section).collect()
}

/// A Butterworth band-pass filter, of `order` sections.
pub fn band_pass(order: usize, low: f64, high: f64) -> Vec<Section> {
    let (low, high) = ((PI * low).tan(), (PI * high).tan());
    let numerator = [0.0, high - low, 0.0];
    let mut sections = Vec::with_capacity(order);
    for (pole, real) in prototype_poles(order) {
        let centre = pole * (high - low) / 2.0;
        let spread = (centre * centre - low * high).sqrt();
        let (p, q) = (centre + spread, centre - spread);
        if real {
            sections.push(bilinear(numerator, p, q));
        } else {
            sections.extend([p, q].map(|pole| bilinear(numerator, pole, pole.conj())));
        }
    }
    sections
}

/// A notch that is `centre / quality` wide.
pub fn notch(centre: f64, quality: f64) -> Section {
    let gain = 1.0 / (1.0 + (PI * centre / quality).tan());
    let middle = -2.0 * gain * (2.0 * PI * centre).cos();
    [gain, middle, gain, middle, 2.0 * gain - 1.0]
}
