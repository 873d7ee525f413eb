//! What speaks for a peak being a beat: its height, its shape and the rhythm around it.

use super::echo::Echo;
use super::matching::{Leads, Match, Template};
use super::neighbours::outside_noise;
use super::numeric::{Running, spread};
use super::path::Candidate;
use super::shapes::FEWEST_OF_A_SHAPE;
use super::strength::Peak;
use crate::stats::median;

/// The share of the larger beats' height at which a peak is as likely a beat as not.
const FIRST_SHARE: f64 = 0.3;
/// The same once the beats are known, of the smaller ones' height.
const SECOND_SHARE: f64 = 0.2;
/// A beat also stands this many times above the noise, and above the last beat's echo.
const NOISE_TIMES: f64 = 3.0;
const ECHO_TIMES: f64 = 1.8;
/// However loud those are, the threshold stays below this share of the beats' height.
const HIGHEST_SHARE: f64 = 0.7;
/// An artefact gains nothing by towering over the beats by more than this.
const TALLEST: f64 = 1.5;
/// A wide beat has little height, but at least this share of the usual beat's bulk.
const BULK_SHARE: f64 = 0.6;
/// What a peak gains, at most, by standing in silence, where rhythm need not vouch for it.
const CLEAN_GAIN: f64 = 0.3;
const CLEAN_CONTRAST: f64 = 4.0;
const CORRELATION_GAIN: f64 = 1.6;
const NEUTRAL_CORRELATION: f64 = 0.75;
/// An ectopic beat loses no more than if it were this alike.
const LEAST_CORRELATION: f64 = 0.6;
/// A peak this alike to a template has its shape.
const ALIKE: f64 = 0.88;
/// Any blunt wave is rather like a wide beat, so a misfit to that shape counts for more.
const ECTOPIC_MISFIT_TIMES: f64 = 2.0;
/// So many ectopic shapes are sought, among so many beats.
const MOST_ECTOPIC_SHAPES: usize = 3;
const MOST_SEARCHED: usize = 400;
/// A usual beat's T wave stays within this many times its typical height, or this share of the beat.
const T_WAVE_TIMES: f64 = 4.0;
const LEAST_T_SHARE: f64 = 0.5;
const STEADY_ODD_COST: f64 = 0.6;
const UNSTEADY_ODD_COST: f64 = 0.2;
/// The typical deviation of an interval, as a share, at which the rhythm says little.
const UNSTEADY_CHANGE: f64 = 0.2;
/// With evidence of size below this, neither shape nor rhythm can save a peak.
const HOPELESS: f64 = -0.9;

/// A peak judged by its height alone; `None` if that rules it out.
pub fn by_height(peak: &Peak, rate_hz: f64) -> Option<Candidate> {
    (peak.height > FIRST_SHARE * peak.level).then(|| Candidate {
        time_s: peak.index as f64 / rate_hz,
        log_height: peak.height.ln(),
        log_t_height: peak.height.ln(),
        evidence: over_threshold(peak, peak.level, FIRST_SHARE, 0.0).ln(),
        usual_rr_s: 1.0,
        odd_cost: 0.0,
    })
}

fn over_threshold(peak: &Peak, level: f64, share: f64, echo: f64) -> f64 {
    let clutter = (NOISE_TIMES * peak.noise).max(ECHO_TIMES * echo);
    peak.height.min(TALLEST * level) / (share * level).max(clutter.min(HIGHEST_SHARE * level))
}

/// The shapes that recur among the peaks at `indices`, besides the `usual` one.
fn other_shapes(leads: &Leads, usual: &Template, indices: &[usize]) -> Vec<Template> {
    let mut left: Vec<usize> = spread(indices, MOST_SEARCHED).copied().collect();
    left.retain(|&index| leads.fit(usual, index).correlation < NEUTRAL_CORRELATION);
    let mut shapes = Vec::new();
    while shapes.len() < MOST_ECTOPIC_SHAPES && left.len() >= FEWEST_OF_A_SHAPE {
        let (shape, count) = (leads.commonest(&left), left.len());
        left.retain(|&index| leads.fit(&shape, index).correlation <= ALIKE);
        if count - left.len() < FEWEST_OF_A_SHAPE {
            break;
        }
        shapes.push(shape);
    }
    shapes
}

/// What a first pass has shown the beats to be like.
pub struct Habits<'a> {
    leads: &'a Leads<'a>,
    beats: &'a [Peak],
    rate_hz: f64,
    template: Template,
    /// The commonest shapes of the beats that are unlike `template`.
    ectopic: Vec<Template>,
    echo: Echo,
    log_t_share: f64,
    bulk_per_height: f64,
    height: Running,
    rr_s: Running,
    unsteadiness: Running,
}

