//! The valve events of every beat, from one axis of chest motion.

use std::ops::Range;

use super::blocks::{blocks, cycle};
use super::follow::{Target, follow};
use super::join::{Reading, Seen, Timed, join};
use super::pair::{find_second, quiet_before, stands_out};
use super::pattern::{Pattern, crest, find_pattern, upstroke};
use super::windows::{Curve, MS, Stack, Window, steps, systole};

/// Standard errors by which the rise to aortic opening must repeat across a block's beats.
const STANDARD_ERRORS: f64 = 5.0;
/// The score that stands in for a pattern that does not fit.
const NO_FIT: f64 = -4.0;

/// One axis: its waveform, the amplitude of its faster part, and each beat's weight.
pub struct Axis<'a> {
    pub waveform: Curve<'a>,
    pub amplitude: Curve<'a>,
    pub weights: &'a [f64],
}

/// Which way up an axis is, and how well it then fits.
pub struct Orientation {
    pub sign: f64,
    /// The mean score of the patterns; NaN if none fits.
    pub fit: f64,
    /// By how much the other way up fits worse.
    pub margin: f64,
}

impl Axis<'_> {
    fn stack(
        &self,
        onsets_s: &[f64],
        block: &Range<usize>,
        cut: impl Fn(f64, Range<usize>) -> Option<Window>,
    ) -> Stack {
        let onsets_s = &onsets_s[block.clone()];
        let needed = systole(cycle(onsets_s));
        let windows = onsets_s
            .iter()
            .map(|&onset_s| cut(onset_s, needed.clone()))
            .collect();
        Stack {
            windows,
            weights: self.weights[block.clone()].to_vec(),
        }
    }

    fn waves(&self, onsets_s: &[f64], block: &Range<usize>, sign: f64) -> Stack {
        self.stack(onsets_s, block, |at, needed| {
            Some(self.waveform.cut(at, needed)?.map(|v| sign * v))
        })
    }
}

fn repeating_pattern(waves: &Stack, average: &Window, sign: f64) -> Option<Pattern> {
    find_pattern(&average.map(|value| sign * value)).filter(|pattern| {
        let rise = |wave: &Window| sign * (wave[pattern.opening] - wave[pattern.trough]);
        waves.standard_errors(rise, 0.15 * rise(average)) >= STANDARD_ERRORS
    })
}

/// One sign for all the beats, since a sensor does not turn over while it is worn.
pub fn orient(axis: &Axis, onsets_s: &[f64]) -> Orientation {
    let (mut upright, mut flipped, mut counted) = (0.0, 0.0, 0.0);
    for block in blocks(onsets_s.len()) {
        let waves = axis.waves(onsets_s, &block, 1.0);
        let average = waves.average(|_| 0.0);
        let [up, down] = [1.0, -1.0].map(|sign| repeating_pattern(&waves, &average, sign));
        if up.is_some() || down.is_some() {
            upright += up.map_or(NO_FIT, |pattern| pattern.score);
            flipped += down.map_or(NO_FIT, |pattern| pattern.score);
            counted += 1.0;
        }
    }
    Orientation {
        sign: if upright >= flipped { 1.0 } else { -1.0 },
        fit: upright.max(flipped) / counted,
        margin: (upright - flipped).abs() / counted,
    }
}

/// For each beat: mitral closure and aortic opening; and aortic closure.
pub fn time_motion(axis: &Axis, sign: f64, onsets_s: &[f64]) -> (Vec<Timed<2>>, Vec<Timed<1>>) {
    let (mut openings, mut closings) = (Vec::new(), Vec::new());
    for block in blocks(onsets_s.len()) {
        let waves = axis.waves(onsets_s, &block, sign);
        let Some(pattern) = repeating_pattern(&waves, &waves.average(|_| 0.0), 1.0) else {
            continue;
        };
        openings.push(opening(&waves, &block, pattern));
        let jolts = axis.stack(onsets_s, &block, |at, needed| {
            axis.amplitude.cut_compressed(at, needed)
        });
        let cycle = cycle(&onsets_s[block.clone()]);
        closings.extend(closing(&waves, &jolts, &block, pattern, cycle));
    }
    (
        join(&openings, 1, onsets_s.len()),
        join(&closings, 1, onsets_s.len()),
    )
}

fn opening(waves: &Stack, block: &Range<usize>, pattern: Pattern) -> Seen<2> {
    let span = pattern.closure - steps(40)..pattern.opening + steps(70);
    let target = Target {
        span,
        reach: steps(24),
        drift: 3.0 * MS,
        grain: 16.0 * MS,
    };
    let (followed, averages) = follow(&[waves], &target);
    let [closure, opening] =
        [pattern.closure, pattern.opening].map(|top| crest(&averages[0], top, pattern.trough));
    let reading = Reading {
        channel: 0,
        marks: [closure.mean, opening.mean],
        sd: opening.sd,
        weight: 1.0,
    };
    Seen {
        beats: block.clone(),
        followed,
        readings: vec![reading],
    }
}

fn closing(
    waves: &Stack,
    jolts: &Stack,
    block: &Range<usize>,
    pattern: Pattern,
    cycle: usize,
) -> Option<Seen<1>> {
    let average = jolts.average(|_| 0.0);
    let first = (pattern.trough + pattern.opening) / 2;
    let centre = find_second(&average, first, cycle).filter(|&centre| stands_out(jolts, centre))?;
    let span = centre - quiet_before(&average, centre, centre - first)..centre + steps(80);
    let target = Target {
        span,
        reach: steps(40),
        drift: 6.0 * MS,
        grain: 20.0 * MS,
    };
    let (followed, _) = follow(&[jolts], &target);
    let closure = upstroke(&waves.average(|beat| followed[beat].lag.mean), centre);
    let reading = Reading {
        channel: 0,
        marks: [closure.mean],
        sd: closure.sd,
        weight: 1.0,
    };
    Some(Seen {
        beats: block.clone(),
        followed,
        readings: vec![reading],
    })
}
