//! The online monitors against a plain evaluator that holds the whole run in a table and follows
//! the definitions word for word.

use faultrig_sim::expr::{Expr, View};
use faultrig_sim::signal::{Role, Signal, SignalId, Signals, Type};
use faultrig_sim::trace::Ending;
use faultrig_sim::{Duration, Time};
use faultrig_verify::{Formula, Judgement, Monitors, Verdict, Window};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A formula over the conditions `a` and `b` and the event `e`. Times are in nanoseconds.
#[derive(Clone, Debug)]
enum F {
    A,
    B,
    E,
    RoseA,
    True,
    Not(Box<F>),
    And(Box<F>, Box<F>),
    Or(Box<F>, Box<F>),
    Implies(Box<F>, Box<F>),
    Next(Box<F>),
    Until(Option<(u64, u64)>, Box<F>, Box<F>),
    Since(Option<(u64, u64)>, Box<F>, Box<F>),
}

fn always(window: Option<(u64, u64)>, body: F) -> F {
    F::Not(F::Until(window, F::True.into(), F::Not(body.into()).into()).into())
}

/// The time since the step before, then `a`, `b` and `e`.
type Step = (u64, bool, bool, bool);

#[derive(Clone, Copy, Default)]
struct Position {
    /// In half nanoseconds: an odd time stands for the open stretch between two instants.
    time: u64,
    is_step: bool,
    a: bool,
    b: bool,
    e: bool,
    rose_a: bool,
}

fn last_time(steps: &[Step]) -> u64 {
    steps.iter().skip(1).map(|step| step.0).sum()
}

fn positions(steps: &[Step], end: u64) -> Vec<Position> {
    let mut all: Vec<Position> = Vec::new();
    let rest_until = |all: &mut Vec<Position>, time: u64| {
        let last = *all.last().unwrap();
        all.extend((last.time + 1..time).map(|time| Position {
            time,
            a: last.a,
            b: last.b,
            ..Position::default()
        }));
    };
    let mut time = 0;
    for (index, &(delay, a, b, e)) in steps.iter().enumerate() {
        if index > 0 {
            time += 2 * delay;
            rest_until(&mut all, time);
        }
        let rose_a = a && all.last().is_some_and(|last| !last.a);
        all.push(Position { time, is_step: true, a, b, e, rose_a });
    }
    rest_until(&mut all, 2 * end + 1);
    all
}

const NO: u8 = 0;
const UNKNOWN: u8 = 1;
const YES: u8 = 2;

/// The value at every position. If the run lasts for ever, the table is long enough that all
/// beyond it equals its last row; otherwise all beyond it is unknown.
fn evaluate(formula: &F, run: &[Position], for_ever: bool) -> Vec<u8> {
    let of = |formula: &F| evaluate(formula, run, for_ever);
    let each = |value: &dyn Fn(usize) -> u8| (0..run.len()).map(value).collect();
    let known = |value: fn(&Position) -> bool| each(&|i| if value(&run[i]) { YES } else { NO });
    let within = |window: &Option<(u64, u64)>, distance: u64| {
        window.is_none_or(|(l, h)| (2 * l..=2 * h).contains(&distance))
    };
    let is_stretch = |i: usize| run[i].time % 2 == 1;
    let last = run.len() - 1;
    match formula {
        F::A => known(|p| p.a),
        F::B => known(|p| p.b),
        F::E => known(|p| p.e),
        F::RoseA => known(|p| p.rose_a),
        F::True => known(|_| true),
        F::Not(p) => of(p).iter().map(|value| YES - value).collect(),
        F::And(p, q) => of(p).into_iter().zip(of(q)).map(|(p, q)| p.min(q)).collect(),
        F::Or(p, q) => of(p).into_iter().zip(of(q)).map(|(p, q)| p.max(q)).collect(),
        F::Implies(p, q) => of(p).into_iter().zip(of(q)).map(|(p, q)| (YES - p).max(q)).collect(),
        F::Next(p) => {
            let p = of(p);
            each(&|i| match (i + 1..run.len()).find(|&j| run[j].is_step) {
                Some(j) => p[j],
                None if !for_ever => UNKNOWN,
                None => p[i + usize::from(run[i].is_step)],
            })
        }
        F::Until(window, p, q) => {
            let p = of(p);
            let q = of(q);
            each(&|i| {
                let mut best = NO;
                let mut held = YES;
                for j in i..run.len() {
                    if within(window, run[j].time - run[i].time) {
                        best = best.max(q[j].min(held).min(if j > i && is_stretch(j) {
                            p[j]
                        } else {
                            YES
                        }));
                    }
                    held = held.min(p[j]);
                }
                if window.is_none_or(|(_, h)| run[i].time + 2 * h > run[last].time) {
                    best = best.max(held.min(if for_ever { q[last] } else { UNKNOWN }));
                }
                best
            })
        }
        F::Since(window, p, q) => {
            let p = of(p);
            let q = of(q);
            each(&|i| {
                let mut best = NO;
                let mut held = YES;
                for j in (0..=i).rev() {
                    if within(window, run[i].time - run[j].time) {
                        best = best.max(q[j].min(held).min(if j < i && is_stretch(j) {
                            p[j]
                        } else {
                            YES
                        }));
                    }
                    held = held.min(p[j]);
                }
                best
            })
        }
    }
}

