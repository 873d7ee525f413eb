//! The likeliest sequence of beats among candidates, by dynamic programming.

const REFRACTORY_S: f64 = 0.2;
/// A smaller peak this soon after a beat may be its T wave.
const T_WAVE_S: f64 = 0.4;
/// A smaller peak this shortly before a beat may be its P wave.
const P_WAVE_S: f64 = 0.3;
const WAVE_COST: f64 = 1.2;
/// An interval this far from the usual one, as a share, is as odd as any.
const ODD_SHARE: f64 = 0.3;
/// Every longer interval costs the same, which keeps the search linear in time.
const LONGEST_S: f64 = 3.0;

/// A peak that may be a beat.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub time_s: f64,
    pub log_height: f64,
    /// The most that its own T wave could reach; no more than its height.
    pub log_t_height: f64,
    /// What taking this peak gains; negative when it looks more like noise.
    pub evidence: f64,
    /// The usual interval between beats here.
    pub usual_rr_s: f64,
    /// What an odd interval before this peak costs; not negative.
    pub odd_cost: f64,
}

/// What it costs for `later` to be the next beat after `earlier`.
pub fn step_cost(earlier: &Candidate, later: &Candidate) -> f64 {
    let rr_s = later.time_s - earlier.time_s;
    if rr_s < REFRACTORY_S {
        return f64::INFINITY;
    }
    if rr_s > LONGEST_S {
        return later.odd_cost;
    }
    let oddness = ((rr_s / later.usual_rr_s - 1.0).abs() / ODD_SHARE).min(1.0);
    let (reach_s, drop) = match later.log_height - earlier.log_height {
        rise if rise >= 0.0 => (P_WAVE_S, rise),
        _ => (T_WAVE_S, (earlier.log_t_height - later.log_height).max(0.0)),
    };
    let closeness = ((reach_s - rr_s) / 0.1 + 0.5).clamp(0.0, 1.0);
    later.odd_cost * oddness + WAVE_COST * closeness * drop
}

/// The indices of the candidates, given in order of time, whose evidence less costs is highest.
///
/// The first beat pays for an odd interval, as any beat after a long silence does.
pub fn best_path(candidates: &[Candidate]) -> Vec<usize> {
    let mut totals: Vec<f64> = Vec::with_capacity(candidates.len());
    let mut previous: Vec<Option<usize>> = Vec::with_capacity(candidates.len());
    // The best total of a path that ends at or before each candidate, and where it ends.
    let mut leaders: Vec<(f64, Option<usize>)> = Vec::with_capacity(candidates.len());
    for (index, candidate) in candidates.iter().enumerate() {
        let mut best = (-candidate.odd_cost, None);
        for earlier in (0..index).rev() {
            let (lead, leader) = leaders[earlier];
            if lead <= best.0 {
                break;
            }
            if candidate.time_s - candidates[earlier].time_s > LONGEST_S {
                if lead - candidate.odd_cost > best.0 {
                    best = (lead - candidate.odd_cost, leader);
                }
                break;
            }
            let total = totals[earlier] - step_cost(&candidates[earlier], candidate);
            if total > best.0 {
                best = (total, Some(earlier));
            }
        }
        let total = best.0 + candidate.evidence;
        let leader = leaders.last().copied().unwrap_or((0.0, None));
        leaders.push(if total > leader.0 {
            (total, Some(index))
        } else {
            leader
        });
        totals.push(total);
        previous.push(best.1);
    }
    let end = leaders.last().and_then(|leader| leader.1);
    let mut path: Vec<usize> = std::iter::successors(end, |&index| previous[index]).collect();
    path.reverse();
    path
}
