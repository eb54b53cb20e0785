//! The pick-and-place robots, their devices, and `generate`.

use std::fs;

use faultrig::{Campaign, Loader, Verdict, Verifier};

use crate::harness::{Folder, changes, changes_within, load, load_with, project, sets};

fn shipped(name: &str) -> String {
    project(&format!("scenarios/pick-and-place/{name}"))
}

fn assert_proved(path: impl AsRef<std::path::Path>) {
    let json = Verifier::new().run(&Loader::new().load(path).unwrap()).unwrap().to_json();
    let verdicts: Vec<_> = json["properties"]
        .as_array()
        .unwrap()
        .iter()
        .map(|property| &property["verdict"])
        .collect();
    assert_eq!(verdicts, ["pass"; 11], "{json}");
}

#[test]
fn both_robots_are_what_their_descriptions_give_and_are_proved() {
    for name in ["three-cylinders", "six-cylinders"] {
        let generated = Folder::new().faultrig(&["generate", &shipped(&format!("{name}.xml"))]);
        let path = shipped(&format!("{name}.toml"));
        assert!(generated.stdout == fs::read_to_string(&path).unwrap(), "{path} is out of date");
        assert_proved(path);
    }
}

#[test]
fn a_robot_of_any_size_is_proved() {
    for (horizontals, verticals, trays) in [(1, 1, 1), (1, 2, 2), (4, 1, 4)] {
        // A pose is a number, with a bit for each cylinder but the one that carries the cup.
        let action = |name: &str, pose: u32, vacuum: &str| {
            let setting = |bit: u32| match (bit.checked_sub(horizontals), pose >> bit & 1) {
                (None, is_out) => {
                    format!("<C{}_POS value='{}'/>", bit + 1, ["Home", "End"][is_out as usize])
                }
                (Some(vertical), is_out) => {
                    format!("<VC{}_POS value='{}'/>", vertical + 2, ["Up", "Down"][is_out as usize])
                }
            };
            format!(
                "<Action value='{name}'>{}<VC_POS value='Down'/><Vac value='{vacuum}'/></Action>",
                (0..horizontals + verticals - 1).map(setting).collect::<String>()
            )
        };
        let pieces: String = (1..=trays)
            .map(|n| {
                format!(
                    "<wp{n}>{}{}</wp{n}>",
                    action("pick", n, "On"),
                    action("drop", if n == 4 { 8 } else { 0 }, "Off")
                )
            })
            .collect();
        let folder = Folder::new();
        folder.write("r.xml", format!("<Controller NumberOfWP='{trays}' NumberOfHC='{horizontals}' NumberOfVC='{verticals}' VacAttach='VC1'>{pieces}</Controller>"));
        assert_proved(folder.write("r.toml", folder.faultrig(&["generate", "r.xml"]).stdout));
    }
}

#[test]
fn a_skipped_handshake_and_a_starved_tray_are_caught() {
    for (name, property) in
        [("skipped-handshake.toml", "no-collision"), ("starving.toml", "removes-each-piece")]
    {
        let outcome = Verifier::new().run(&Loader::new().load(shipped(name)).unwrap()).unwrap();
        assert_eq!(
            (outcome.ok(), outcome.verdict(property)),
            (true, Some(Verdict::Fail)),
            "{outcome}"
        );
    }
}

#[test]
fn a_campaign_finds_what_a_leak_and_a_stuck_switch_do() {
    let folder = Folder::new();
    let outcome = Campaign::new()
        .runs(300)
        .out(folder.path())
        .run(&Loader::new().load(shipped("campaign.toml")).unwrap())
        .unwrap();
    for (property, fault) in
        [("drops-no-piece", "[fault.vacuum-Leak]"), ("no-collision", "-Stuck]")]
    {
        let replay = outcome.replay(property).unwrap();
        assert!(fs::read_to_string(replay).unwrap().contains(fault), "{outcome}");
        assert_eq!(
            Loader::new().load(replay).unwrap().run(0).unwrap().verdict(property),
            Some(Verdict::Fail)
        );
    }
}

