//! Random small timed models of two nets, `a` and `b`, and formulas about them.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

fn range() -> impl Strategy<Value = String> {
    (1..4_u32, 0..3_u32).prop_map(|(least, more)| format!("{least}s..{}s", least + more))
}

/// A token that moves among three places, in its own time or when the other net says so.
fn net(name: &'static str) -> impl Strategy<Value = String> {
    let trigger = prop_oneof![4 => range().prop_map(|after| format!("after = '{after}'")), 1 => Just("on = 'poke'".to_owned())];
    let transition =
        (0..3_usize, 0..3, select(&["", "", ", if = 'x'", ", unless = 'x'"][..]), trigger);
    vec(transition, 2..5).prop_map(move |transitions| {
        let transitions = transitions.iter().enumerate().map(|(index, (from, to, guard, trigger))| {
            format!("transition.t{index} = {{ from = 'p{}', to = 'p{to}', {trigger}{guard} }}\n", if index < 2 { index } else { *from })
        });
        let ports = "inputs = { x = 'condition', poke = 'event' }\noutputs = { y = 'p1', went = 't0' }";
        format!("[controller.{name}]\nkind = 'nces'\n{ports}\nplaces = {{ p0 = 1, p1 = 0, p2 = 0 }}\n{}", transitions.collect::<String>())
    })
}

pub(crate) fn model() -> impl Strategy<Value = String> {
    let direct = Just("[wire]\n'b.x' = 'a.y'\n".to_owned());
    let cylinder = range().prop_map(|stroke| {
        format!("[plant.c]\nkind = 'cylinder'\nacting = 'spring-return'\nstroke = '{stroke}'\n[wire]\n'c.extend' = 'a.y'\n'b.x' = 'c.at_end'\n")
    });
    let extras = [
        "",
        "[explore]\nrequests = ['a.poke']\nmax_requests = 1",
        "[fault.f]\ntarget = 'b.x'\nkind = 'inverted'\nfor = '1s..2s'\n[explore]",
        "[fault.f]\ntarget = 'a'\nkind = 'crash'\nfor = '1s'\n[explore]",
        "[fault.f]\ntarget = 'a.y'\nkind = 'delayed'\nby = '1s..2s'\nat = '0s..3s'\nfor = '4s'",
        "[fault.f]\ntarget = 'a.x'\nkind = 'stuck'\nvalue = true\nwhen = 'b.p1'\nafter = '0s..1s'",
    ];
    (net("a"), net("b"), prop_oneof![3 => direct, 1 => cylinder], select(extras.to_vec())).prop_map(
        |(a, b, wires, extra)| {
            format!("duration = '25s'\n{a}{b}{wires}'a.x' = 'b.y'\n'b.poke' = 'a.went'\n{extra}\n")
        },
    )
}

fn condition() -> impl Strategy<Value = String> + Clone {
    let atom = select(
        &[
            "a.p0",
            "a.p1",
            "a.p2",
            "b.p0",
            "b.p1",
            "b.p2",
            "a.t0",
            "b.t1",
            "rose(b.x)",
            "deadlock",
            "count(a.t0) > 1",
        ][..],
    );
    let literal = (any::<bool>(), atom)
        .prop_map(|(is_true, atom)| format!("({}{atom})", if is_true { "" } else { "not " }));
    prop_oneof![2 => literal.clone(), 1 => (literal.clone(), literal).prop_map(|(a, b)| format!("({a} or {b})"))]
}

fn untimed() -> impl Strategy<Value = String> {
    let past = prop_oneof![4 => condition(), 1 => (condition(), condition()).prop_map(|(a, b)| format!("({a} since {b})"))];
    past.prop_recursive(3, 8, 2, |inner| {
        let prefix = (select(&["always", "eventually", "next", "not"][..]), inner.clone())
            .prop_map(|(operator, a)| format!("({operator} {a})"));
        prop_oneof![
            prefix,
            (inner.clone(), select(&["until", "or", "and"][..]), inner)
                .prop_map(|(a, operator, b)| format!("({a} {operator} {b})"))
        ]
    })
}

pub(crate) fn formula() -> impl Strategy<Value = String> {
    let window =
        (0..3_u32, 0..5_u32).prop_map(|(from, more)| format!("[{from}s, {}s]", from + more));
    let operators = ["eventually", "always", "once", "historically", "until", "since"];
    let windowed = (select(operators.to_vec()), window, condition(), condition()).prop_map(
        |(operator, window, a, b)| {
            format!(
                "({} {operator}{window} {b})",
                if matches!(operator, "until" | "since") { &a } else { "" }
            )
        },
    );
    prop_oneof![
        2 => untimed(),
        1 => (condition(), untimed()).prop_map(|(a, b)| format!("always ({a} -> {b})")),
        3 => (condition(), windowed.clone()).prop_map(|(a, b)| format!("always ({a} -> {b})")),
        1 => (windowed.clone(), windowed.clone()).prop_map(|(a, b)| format!("always ({a} or {b})")),
        1 => windowed,
    ]
}

pub(crate) fn with_properties(model: &str, formulas: &[String]) -> String {
    let properties = formulas
        .iter()
        .enumerate()
        .map(|(index, formula)| format!("[property.p{index}]\nassert = '{formula}'\n"));
    model.to_owned() + &properties.collect::<String>()
}
