//! A probability from the share of runs in which a formula held.

use faultrig_sim::expr::Comparison;
use faultrig_verify::{Judgement, Verdict};
use statrs::function::beta::inv_beta_reg;

use super::results::{Asked, Verdicts};
use crate::outcome::finding::Estimate;

/// How often the interval contains the true probability, at least.
pub(crate) const CONFIDENCE: f64 = 0.99;

/// The lower end of the Clopper-Pearson interval.
fn least_probability(hits: u64, runs: u64) -> f64 {
    if hits == 0 {
        0.0
    } else {
        inv_beta_reg(hits as f64, (runs - hits + 1) as f64, (1.0 - CONFIDENCE) / 2.0)
    }
}

/// A run that was cut short before it decided counts against each end of the interval.
pub(super) fn estimate(counts: &Verdicts, asked: Asked) -> (Judgement, Estimate) {
    let runs = counts.runs();
    let undecided = counts.inconclusive + counts.untested;
    let interval =
        [least_probability(counts.pass, runs), 1.0 - least_probability(counts.fail, runs)];
    let value = (runs > 0 && undecided == 0).then(|| counts.pass as f64 / runs as f64);
    let because = |verdict, reason: &str| Judgement::with_reason(verdict, reason);
    let judgement = match asked {
        _ if runs == 0 => because(Verdict::Untested, "no run was left unsteered"),
        Asked::Value if undecided > 0 => because(
            Verdict::Untested,
            &format!(
                "time ran out undecided in {undecided} of the runs, so there are only bounds; give the formula a window"
            ),
        ),
        Asked::Value => Judgement::PASS,
        Asked::Bound(how, bound) => match interval.map(|end| how.holds(end.partial_cmp(&bound))) {
            _ if matches!(how, Comparison::Equal | Comparison::Unequal)
                && (interval[0]..=interval[1]).contains(&bound) =>
            {
                because(Verdict::Inconclusive, "the bound lies within the interval")
            }
            [true, true] => Judgement::PASS,
            [false, false] => because(Verdict::Fail, "the whole interval is beyond the bound"),
            _ => because(
                Verdict::Inconclusive,
                "the bound lies within the interval; more runs may decide",
            ),
        },
    };
    (judgement, Estimate { value, interval })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_the_end_of_the_interval_so_many_hits_have_half_a_percent() {
        // With all 20 runs hits, p^20 = 0.005. With one hit or more, 1 - (1 - p)^20 = 0.005.
        assert!((least_probability(20, 20) - 0.005_f64.powf(0.05)).abs() < 1e-9);
        assert!((least_probability(1, 20) - (1.0 - 0.995_f64.powf(0.05))).abs() < 1e-9);
        // For many runs it nears the normal approximation: 2.5758 standard errors.
        let normal = 0.3 - 2.5758 * (0.3 * 0.7 / 1e6_f64).sqrt();
        assert!((least_probability(300_000, 1_000_000) - normal).abs() < 1e-5);
    }
}