fn lower(formula: &F, [a, b, e]: [SignalId; 3]) -> Formula {
    let of = |formula: &F| lower(formula, [a, b, e]);
    let window = |window: &Option<(u64, u64)>| {
        window.map(|(l, h)| Window { from: Duration::from_nanos(l), to: Duration::from_nanos(h) })
    };
    match formula {
        F::A => Formula::State(Expr::Signal(a)),
        F::B => Formula::State(Expr::Signal(b)),
        F::E => Formula::State(Expr::Occurred(e)),
        F::RoseA => Formula::State(Expr::Rose(Expr::Signal(a).into())),
        F::True => Formula::TRUE,
        F::Not(p) => !of(p),
        F::And(p, q) => Formula::All(vec![of(p), of(q)]),
        F::Or(p, q) => Formula::Any(vec![of(p), of(q)]),
        F::Implies(p, q) => Formula::Implies([of(p), of(q)].into()),
        F::Next(p) => Formula::Next(of(p).into()),
        F::Until(w, p, q) => Formula::Until(window(w), [of(p), of(q)].into()),
        F::Since(w, p, q) => Formula::Since(window(w), [of(p), of(q)].into()),
    }
}

fn monitor(formula: &F, steps: &[Step], end: u64, ending: Ending, batch: usize) -> Judgement {
    let mut signals = Signals::default();
    let ids = [("a", Type::Bool), ("b", Type::Bool), ("e", Type::Event)]
        .map(|(name, ty)| signals.add(Signal::new(name.into(), ty, Role::Output)));
    let mut monitors = Monitors::with_batch([&lower(formula, ids)], signals.count(), batch);
    let mut time = 0;
    let mut now = vec![0, steps[0].1.into(), steps[0].2.into(), 0];
    for (index, &(delay, a, b, e)) in steps.iter().enumerate() {
        time += if index == 0 { 0 } else { delay };
        let before = now.clone();
        now = vec![0, a.into(), b.into(), before[3] + i64::from(e)];
        let changes: Vec<SignalId> =
            ids.into_iter().filter(|id| now[id.index()] != before[id.index()]).collect();
        monitors.observe(Time::from_nanos(time), View { now: &now, before: &before }, &changes);
    }
    monitors.finish(Time::from_nanos(end), ending).remove(0)
}

fn window() -> impl Strategy<Value = Option<(u64, u64)>> {
    prop_oneof![
        Just(None),
        (0..4_u64).prop_map(|h| Some((0, h))),
        (0..4_u64, 0..3_u64).prop_map(|(l, more)| Some((l, l + more)))
    ]
}

