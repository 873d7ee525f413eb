//! Where the QRS complex of a mean beat starts, peaks and ends.

use super::artefacts::{has_spike, rings};
use super::average::{MeanBeat, mean_beat};
use super::numeric::{argmax, samples_in, vertex};
use super::preswing::without_preswing;
pub use super::velocity::Band;
use super::velocity::{CORE_S, Velocity};
use crate::simd::dot;

/// Cardiologists mark the onset this long before one lead shows a slope (fitted on LUDB).
/// The more leads, the sooner one of them shows it.
const SILENT_START_S: f64 = 0.003;
/// R is the first wave that reaches this share of the highest, which a normal Q does not.
const R_SHARE: f64 = 0.35;
/// A rest this far from the baseline, as a share of the complex, is the top of a broad wave.
const PLATEAU_SHARE: f64 = 0.45;
/// The upstroke of a broad wave lies within this time before a notch in it.
const UPSTROKE_S: f64 = 0.13;
/// A point that ends this share of its farthest from where it started has not come back.
const ONE_WAY_SHARE: f64 = 0.8;
/// A complex this long may be paced, or drawn out by ringing.
const WIDE_S: f64 = 0.1;

/// Times from the middle of the mean beat. NaN marks what was not found.
#[derive(Clone, Copy, Debug)]
pub struct Complex {
    pub onset_s: f64,
    /// The farthest point opposite to R between the onset and R: the onset, without a Q wave.
    pub q_peak_s: f64,
    pub r_peak_s: f64,
    /// Not found when a wide complex runs on into ringing.
    pub end_s: f64,
    pub is_paced: bool,
}

const UNKNOWN: Complex = Complex {
    onset_s: f64::NAN,
    q_peak_s: f64::NAN,
    r_peak_s: f64::NAN,
    end_s: f64::NAN,
    is_paced: false,
};

/// Measures the complex in the mean beats of all leads, which have one odd length.
pub fn delineate(means: &[MeanBeat], band: Band, rate_hz: f64) -> Complex {
    let is_usable = |mean: &&MeanBeat| {
        (dot(&mean.wave, &mean.wave) + dot(&mean.error, &mean.error)).is_normal()
    };
    let means: Vec<&MeanBeat> = means.iter().filter(is_usable).collect();
    if means.is_empty() {
        return UNKNOWN;
    }
    let restored: Vec<MeanBeat>;
    let means = match band {
        Band::Wide => means,
        Band::Narrow => {
            restored = means
                .iter()
                .map(|mean| without_preswing(mean, rate_hz))
                .collect();
            restored.iter().collect()
        }
    };
    let velocity = Velocity::of(&means, band, rate_hz);
    let (first, last) = velocity.steep_part(rate_hz);
    let silent_start = SILENT_START_S * rate_hz / means.len() as f64;
    let leaving_before = |first: usize| {
        let onset = velocity.start_before(first, rate_hz) - silent_start;
        let path = Path {
            means: &means,
            weights: &velocity.weights,
            start: (first as f64).min(onset.ceil()) as usize,
        };
        (onset, path)
    };
    let first_rest = velocity.stop_after(last, rate_hz);
    let (onset, path) = leaving_before(first);
    let (onset, path) = path
        .climb_to_plateau(first_rest.max(last as f64) as usize, rate_hz)
        .map_or((onset, path), leaving_before);
    let last = path
        .return_from_plateau(first_rest, rate_hz)
        .unwrap_or(last);
    let end = velocity.stop_after(last, rate_hz);
    let (q, r) = path.peaks(last);
    let (complex, is_wide) = (path.start..end as usize, end - onset > WIDE_S * rate_hz);
    let is_paced = means
        .iter()
        .any(|mean| has_spike(mean, &complex, is_wide, rate_hz));
    let is_blurred = is_wide
        && means
            .iter()
            .all(|mean| rings(&mean.wave, &complex, rate_hz));
    let seconds = |position: f64| (position - (means[0].wave.len() / 2) as f64) / rate_hz;
    Complex {
        onset_s: seconds(onset),
        q_peak_s: seconds(q.filter(|_| !onset.is_nan()).unwrap_or(onset)),
        r_peak_s: seconds(r),
        end_s: if is_blurred { f64::NAN } else { seconds(end) },
        is_paced,
    }
}

