//! PNML in and out, and drawings.

use serde_json::json;

use crate::harness::{Folder, project};

fn pnml(body: &str) -> String {
    format!(
        "<?xml version='1.0'?>\n<pnml xmlns='http://www.pnml.org/version-2009/grammar/pnml'>\n<net id='n' type='http://www.pnml.org/version-2009/grammar/ptnet'>\n{body}\n</net></pnml>"
    )
}

/// Five tokens go two at a time from `p` to `q.1`, by way of references on another page.
const PAGES: &str = "<page id='one'>
    <place id='p'><name><text>a &amp; b</text></name><initialMarking><text> 5 </text></initialMarking></place>
    <page id='inner'><transition id='t'/><referencePlace id='far' ref='near'/></page>
    <arc id='a' source='p' target='there'><inscription><text>2</text></inscription></arc>
    </page><page id='two'>
    <place id='q.1'/><referencePlace id='near' ref='q.1'/><referenceTransition id='there' ref='t'/>
    <arc id='b' source='t' target='far'/><toolspecific tool='x'><place id='ghost'/></toolspecific></page>";

#[test]
fn pages_and_references_make_one_net() {
    let folder = Folder::new();
    folder.write("net.pnml", pnml(PAGES));
    let json = folder.faultrig(&["verify", "net.pnml", "--json"]).json();
    assert_eq!([&json["states"], &json["transitions"], &json["deadlocks"]], [3, 2, 1]);
    assert_eq!(json["bounds"], json!({ "net.p": 5, "net.q.1": 2 }));
    let ran = folder.faultrig(&[
        "verify",
        "net.pnml",
        "--json",
        "--set",
        "property.p.assert=always net.`q.1` < 2",
    ]);
    let replayed = folder.faultrig(&[
        "run",
        ran.json()["properties"][0]["replay"].as_str().unwrap(),
        "--json",
    ]);
    assert_eq!((replayed.status, &replayed.json()["final"]["net.p"]), (1, &json!(1)));
}

#[test]
fn what_is_no_place_transition_net_is_refused_with_its_line() {
    let folder = Folder::new();
    let deep = "<page id='p'>".repeat(200);
    let bomb = "<!DOCTYPE pnml [<!ENTITY many '1000'>]>\n".to_owned()
        + &pnml("<place id='p'><initialMarking><text>&many;</text></initialMarking></place>")[22..];
    for (text, cause) in [
        (pnml("").replace("ptnet", "symmetricnet"), "coloured net, of the type `symmetricnet`"),
        (pnml("<place id='p'><hlinitialMarking/></place>"), "belongs to a coloured net"),
        (
            pnml("<place id='p'><capacity><text>1</text></capacity></place>"),
            "`capacity` has no meaning",
        ),
        (
            pnml(
                "<place id='p'/><transition id='t'/><arc id='a' source='p' target='t'><type value='inhibitor'/></arc>",
            ),
            "`type` has no meaning",
        ),
        (pnml("<place id='p'/><place id='p'/>"), "two nodes have the id `p`"),
        (
            pnml("<place id='p'/><arc id='a' source='p' target='p'/>"),
            "must join a place and a transition",
        ),
        (
            pnml("<place id='p'/><arc id='a' source='p' target='t'/>"),
            "no place or transition has the id `t`",
        ),
        (
            pnml(
                "<transition id='t'/><referencePlace id='r' ref='r'/><arc id='a' source='r' target='t'/>",
            ),
            "round in a circle",
        ),
        (
            pnml("<place id='p'><initialMarking><text>4294967296</text></initialMarking></place>"),
            "from 0 to 4294967295",
        ),
        (pnml("<place id='p'>"), "bad XML"),
        (pnml(&deep), "limit of 100 levels"),
        (bomb, "found `&many;`"),
    ] {
        folder.write("net.pnml", text);
        folder.faultrig(&["verify", "net.pnml"]).assert_ends(2, &[cause, "net.pnml:"]);
    }
}

#[test]
fn an_exported_net_has_the_same_graph() {
    let folder = Folder::new();
    folder.write(
        "s.toml",
        "format = 1\nname = '<b> & \"c\"'\n[controller.n]\nkind = 'nces'\nfiring = 'single'
        places = { 'a <1>' = 3, 'a _1_' = 0, key = 1 }
        transition = { go = { from = { 'a <1>' = 2 }, to = 'a _1_', if = 'key' }, back = { from = 'a _1_', to = { 'a <1>' = 2 } }, lock = { from = 'key' } }",
    );
    folder.write("n.pnml", folder.faultrig(&["export", "s.toml", "--to", "pnml"]).stdout);
    for file in ["s.toml", "n.pnml"] {
        let json = folder.faultrig(&["verify", file, "--json"]).json();
        assert_eq!(
            [&json["states"], &json["transitions"], &json["deadlocks"]],
            [4, 5, 1],
            "{file}"
        );
    }
    for (change, cause) in [
        ("controller.n.transition.lock.after=1s", "`n.lock` has an `after`"),
        ("controller.n.transition.lock.unless=key", "inhibitor arc"),
        ("controller.n.firing=maximal", "one transition at a time"),
        ("plant.c.kind=cylinder", "the scenario has `c`"),
    ] {
        folder
            .faultrig(&["export", "s.toml", "--to", "pnml", "--set", change])
            .assert_ends(2, &[cause]);
    }
}

#[test]
fn only_a_small_graph_is_drawn() {
    let folder = Folder::new();
    let proof = project("scenarios/proofs/light1.toml");
    folder
        .faultrig(&["export", &proof, "--to", "dot", "--draw", "states"])
        .assert_ends(3, &["limit of 2000 states"]);
}
