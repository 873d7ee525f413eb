//! How much QRS-like energy the leads hold at each instant, and its peaks.

use super::numeric::{Running, around, ranked, samples_in};
use crate::signal::gaps::finite_runs;
use crate::signal::smoothing::{filter_in_place, gaussian, gaussian_band};

const BAND_DETAIL_S: f64 = 0.008;
const BAND_BASELINE_S: f64 = 0.022;
const SMOOTHING_S: f64 = 0.027;
const BLOCK_S: f64 = 1.0;
/// The share of a block that is still quiet at the fastest heart rate.
const QUIET_SHARE: f64 = 0.3;
const LEVEL_REACH: usize = 5;
/// Beyond this ratio of beat to noise, in energy, a cleaner lead is no better.
const CLEAN: f64 = 200.0;
/// A lead counts for less where its energy passes this many times its beats'.
const KNOCK: f64 = 3.0;
/// Peaks below this share of the local beats' height are not considered.
const FAINTEST: f64 = 0.08;

/// A peak of the energy that may be a beat. Sizes are amplitudes.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub index: usize,
    pub height: f64,
    /// The height of the larger beats nearby.
    pub level: f64,
    /// The height of the quiet stretches nearby.
    pub noise: f64,
    /// The same over ten seconds, if lower. A run of wide beats leaves no quiet stretch nearby.
    pub lasting_noise: f64,
}

impl Peak {
    pub fn contrast(&self) -> f64 {
        self.height / self.noise
    }
}

/// The leads' summed energy, and the weight that each lead has in each block.
pub struct Strength {
    pub energy: Vec<f64>,
    pub block: usize,
    pub weights: Vec<Vec<f64>>,
}

/// For each block, the energy of the beats around it, of its noise and of its highest peak.
struct Levels {
    beat: Vec<f64>,
    noise: Vec<f64>,
    top: Vec<f64>,
}

impl Strength {
    /// There must be at least one QRS band, and all must have one length.
    pub fn of(bands: &[&[f64]], rate_hz: f64) -> Self {
        let block = samples_in(BLOCK_S, rate_hz);
        let blocks = bands[0].len().div_ceil(block);
        if let [only] = bands {
            let (energy, weights) = (energy(only, rate_hz), vec![vec![1.0; blocks]]);
            return Self {
                energy,
                block,
                weights,
            };
        }
        let mut sum = vec![0.0; bands[0].len()];
        let mut trust = sum.clone();
        let mut weights = Vec::new();
        for band in bands {
            let energy = energy(band, rate_hz);
            let Levels { beat, noise, top } = levels(&energy, block);
            let knock = |b: usize| (top[b] / (KNOCK * beat[b])).max(1.0);
            let weight = |b: usize| 1.0 / ((noise[b] + beat[b] / CLEAN) * knock(b));
            let own: Vec<f64> = (0..blocks)
                .map(weight)
                .map(|w| if w.is_finite() { w } else { 0.0 })
                .collect();
            let parts = sum.chunks_mut(block).zip(trust.chunks_mut(block));
            for (b, ((sum, trust), energy)) in parts.zip(energy.chunks(block)).enumerate() {
                // Squaring the ratio of beat to noise lets a clean lead outvote many noisy ones.
                let clarity = own[b] * beat[b];
                for ((sum, trust), energy) in sum.iter_mut().zip(trust).zip(energy) {
                    if energy.is_finite() && clarity > 0.0 {
                        *sum += clarity * own[b] * energy;
                        *trust += clarity * clarity;
                    }
                }
            }
            weights.push(own);
        }
        let energy = sum
            .iter()
            .zip(&trust)
            .map(|(sum, trust)| sum / trust)
            .collect();
        Self {
            energy,
            block,
            weights,
        }
    }

    /// The local maxima that are not negligible beside the beats around them.
    pub fn peaks(&self) -> Vec<Peak> {
        let Levels { beat, noise, .. } = levels(&self.energy, self.block);
        let lasting = Running::quantile(&noise, LEVEL_REACH, 0.4);
        let mut peaks = Vec::new();
        for (b, (beat, noise)) in beat.iter().zip(&noise).enumerate() {
            let first = (b * self.block).saturating_sub(1);
            let part = &self.energy[first..self.energy.len().min((b + 1) * self.block + 1)];
            let faintest = FAINTEST * FAINTEST * beat;
            for (offset, e) in part.windows(3).enumerate() {
                if (e[1] > faintest) & (e[1] > e[0]) & (e[1] >= e[2]) {
                    let (height, level) = (e[1].sqrt(), beat.sqrt());
                    let noise = noise.sqrt().max(1e-3 * level);
                    peaks.push(Peak {
                        index: first + offset + 1,
                        height,
                        level,
                        noise,
                        lasting_noise: lasting.at(b).sqrt().max(1e-3 * level).min(noise),
                    });
                }
            }
        }
        peaks
    }
}

fn energy(band: &[f64], rate_hz: f64) -> Vec<f64> {
    let taps = gaussian_band(BAND_DETAIL_S * rate_hz, BAND_BASELINE_S * rate_hz);
    let smoothing = gaussian(
        SMOOTHING_S * rate_hz,
        samples_in(2.5 * SMOOTHING_S, rate_hz),
    );
    let mut energy = band.to_vec();
    for run in finite_runs(band) {
        let run = &mut energy[run];
        filter_in_place(run, &taps);
        run.iter_mut().for_each(|v| *v *= *v);
        filter_in_place(run, &smoothing);
    }
    energy
}

fn levels(energy: &[f64], block: usize) -> Levels {
    let mut probes = Vec::new();
    let measure = |part: &[f64]| {
        probes.clear();
        probes.extend(
            part.iter()
                .step_by(block / 24 + 1)
                .filter(|v| v.is_finite()),
        );
        let top = probes.iter().copied().fold(f64::NAN, f64::max);
        (top, ranked(&probes, QUIET_SHARE))
    };
    let (tops, quiet): (Vec<f64>, Vec<f64>) = energy.chunks(block).map(measure).unzip();
    // Two blocks hold a beat even at thirty beats a minute.
    let pair_top = |b: usize| match tops[b].is_nan() {
        true => f64::NAN,
        false => tops[b].max(tops[b.saturating_sub(1)]),
    };
    let pair_tops: Vec<f64> = (0..tops.len()).map(pair_top).collect();
    let local_noise = |b: usize| {
        let near = quiet[around(b, 1, quiet.len())]
            .iter()
            .filter(|v| v.is_finite());
        let (sum, count) = near.fold((0.0, 0.0), |(sum, count), v| (sum + v.sqrt(), count + 1.0));
        let mean: f64 = sum / count;
        quiet[b].max(mean * mean)
    };
    let beat = Running::quantile(&pair_tops, LEVEL_REACH, 0.5);
    Levels {
        beat: (0..tops.len()).map(|b| beat.at(b)).collect(),
        noise: (0..quiet.len()).map(local_noise).collect(),
        top: tops,
    }
}
