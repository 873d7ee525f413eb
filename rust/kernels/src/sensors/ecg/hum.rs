//! Mains hum, measured between the QRS complexes and subtracted.
//!
//! A notch filter rings before each QRS complex, just where its onset is sought. Here the hum's
//! amplitude and phase are a running median over short blocks, which a complex does not move.

use std::f64::consts::TAU;

use realfft::num_complex::Complex64;

use super::numeric::{off_line, samples_in};
use crate::signal::smoothing::filter_in_place;
use crate::simd::{dot, vectorised};
use crate::stats::{median, quantile};

/// Whole cycles of both 50 and 60 Hz.
const BLOCK_S: f64 = 0.1;
/// Blocks this far apart do not share a QRS complex.
const APART: usize = 2;
const PROBES: usize = 100;
const CALM_SHARE: f64 = 0.35;
const LEAST_STEADINESS: f64 = 0.55;
/// Of a lead's typical peak-to-peak size.
const NEGLIGIBLE: f64 = 0.002;

/// A steady tone in a lead.
#[derive(Clone, Copy, Debug)]
pub struct Hum {
    pub nominal_hz: f64,
    pub actual_hz: f64,
    pub amplitude: f64,
}

/// One block of a tone.
struct Tone {
    cosine: Vec<f64>,
    sine: Vec<f64>,
    /// The phase that passes in a block.
    turn: Complex64,
    /// Weights that give the tone's two amplitudes in a block, whatever its baseline.
    fit: [Vec<f64>; 2],
}

impl Tone {
    fn new(frequency_hz: f64, rate_hz: f64) -> Self {
        let len = samples_in(BLOCK_S, rate_hz);
        let step = Complex64::cis(TAU * frequency_hz / rate_hz);
        let phases = std::iter::successors(Some(Complex64::ONE), |phase| Some(phase * step));
        let (cosine, sine): (Vec<f64>, Vec<f64>) = phases.take(len).map(|p| (p.re, p.im)).unzip();
        let (c, s) = (off_line(&cosine), off_line(&sine));
        let (cc, ss, cs) = (dot(&c, &c), dot(&s, &s), dot(&c, &s));
        let mix = |of_c: f64, of_s: f64| {
            let weight = |(c, s): (&f64, &f64)| (of_c * c + of_s * s) / (cc * ss - cs * cs);
            c.iter().zip(&s).map(weight).collect()
        };
        let (turn, fit) = (step.powu(len as u32), [mix(ss, -cs), mix(cs, -cc)]);
        Self {
            cosine,
            sine,
            turn,
            fit,
        }
    }

    /// The amplitude and starting phase of the tone in a block, by least squares; zero in a gap.
    #[inline(always)]
    fn phasor(&self, block: &[f64]) -> Complex64 {
        let phasor = Complex64::new(dot(block, &self.fit[0]), dot(block, &self.fit[1]));
        if phasor.is_finite() {
            phasor
        } else {
            Complex64::ZERO
        }
    }
}

/// The steady tone near `nominal_hz` in a lead of unit size, if there is one.
pub fn find_hum(lead: &[f64], rate_hz: f64, nominal_hz: f64) -> Option<Hum> {
    if nominal_hz > 0.47 * rate_hz {
        return None;
    }
    let tone = Tone::new(nominal_hz, rate_hz);
    let len = tone.cosine.len();
    let pairs = (lead.len() / len).checked_sub(APART)?;
    let probe = |first: usize| {
        let [earlier, later] = [first, first + APART].map(|block| &lead[block * len..][..len]);
        let product = tone.phasor(later) * tone.phasor(earlier).conj();
        (product, roughness(earlier) + roughness(later))
    };
    let all = (0..pairs).step_by(pairs / PROBES + 1).map(probe);
    let probes: Vec<(Complex64, f64)> = all
        .filter(|(product, _)| product.norm_sqr() > 0.0)
        .collect();
    // The rougher blocks hold the QRS complexes.
    let calm = quantile(probes.iter().map(|probe| probe.1), CALM_SHARE);
    let products = || {
        probes
            .iter()
            .filter(|probe| probe.1 <= calm)
            .map(|probe| probe.0)
    };
    let advance = products()
        .map(|p| p / p.norm_sqr().sqrt())
        .sum::<Complex64>()
        / products().count() as f64;
    let drift = (advance / tone.turn.powu(APART as u32)).arg();
    let hum = Hum {
        nominal_hz,
        actual_hz: nominal_hz + drift * rate_hz / (TAU * (APART * len) as f64),
        amplitude: median(products().map(|p| p.norm_sqr())).powf(0.25),
    };
    (advance.norm() > LEAST_STEADINESS && hum.amplitude > NEGLIGIBLE).then_some(hum)
}

