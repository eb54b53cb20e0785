//! Probabilities, against values that are worked out in the comments.

use serde_json::json;

use super::{assert_verdicts, verified};
use crate::harness::Folder;

fn coin(name: &str, from: &str, [heads, tails]: [&str; 2], chance: f64, more: &str) -> String {
    format!(
        "transition.{name} = {{ from = '{from}', {more} branch.a = {{ probability = {chance}, to = '{heads}' }}, branch.b = {{ probability = {}, to = '{tails}' }} }}\n",
        1.0 - chance
    )
}

fn net(firing: &str, places: &str, transitions: &[String]) -> String {
    let places: String = places
        .split(' ')
        .enumerate()
        .map(|(index, place)| format!("places.{place} = {}\n", u8::from(index == 0)))
        .collect();
    format!("[controller.n]\nkind = 'nces'\nfiring = '{firing}'\n{places}{}", transitions.concat())
}

#[test]
fn a_gambler_with_one_of_three_coins_wins_with_a_seventh() {
    // With q/p = 2, the chance is (2 - 1) / (2^3 - 1).
    let walk = net(
        "single",
        "one two won lost",
        &[
            coin("t", "one", ["two", "lost"], 1.0 / 3.0, ""),
            coin("u", "two", ["won", "one"], 1.0 / 3.0, ""),
        ],
    );
    let json =
        verified(&format!("{walk}[property]\np.assert = 'P=? [eventually n.won]'")).to_json();
    assert!((json["properties"][0]["value"].as_f64().unwrap() - 1.0 / 7.0).abs() < 1e-12, "{json}");
    assert_verdicts(
        &walk,
        "pass P>0.142857 [eventually n.won]
        fail P>0.142858 [eventually n.won]
        pass P>=1 [eventually (n.won or n.lost)]
        fail eventually (n.won or n.lost)
        pass P<0.858 [always not n.won]
        0.1111111111111 P=? [(count(n.u.b) == 0) until n.won]
        untested P=? [eventually[0s, 1s] n.won]
        untested P>0 [eventually n.won] and true",
    );
}

#[test]
fn an_open_choice_gives_a_least_and_a_greatest_probability() {
    // It may take either coin, or go round for ever.
    let coins =
        [coin("t", "s", ["won", "lost"], 0.25, ""), coin("u", "s", ["won", "lost"], 0.5, "")];
    let json = assert_verdicts(
        &net("single", "s won lost", &coins),
        "untested P=? [eventually n.won]
        pass Pmin=? [eventually n.won]
        pass Pmax=? [always not n.won]
        pass P>=0.25 [eventually n.won]
        fail P>0.25 [eventually n.won]
        fail P<0.4 [eventually n.won]",
    )
    .to_json();
    let found = &json["properties"];
    assert_eq!(
        [&found[0]["interval"], &found[1]["value"], &found[2]["value"]],
        [&json!([0.25, 0.5]), &json!(0.25), &json!(0.75)]
    );
    let idling =
        net("single", "s won lost", &coins) + "transition.idle = { from = 's', to = 's' }\n";
    assert_verdicts(&idling, "0 Pmin=? [eventually n.won]\n 0.5 Pmax=? [eventually n.won]");
}

#[test]
fn a_choice_within_a_step_knows_only_the_chances_before_it() {
    let guess = |from: &str, to: &str| {
        format!(
            "transition.x = {{ from = '{from}', to = ['left', '{to}'] }}\ntransition.y = {{ from = '{from}', to = ['right', '{to}'] }}\n"
        )
    };
    let toss =
        |from: &str, to: &str| coin("t", from, ["heads", "tails"], 0.5, &format!("to = '{to}',"));
    for (steps, most) in
        [([guess("s", "m"), toss("m", "e")], 0.5), ([toss("s", "m"), guess("m", "e")], 1.0)]
    {
        assert_verdicts(
            &net("reactive", "s m e left right heads tails", &steps),
            &format!("{most} Pmax=? [eventually (n.left and n.heads or n.right and n.tails)]"),
        );
    }
}

#[test]
fn a_rare_event_is_not_taken_for_an_impossible_one() {
    let rare = net(
        "single",
        "s m won lost",
        &[coin("t", "s", ["m", "lost"], 1e-10, ""), coin("u", "m", ["won", "lost"], 1e-10, "")],
    );
    assert_verdicts(
        &rare,
        "fail P<=0 [eventually n.won]
        fail P<=0.0000000000000000000099 [eventually n.won]
        pass P<=0.0000000000000000000101 [eventually n.won]
        fail P>=1 [always not n.won]",
    );
}

#[test]
fn where_timing_can_affect_a_probability_there_are_only_bounds() {
    // After heads the token is there at 2 s, and after tails at 4 s.
    let race = |deadline: &str| {
        net("reactive", "s heads tails there", &[coin("t", "s", ["heads", "tails"], 0.5, "after = '1s',")])
            + &format!(
                "transition.h = {{ from = 'heads', to = 'there', after = '1s' }}\ntransition.l = {{ from = 'tails', to = 'there', after = '3s' }}
                [controller.m]\nkind = 'nces'\nplaces.p = 1\ntransition.late = {{ from = 'p', after = '{deadline}' }}\n"
            )
    };
    assert_verdicts(&race("2.5s..3.5s"), "0.5 P=? [m.p until n.there]");
    let json = assert_verdicts(&race("1.5s..4.5s"), "untested Pmax=? [m.p until n.there]\n inconclusive P>=0.5 [m.p until n.there]\n pass P>=1 [eventually n.there]").to_json();
    assert_eq!(json["properties"][0]["interval"], json!([0.0, 1.0]));
}

#[test]
fn a_duration_that_begins_just_before_a_chance_does_not_know_its_outcome() {
    // After heads `slow` must take 3 s or more, and after tails 2 s or less. No one duration does both.
    let steps = "transition.start = { from = 's', to = ['w', 'p'], after = '1s' }
        transition.slow = { from = 'w', after = '1s..4s' }
        transition.x = { from = 'a', to = 'ok', if = 'w', within.a = '3s..4s' }
        transition.y = { from = 'b', to = 'ok', unless = 'w', within.b = '0s..2s' }\n";
    assert_verdicts(
        &net("reactive", "s w p a b ok", &[steps.into(), coin("t", "p", ["a", "b"], 0.5, "")]),
        "inconclusive P<=0.6 [eventually n.ok]",
    );
}

#[test]
fn trying_again_in_no_time_ends_at_a_limit() {
    let folder = Folder::new();
    folder.write(
        "s.toml",
        "format = 1\n".to_owned() + &net("reactive", "p q", &[coin("t", "p", ["q", "p"], 0.5, "")]),
    );
    folder
        .faultrig(&["verify", "s.toml"])
        .assert_ends(3, &["past the limit of 1000 choices in one step"]);
}