impl<'a> Habits<'a> {
    /// There must be at least two `beats`.
    pub fn of(leads: &'a Leads, beats: &'a [Peak], rate_hz: f64) -> Self {
        let heights: Vec<f64> = beats.iter().map(|beat| beat.height).collect();
        let interval = |pair: &[Peak]| (pair[1].index - pair[0].index) as f64 / rate_hz;
        let intervals: Vec<f64> = beats.windows(2).map(interval).collect();
        let rr_s = Running::quantile(&intervals, 8, 0.5);
        let deviation = |(beat, own): (usize, &f64)| (own / rr_s.at(beat) - 1.0).abs();
        let deviations: Vec<f64> = intervals.iter().enumerate().map(deviation).collect();
        let clear: Vec<usize> = outside_noise(beats)
            .iter()
            .map(|&beat| beats[beat].index)
            .collect();
        let bulk_per_height = |beat: &Peak| leads.bulk(beat.index) / beat.height;
        let template = leads.commonest(&clear);
        let ectopic = other_shapes(leads, &template, &clear);
        let echo = Echo::after(beats, &leads.strength.energy, rate_hz);
        Self {
            leads,
            beats,
            rate_hz,
            template,
            ectopic,
            log_t_share: (T_WAVE_TIMES * echo.tallest(rate_hz))
                .clamp(LEAST_T_SHARE, 1.0)
                .ln(),
            echo,
            bulk_per_height: median(spread(beats, 31).map(bulk_per_height)),
            height: Running::quantile(&heights, 5, 0.4),
            unsteadiness: Running::quantile(&deviations, 12, 0.4),
            rr_s,
        }
    }

    /// A peak judged by every sign, with its fit to the commonest shape; `None` if hopeless.
    ///
    /// `earlier` is the number of the first pass's beats that come before it.
    pub fn judge(&self, peak: &Peak, earlier: usize) -> Option<(Candidate, Match)> {
        let by_size = self.by_size(peak, earlier);
        (by_size > HOPELESS).then(|| {
            let fit = self.leads.fit(&self.template, peak.index);
            let is_usual = fit.correlation > ALIKE;
            let others = self.ectopic.iter().filter(|_| !is_usual);
            let as_ectopic = others
                .map(|shape| self.leads.fit(shape, peak.index).correlation)
                .fold(0.0, f64::max);
            let by_size = match as_ectopic > ALIKE {
                true => self.by_size(
                    &Peak {
                        noise: peak.lasting_noise,
                        ..*peak
                    },
                    earlier,
                ),
                false => by_size,
            };
            let likeness = fit
                .correlation
                .max(1.0 - ECTOPIC_MISFIT_TIMES * (1.0 - as_ectopic));
            let by_shape =
                CORRELATION_GAIN * (likeness.max(LEAST_CORRELATION) - NEUTRAL_CORRELATION);
            let doubt = (self.unsteadiness.at(earlier) / UNSTEADY_CHANGE).min(1.0);
            let log_height = peak.height.ln();
            let candidate = Candidate {
                time_s: peak.index as f64 / self.rate_hz,
                log_height,
                log_t_height: log_height + if is_usual { self.log_t_share } else { 0.0 },
                evidence: by_size + by_shape,
                usual_rr_s: self.rr_s.at(earlier),
                odd_cost: STEADY_ODD_COST + doubt * (UNSTEADY_ODD_COST - STEADY_ODD_COST),
            };
            (candidate, fit)
        })
    }

    fn by_size(&self, peak: &Peak, earlier: usize) -> f64 {
        let before = self.beats[..earlier].last();
        let echo = before.map_or(0.0, |beat| self.echo.height(beat, peak.index));
        let height = self.height.at(earlier);
        let by_height = over_threshold(peak, height.min(peak.level), SECOND_SHARE, echo);
        if peak.height <= ECHO_TIMES * echo || peak.contrast() <= NOISE_TIMES {
            return by_height.ln();
        }
        let bulk = self.leads.bulk(peak.index) / (self.bulk_per_height * height);
        let by_bulk = bulk.min(TALLEST) / BULK_SHARE;
        let silence = (peak.contrast() / CLEAN_CONTRAST - 1.0).clamp(0.0, 1.0);
        by_height.max(by_bulk).ln() + CLEAN_GAIN * silence
    }
}