/// Measures the beat at each of `positions` on its own and as it is, within `reach` samples.
pub fn delineate_each(
    leads: &[&[f64]],
    positions: &[f64],
    reach: usize,
    rate_hz: f64,
) -> Vec<Complex> {
    let measure = |&position: &f64| {
        let beats: Vec<MeanBeat> = leads
            .iter()
            .map(|lead| mean_beat(lead, &[position], reach))
            .collect();
        delineate(&beats, Band::Wide, rate_hz)
    };
    positions.iter().map(measure).collect()
}

/// The leads as one point that leaves the baseline at sample `start`.
struct Path<'a> {
    means: &'a [&'a MeanBeat],
    weights: &'a [f64],
    start: usize,
}

impl Path<'_> {
    /// The dot product of the point's displacements at two samples.
    fn product(&self, a: usize, b: usize) -> f64 {
        let of_lead = |(mean, weight): (&&MeanBeat, &f64)| {
            let base = mean.wave[self.start];
            weight * weight * (mean.wave[a] - base) * (mean.wave[b] - base)
        };
        self.means.iter().zip(self.weights).map(of_lead).sum()
    }

    fn distance(&self, at: usize) -> f64 {
        self.product(at, at).sqrt()
    }

    /// If the point only falls from `start` to `rest`, the sample at which it had climbed there.
    ///
    /// `start` is then a notch or the top of a broad wave, whose upstroke was too slow to count.
    fn climb_to_plateau(&self, rest: usize, rate_hz: f64) -> Option<usize> {
        let (fall, farthest) = (self.distance(rest), self.farthest(rest));
        let is_one_way = fall > ONE_WAY_SHARE * farthest;
        let mut earlier = (0..self.start).rev().take(samples_in(UPSTROKE_S, rate_hz));
        earlier.find(|&at| is_one_way && self.product(at, rest) > PLATEAU_SHARE * farthest * fall)
    }

    fn farthest(&self, until: usize) -> f64 {
        (self.start..=until)
            .map(|at| self.distance(at))
            .fold(0.0, f64::max)
    }

    /// If the point is still far out at `rest`, the sample at which it soon comes back.
    fn return_from_plateau(&self, rest: f64, rate_hz: f64) -> Option<usize> {
        let rest = rest.is_finite().then_some(rest as usize)?;
        let farthest = self.farthest(rest);
        let mut soon = (rest..self.means[0].wave.len()).take(samples_in(CORE_S, rate_hz));
        soon.find(|&at| self.distance(at) < PLATEAU_SHARE * farthest)
            .filter(|&at| at > rest)
    }

    /// The positions of Q, if there is one, and of R, up to sample `last`.
    fn peaks(&self, last: usize) -> (Option<f64>, f64) {
        let start = self.start;
        let refined =
            |x: &[f64], at: usize| match x.get(at.wrapping_sub(1)..).and_then(<[f64]>::first_chunk)
            {
                Some(&[before, top, after]) => (start + at) as f64 + vertex(before, top, after),
                None => (start + at) as f64,
            };
        let distances: Vec<f64> = (start..=last).map(|at| self.distance(at)).collect();
        let least = R_SHARE * distances.iter().copied().fold(0.0, f64::max);
        let rise = distances.iter().position(|&d| d >= least).unwrap_or(0);
        let sizes: Vec<f64> = (start..=last)
            .map(|at| self.product(at, start + rise))
            .collect();
        let wave = sizes[rise..].iter().take_while(|&&size| size > 0.0);
        let r = rise + argmax(wave.copied());
        let against_r: Vec<f64> = (start..=start + r)
            .map(|at| -self.product(at, start + r))
            .collect();
        let q = argmax(against_r.iter().copied());
        ((q > 0).then(|| refined(&against_r, q)), refined(&sizes, r))
    }
}