/// The summed squares of the steps between samples.
fn roughness(x: &[f64]) -> f64 {
    let (earlier, later) = (&x[..x.len() - 1], &x[1..]);
    dot(earlier, earlier) + dot(later, later) - 2.0 * dot(earlier, later)
}

/// Removes the strongest hum among `choices_hz`, and its second harmonic, and returns it.
pub fn remove_hum(lead: &mut [f64], rate_hz: f64, choices_hz: &[f64]) -> Option<Hum> {
    let found = choices_hz
        .iter()
        .filter_map(|&hz| find_hum(lead, rate_hz, hz));
    let hum = found.max_by(|a, b| a.amplitude.total_cmp(&b.amplitude))?;
    subtract_hum(lead, rate_hz, hum);
    if let Some(harmonic) = find_hum(lead, rate_hz, 2.0 * hum.actual_hz) {
        subtract_hum(lead, rate_hz, harmonic);
    }
    Some(hum)
}

/// Takes out a hum that `find_hum` found in this lead.
pub fn subtract_hum(lead: &mut [f64], rate_hz: f64, hum: Hum) {
    let tone = Tone::new(hum.actual_hz, rate_hz);
    let len = tone.cosine.len();
    let phases = || std::iter::successors(Some(Complex64::ONE), |phase| Some(phase * tone.turn));
    vectorised(
        #[inline(always)]
        || {
            let (mut real, mut imaginary) = (Vec::new(), Vec::new());
            for (block, phase) in lead.chunks_exact(len).zip(phases()) {
                let at_rest = tone.phasor(block) * phase.conj();
                real.push(at_rest.re);
                imaginary.push(at_rest.im);
            }
            let (real, imaginary) = (steadied(&real), steadied(&imaginary));
            for (index, (block, phase)) in lead.chunks_mut(len).zip(phases()).enumerate() {
                let index = index.min(real.len() - 1);
                let hum = Complex64::new(real[index], imaginary[index]) * phase;
                for ((sample, cosine), sine) in block.iter_mut().zip(&tone.cosine).zip(&tone.sine) {
                    *sample -= hum.re * cosine - hum.im * sine;
                }
            }
        },
    );
}

/// A running median of five, smoothed. `values` must not be empty.
#[inline(always)]
fn steadied(values: &[f64]) -> Vec<f64> {
    let median_of_five = |v: &[f64]| {
        let low = v[0].min(v[1]).max(v[2].min(v[3]));
        let high = v[0].max(v[1]).min(v[2].max(v[3]));
        v[4].min(low.max(high)).max(low.min(high))
    };
    let inner: Vec<f64> = values.windows(5).map(median_of_five).collect();
    let (Some(&first), Some(&last)) = (inner.first(), inner.last()) else {
        return vec![median(values.iter().copied()); values.len()];
    };
    let mut steady = [&[first; 2], &inner[..], &[last; 2]].concat();
    filter_in_place(
        &mut steady,
        &[1.0, 2.0, 3.0, 4.0, 3.0, 2.0, 1.0].map(|tap| tap / 16.0),
    );
    steady
}