fn formula() -> impl Strategy<Value = F> {
    let leaf = prop_oneof![3 => Just(F::A), 3 => Just(F::B), 2 => Just(F::E), 1 => Just(F::RoseA)];
    let nested = leaf.prop_recursive(4, 16, 2, |f| {
        let b = || f.clone().prop_map(Box::new);
        let hold = || prop_oneof![b(), Just(Box::new(F::True))];
        prop_oneof![
            2 => b().prop_map(F::Not),
            1 => (b(), b()).prop_map(|(p, q)| F::And(p, q)),
            1 => (b(), b()).prop_map(|(p, q)| F::Or(p, q)),
            1 => (b(), b()).prop_map(|(p, q)| F::Implies(p, q)),
            1 => b().prop_map(F::Next),
            1 => (window(), f.clone()).prop_map(|(w, p)| always(w, p)),
            3 => (window(), hold(), b()).prop_map(|(w, p, q)| F::Until(w, p, q)),
            3 => (window(), hold(), b()).prop_map(|(w, p, q)| F::Since(w, p, q)),
        ]
    });
    // A point window puts any position of the run to the test, not only the first.
    prop_oneof![
        nested.clone(),
        nested.clone().prop_map(|f| always(None, f)),
        nested.clone().prop_map(|f| always(None, F::Implies(F::E.into(), f.into()))),
        (0..12_u64, 0..2_u64, nested).prop_map(|(at, more, f)| always(Some((at, at + more)), f)),
    ]
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    prop::collection::vec(
        (0..4_u64, any::<bool>(), any::<bool>(), prop::bool::weighted(0.3)),
        1..10,
    )
}

/// Longer than all windows of any generated formula together.
const FAR: u64 = 60;

fn config() -> ProptestConfig {
    let cases =
        std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(4_000);
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_run_that_lasts_for_ever_fails_exactly_when_the_formula_is_false(formula in formula(), steps in steps()) {
        let end = last_time(&steps);
        let truth = evaluate(&formula, &positions(&steps, end + FAR), true)[0];
        let judgement = monitor(&formula, &steps, end, Ending::Deadlock, 512);
        prop_assert_eq!(judgement.verdict == Verdict::Fail, truth == NO);
        prop_assert_ne!(judgement.verdict, Verdict::Inconclusive);
        prop_assert_eq!(judgement.cut_short, 0);
        prop_assert_eq!(monitor(&formula, &steps, end, Ending::Deadlock, 1), judgement);
    }

    #[test]
    fn a_run_that_is_cut_short_fails_exactly_when_no_future_can_save_it(formula in formula(), steps in steps(), idle in 0..5_u64) {
        let end = last_time(&steps) + idle;
        let run = positions(&steps, end);
        let truth = evaluate(&formula, &run, false)[0];
        let judgement = monitor(&formula, &steps, end, Ending::Duration, 512);
        prop_assert_eq!(judgement.verdict == Verdict::Fail, truth == NO);
        if truth == YES {
            prop_assert_ne!(judgement.verdict, Verdict::Inconclusive);
        }
        if let Some(failure) = judgement.failure {
            let shortest = (1..=run.len()).filter(|&length| run.get(length).is_none_or(|next| next.time != run[length - 1].time));
            let shortest = { shortest }.find(|&length| evaluate(&formula, &run[..length], false)[0] == NO).unwrap();
            prop_assert_eq!(failure.at.time().as_nanos(), run[shortest - 1].time / 2);
        }
        let eager = monitor(&formula, &steps, end, Ending::Duration, 1);
        prop_assert_eq!((eager.verdict, eager.failure), (judgement.verdict, judgement.failure));
    }

    #[test]
    fn a_response_passes_only_if_one_of_its_triggers_was_answered(steps in steps(), idle in 0..5_u64, window in window()) {
        let end = last_time(&steps) + idle;
        let run = positions(&steps, end);
        let response = F::Until(window, F::True.into(), F::B.into());
        let answers = evaluate(&response, &run, false);
        let answers: Vec<u8> = (0..run.len()).filter(|&i| run[i].e).map(|i| answers[i]).collect();
        let expected = match () {
            () if answers.contains(&NO) => Verdict::Fail,
            () if answers.contains(&UNKNOWN) && window.is_none() => Verdict::Inconclusive,
            () if answers.contains(&YES) => Verdict::Pass,
            () => Verdict::Untested,
        };
        let formula = always(None, F::Implies(F::E.into(), response.into()));
        prop_assert_eq!(monitor(&formula, &steps, end, Ending::Duration, 1).verdict, expected);
    }
}
