//! Laws that the ECG kernels keep, whatever the samples.

use proptest::prelude::*;

use super::artefacts::{flanking, slow_share};
use super::average::mean_beat;
use super::delineate::{Band, delineate, delineate_each};
use super::find::{Beat, find_beats};
use super::hum::remove_hum;
use super::lead::{Grid, on_grid};
use super::numeric::ranked;
use super::pan_tompkins::pan_tompkins;
use super::path::{Candidate, best_path, step_cost};
use super::premature::premature;
use super::qrs_band::qrs_band;
use crate::signal::smoothing::filter_in_place;

const RATE_HZ: f64 = 360.0;

/// The times of some beats, and a lead of Q, R and T waves that shows them.
fn heart() -> impl Strategy<Value = (Vec<f64>, Vec<f64>)> {
    (0.35..1.8, prop::collection::vec(0.95..1.05, 8..16)).prop_map(
        |(rr_s, jitters): (f64, Vec<f64>)| {
            let advance = |now: &mut f64, jitter: &f64| {
                *now += rr_s * jitter;
                Some(*now)
            };
            let times: Vec<f64> = jitters.iter().scan(0.2, advance).collect();
            let wave = |t: f64, width: f64| (-0.5 * (t / width).powi(2)).exp();
            let beat =
                |t: f64| wave(t, 0.01) - 0.15 * wave(t + 0.025, 0.007) + 0.3 * wave(t - 0.2, 0.035);
            let len = ((times[times.len() - 1] + 0.5) * RATE_HZ) as usize;
            let sample = |i: usize| times.iter().map(|r| beat(i as f64 / RATE_HZ - r)).sum();
            let lead = (0..len).map(sample).collect();
            (times, lead)
        },
    )
}

/// Mostly ordinary samples, with some of any size or none.
fn hostile() -> impl Strategy<Value = Vec<f64>> {
    let sample = prop_oneof![200 => -1.0..1.0, 1 => prop::num::f64::ANY];
    prop::collection::vec(sample, 0..3000)
}

fn beats_of(lead: &[f64]) -> Vec<Beat> {
    find_beats(&[&qrs_band(lead, RATE_HZ, 3)], RATE_HZ / 3.0)
}

fn total(path: &[Candidate]) -> f64 {
    let gains: f64 = path.iter().map(|beat| beat.evidence).sum();
    let steps: f64 = path
        .windows(2)
        .map(|pair| step_cost(&pair[0], &pair[1]))
        .sum();
    gains - steps - path.first().map_or(0.0, |first| first.odd_cost)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_beat_is_found_and_aligned_between_samples((times, lead) in heart()) {
        let beats = beats_of(&lead);
        prop_assert_eq!(beats.len(), times.len());
        let offset_s = beats[0].time_s - times[0];
        for (beat, time_s) in beats.iter().zip(times) {
            prop_assert!((beat.time_s - time_s - offset_s).abs() < 0.0005);
        }
    }

    #[test]
    fn polarity_and_scale_change_no_beat((_, lead) in heart(), power in -30..30) {
        let changed: Vec<f64> = lead.iter().map(|v| -v * 2.0_f64.powi(power)).collect();
        prop_assert_eq!(beats_of(&changed), beats_of(&lead));
        prop_assert_eq!(pan_tompkins(&changed, RATE_HZ), pan_tompkins(&lead, RATE_HZ));
    }

    #[test]
    fn the_marks_of_a_complex_are_in_order((times, lead) in heart()) {
        let positions: Vec<f64> = times.iter().map(|time_s| time_s * RATE_HZ).collect();
        let qrs = delineate(&[mean_beat(&lead, &positions, 90)], Band::Wide, RATE_HZ);
        prop_assert!([qrs.onset_s, qrs.q_peak_s, qrs.r_peak_s, qrs.end_s].is_sorted());
        prop_assert!(qrs.r_peak_s.abs() < 0.001 && !qrs.is_paced);
    }

    #[test]
    fn no_choice_of_candidates_beats_the_best_path(
        drawn in prop::collection::vec((0.05..2.0, -1.0..1.0, -1.0..2.0, 0.0..1.0), 0..10),
    ) {
        let mut time_s = 0.0;
        let place = |&(wait_s, log_height, evidence, odd_cost): &(f64, f64, f64, f64)| {
            time_s += wait_s * wait_s;
            Candidate { time_s, log_height, log_t_height: log_height - 0.3, evidence, usual_rr_s: 0.8, odd_cost }
        };
        let all: Vec<Candidate> = drawn.iter().map(place).collect();
        let best: Vec<Candidate> = best_path(&all).iter().map(|&k| all[k]).collect();
        for mask in 0..1_usize << all.len() {
            let members = (0..all.len()).filter(|k| mask >> k & 1 == 1);
            let other: Vec<Candidate> = members.map(|k| all[k]).collect();
            prop_assert!(total(&other) <= total(&best) + 1e-9);
        }
    }

    #[test]
    fn counting_ranks_agrees_with_sorting(drawn in prop::collection::vec(0..9, 1..40), share in 0.0..1.0) {
        let mut values: Vec<f64> = drawn.into_iter().map(f64::from).collect();
        let found = ranked(&values, share);
        values.sort_by(f64::total_cmp);
        prop_assert_eq!(found, values[(share * (values.len() - 1) as f64).round() as usize]);
    }

    #[test]
    fn filtering_in_blocks_leaves_no_seam(x in prop::collection::vec(-1.0..1.0, 1..2500)) {
        let mut moved = x.clone();
        filter_in_place(&mut moved, &[1.0, 0.0, 0.0, 0.0, 0.0]);
        prop_assert!((0..x.len()).all(|i| moved[i] == x[i.saturating_sub(2)]));
    }

    #[test]
    fn hostile_samples_cause_no_panic(x in hostile(), start_s in -3.0..3.0) {
        let grid = Grid { rate_hz: RATE_HZ, len: 2000 };
        let (mut lead, _) = on_grid(&x, 250.0, start_s, grid);
        remove_hum(&mut lead, RATE_HZ, &[50.0, 60.0]);
        prop_assert_eq!(lead.len(), grid.len);
        prop_assert!(find_beats(&[&x], 120.0).is_sorted_by(|a, b| a.time_s < b.time_s));
        prop_assert!(pan_tompkins(&x, RATE_HZ).0.is_sorted());
        prop_assert_eq!(premature(&x).len(), x.len());
        prop_assert_eq!(delineate_each(&[&x], &[200.0, start_s], 90, RATE_HZ).len(), 2);
        slow_share(&x, RATE_HZ);
        flanking(&x, RATE_HZ);
        delineate(&[mean_beat(&x, &[200.0, 400.0], 90)], Band::Narrow, RATE_HZ);
    }
}