#[test]
fn the_cup_takes_a_piece_where_the_arm_truly_is() {
    let plant = "duration = '9s'\n[plant]
        h = { kind = 'cylinder', acting = 'spring-return', stroke = '1s' }
        v = { kind = 'cylinder', acting = 'spring-return', stroke = '1s' }
        arm = { kind = 'arm', horizontal = 'h', vertical = 'v', stations = { a = { spot = 'tray.slot', extended = 'v' }, b = { spot = 'out.slot', extended = ['h', 'v'] } } }
        cup = { kind = 'vacuum-gripper', arm = 'arm' }
        tray = { kind = 'tray', pieces = 2, first_time = '0s', refill_time = '2s' }
        out.kind = 'slider'
        [fault]\nlie = { target = 'v.at_end', kind = 'stuck', value = true, at = '0s' }\n";
    let moves = sets("v.extend", "0s=true 2s=false 5s=true") + &sets("h.extend", "3.5s=true");
    let carried = load(&format!("{plant}{moves}{}", sets("cup.suck", "0s=true 7s=false")));
    for (signal, expected) in [
        ("arm.at", "1s=a 2s=none 6s=b"),
        ("cup.vacuum", "1.2s=true 7.1s=false"),
        ("tray.fed", "0s=1 3.2s=2"),
        ("out.done", "7.6s=1"),
        ("arm.collision", ""),
        ("cup.dropped", ""),
    ] {
        assert_eq!(changes(&carried, 0, signal), expected, "{signal}");
    }
    let early = load(&format!("{plant}{moves}{}", sets("cup.suck", "0s=true 5.5s=false")));
    assert_eq!(changes(&early, 0, "cup.dropped"), "5.6s=1");
    let leaking = load(&format!(
        "{plant}leak = {{ target = 'cup', kind = 'leak', at = '4s' }}\n{moves}{}",
        sets("cup.suck", "0s=true")
    ));
    assert_eq!(changes(&leaking, 0, "cup.dropped"), "4.3s=1");
    let hasty = load(&format!(
        "{plant}{}{}",
        sets("v.extend", "0s=true 2s=false"),
        sets("h.extend", "2.9s=true")
    ));
    assert_eq!(changes(&hasty, 0, "arm.collision"), "2.9s=1");
}

#[test]
fn a_description_that_disagrees_with_itself_is_refused() {
    let text = fs::read_to_string(shipped("three-cylinders.xml")).unwrap();
    for (old, new, cause) in [
        ("NumberOfWP=\"3\"", "NumberOfWP=\"4\"", "`NumberOfWP` is 4, but there is no `wp4`"),
        ("NumberOfWP=\"3\"", "NumberOfWP=\"2\"", "`NumberOfWP` is 2, so there is no `wp3`"),
        (
            "NumberOfHC=\"2\"",
            "NumberOfHC=\"3\"",
            "`NumberOfHC` is 3, but this action has no `C3_POS`",
        ),
        ("NumberOfHC=\"2\"", "NumberOfHC=\"1\"", "`NumberOfHC` is 1, so there is no `C2_POS`"),
        (
            "NumberOfVC=\"1\"",
            "NumberOfVC=\"2\"",
            "`NumberOfVC` is 2, but this action has no `VC2_POS`",
        ),
        ("NumberOfHC=\"2\"", "NumberOfHC=\"99999999999\"", "the limit of 1000"),
        ("VacAttach=\"VC1\"", "VacAttach=\"VC2\"", "`VacAttach` is `VC2`"),
        ("\"End\"", "\"Out\"", "is `Home` or `End`, not `Out`"),
        ("\"On\"", "\"Off\"", "needs `Vac` with the value `On`"),
        ("\"End\"", "\"Home\"", "a piece is dropped where one is picked"),
        ("</wp1>", "</wp2>", "bad XML"),
    ] {
        let folder = Folder::new();
        folder.write("r.xml", text.replacen(old, new, 1));
        let ran = folder.faultrig(&["generate", "r.xml"]);
        ran.assert_ends(2, &[cause, "r.xml:"]);
        assert_eq!(ran.stdout, "");
    }
}

#[test]
fn a_wire_from_a_signal_that_follows_another_part_carries_it_through_its_faults() {
    let program = "PROGRAM P VAR_INPUT place : (none, pp0, pp1, pp2, pp3); END_VAR END_PROGRAM";
    let reader = |name: &str, source: &str| {
        format!(
            "controller.{name} = {{ kind = 'st', file = 'p.st' }}\nwire.'{name}.place' = '{source}'\n"
        )
    };
    let text = format!(
        "include = ['builtin:pick-and-place']\n{}{}{}{}",
        reader("a", "arm.at"),
        reader("b", "gripper.at"),
        reader("c", "gripper.at"),
        "fault.deaf = { target = 'c.place', kind = 'stuck', value = 'pp0', at = '1ms' }",
    );
    let scenario = load_with(&[("p.st", program)], &text).unwrap();
    let [moves, a, b, c] = ["arm.at", "a.place", "b.place", "c.place"]
        .map(|signal| changes_within(30, &scenario, 0, signal));
    assert!(moves.matches('=').count() > 4 && c.matches('=').count() <= 1, "{moves}; {c}");
    assert_eq!([&a, &b], [&moves; 2]);
}
