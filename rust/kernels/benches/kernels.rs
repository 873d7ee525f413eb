//! The kernels on half a minute of a made-up heart: `cargo bench -p systolia-kernels`.

use std::f64::consts::TAU;

use criterion::{Criterion, criterion_group, criterion_main};
use systolia_kernels::methods::paiva;
use systolia_kernels::sensors::ensemble::expectation::Anchors;
use systolia_kernels::sensors::ensemble::windows::{Channel, Curve, Trace};
use systolia_kernels::sensors::{ecg, ensemble, segmenter, sound};
use systolia_kernels::signal::{analytic, design, envelope, filter, median, resample};

const CYCLE_S: f64 = 0.85;
const BEATS: usize = 35;

/// Each wave is a time in the cycle, a width and a pitch. A little noise lies under them.
fn signal(rate_hz: f64, waves: &[(f64, f64, f64)]) -> Vec<f64> {
    let sample = |index: usize| {
        let time_s = (index as f64 / rate_hz) % CYCLE_S;
        let wave = |&(at_s, width_s, pitch_hz): &(f64, f64, f64)| {
            (-0.5 * ((time_s - at_s) / width_s).powi(2)).exp()
                * (TAU * pitch_hz * (time_s - at_s)).cos()
        };
        waves.iter().map(wave).sum::<f64>() + 0.02 * ((index * index) as f64).sin()
    };
    (0..(30.0 * rate_hz) as usize).map(sample).collect()
}

fn heart_sound(rate_hz: f64) -> Vec<f64> {
    signal(
        rate_hz,
        &[
            (0.27, 0.008, 60.0),
            (0.31, 0.008, 70.0),
            (0.61, 0.008, 90.0),
        ],
    )
}

fn onsets_s() -> Vec<f64> {
    (0..BEATS).map(|beat| 0.2 + beat as f64 * CYCLE_S).collect()
}

fn shared(c: &mut Criterion) {
    let (x, sections) = (heart_sound(2000.0), design::band_pass(2, 0.02, 0.2));
    c.bench_function("resample by two", |b| {
        b.iter(|| resample::resample(&x, 2.0))
    });
    c.bench_function("resample by a fraction", |b| {
        b.iter(|| resample::resample(&x, 2.205))
    });
    c.bench_function("zero-phase filter", |b| {
        b.iter(|| filter::zero_phase(&mut x.clone(), &sections, 50))
    });
    c.bench_function("analytic envelope", |b| {
        b.iter(|| analytic::analytic_envelope(&x))
    });
}

fn beats(c: &mut Criterion) {
    let lead = signal(400.0, &[(0.24, 0.012, 8.0), (0.5, 0.05, 0.0)]);
    let band = ecg::qrs_band::qrs_band(&lead, 400.0, 3);
    c.bench_function("QRS detection", |b| {
        b.iter(|| ecg::find::find_beats(&[&band], 400.0 / 3.0))
    });
    c.bench_function("Pan-Tompkins", |b| {
        b.iter(|| ecg::pan_tompkins::pan_tompkins(&lead, 400.0))
    });

    let (x, weights) = (heart_sound(1000.0), [0.01; segmenter::network::WEIGHTS]);
    let levels = segmenter::bands::relative_levels(&segmenter::bands::band_energies(&x, 20));
    let probabilities = segmenter::network::state_probabilities(&levels, &weights);
    c.bench_function("band energies", |b| {
        b.iter(|| segmenter::bands::band_energies(&x, 20))
    });
    c.bench_function("segmenter network", |b| {
        b.iter(|| segmenter::network::state_probabilities(&levels, &weights))
    });
    c.bench_function("segmenter decoder", |b| {
        b.iter(|| segmenter::decoder::cycles(&probabilities))
    });
}

fn ensemble(c: &mut Criterion) {
    let (x, onsets_s) = (heart_sound(1000.0), onsets_s());
    let amplitude = envelope::halved_envelope(&x);
    let curve = Curve {
        samples: &amplitude,
        start_s: 0.0,
    };
    let channel = |samples| Channel {
        curve: Curve {
            samples,
            start_s: 0.0,
        },
        weights: &[1.0; BEATS],
    };
    let traces = [Trace {
        waveform: channel(&x),
        amplitude: channel(&amplitude),
    }];
    let anchors = Anchors {
        onsets_s: &onsets_s,
        t_ends_ms: &[f64::NAN; BEATS],
    };
    c.bench_function("halved envelope", |b| {
        b.iter(|| envelope::halved_envelope(&x))
    });
    c.bench_function("score beats", |b| {
        b.iter(|| ensemble::quality::score_beats(curve, &onsets_s, &[true; BEATS]))
    });
    c.bench_function("time sounds", |b| {
        b.iter(|| sound::timing::time_sounds(&traces, anchors))
    });
}

fn published(c: &mut Criterion) {
    let x = heart_sound(2000.0);
    let starts: Vec<f64> = onsets_s()
        .iter()
        .map(|onset_s| (onset_s * 2000.0).round())
        .collect();
    let contour = paiva::contour::half_hann_contour(&x, 100);
    c.bench_function("contour", |b| {
        b.iter(|| paiva::contour::half_hann_contour(&x, 100))
    });
    c.bench_function("contrast", |b| {
        b.iter(|| paiva::contrast::contrasts(&contour, &starts, 420, 84))
    });
    c.bench_function("prominence", |b| {
        b.iter(|| paiva::prominence::prominences(&x, &starts, 420))
    });
    c.bench_function("moving median", |b| {
        b.iter(|| median::moving_median(&x, 100))
    });
}

criterion_group!(kernels, shared, beats, ensemble, published);
criterion_main!(kernels);
