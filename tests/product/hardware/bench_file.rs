//! Benches that are refused before anything is written.

use super::peers::Device;
use crate::harness::{Folder, Ran, project};

const PORTS: &str = "'pusher.extend' = 'coil 0'\n'pusher.retract' = 'coil 1'\n'pusher.at_home' = 'discrete 0'\n'pusher.at_end' = 'discrete 1'\n";

/// The real pusher on a device that must see no request.
fn refused(settings: &str, map: &str, options: &[&str]) -> Ran {
    let folder = Folder::new();
    let device = Device::tcp(&[], |_, response| Some(response));
    folder.write(
        "b.toml",
        format!(
            "format = 1\n[link.io]\nreplaces = ['pusher']\n{}{settings}\n[link.io.map]\n{map}",
            device.link
        ),
    );
    let ran = folder.faultrig(
        &[&["hil", &project("scenarios/pusher.toml"), "--bench", "b.toml"], options].concat(),
    );
    assert_eq!(device.memory().log, []);
    ran
}

#[test]
fn each_mistake_in_a_map_is_named() {
    for (old, new, cause) in [
        ("'coil 1'", "'00001'", "`pusher.retract` overlaps `pusher.extend` at coil 0"),
        (
            "'coil 0'\n'pusher.retract' = 'coil 1'",
            "{ at = '%MW0', type = 'u32' }\n'pusher.retract' = { at = 'holding 1025', type = 'u16' }",
            "overlaps `pusher.extend` at holding 1025",
        ),
        (
            "'coil 1'",
            "{ at = 'coil 1', type = 'f32' }",
            "wrong type for `pusher.retract` at coil 1",
        ),
        ("'coil 1'", "'holding 1'", "wrong type for `pusher.retract` at holding 1"),
        ("'coil 1'", "'discrete 5'", "the rig drives it, and cannot write that table"),
        ("'coil 1'", "'channel 1'", "Modbus has no channels"),
        ("'coil 1'", "'coil one'", "is not an address"),
        ("'coil 1'", "{ at = 'coil 1', saef = true }", "did you mean `safe`?"),
        ("'discrete 1'", "{ at = 'discrete 1', safe = true }", "only a value that the rig drives"),
        (
            "'pusher.retract' = 'coil 1'",
            "",
            "`pusher.retract` is not mapped, but `cycle.pull` drives it",
        ),
        (
            "'pusher.at_home' = 'discrete 0'",
            "",
            "`pusher.at_home` is not mapped, but the wire to `cycle.at_home` reads it",
        ),
        ("'pusher.at_home'", "'pusher.at_hom'", "did you mean `pusher.at_home`?"),
    ] {
        refused("", &PORTS.replace(old, new), &[]).assert_ends(2, &[cause, "b.toml:"]);
    }
}

#[test]
fn a_port_that_cannot_be_opened_is_named_before_another_link_is_used() {
    let second = |link: &str| format!("{PORTS}[link.second]\n{link}\nmap.'cycle.idle' = 'coil 0'");
    refused("", &second("kind = 'modbus-rtu'\nrole = 'client'\nport = 'no-such-port'"), &[])
        .assert_ends(2, &["link `second`", "cannot open the port `no-such-port`"]);
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let server = format!(
        "kind = 'modbus-tcp'\nrole = 'server'\naddress = '{}'",
        taken.local_addr().unwrap()
    );
    refused("", &second(&server), &[]).assert_ends(2, &["link `second`", "cannot listen"]);
    refused("", &second("kind = 'modbus-rtu'\nrole = 'server'\nport = 'b.toml'\npty = true"), &[])
        .assert_ends(2, &["cannot open the port `b.toml`"]);
}

#[test]
fn a_fault_that_the_rig_cannot_bring_about_is_refused() {
    refused("", PORTS, &["--set", "fault.j={ target = 'pusher', kind = 'jam', at = '1s' }"])
        .assert_ends(2, &["`j` is aimed at the real part `pusher`", "injects = [\"j\"]"]);
    refused(
        "",
        PORTS,
        &["--set", "fault.j={ target = 'pusher.ok', kind = 'inverted', at = '1s' }"],
    )
    .assert_ends(2, &["`pusher.ok`, which is not mapped"]);
    refused("injects = ['j']", PORTS, &[]).assert_ends(2, &["unknown fault `j`"]);
}

#[test]
fn budgets_and_reactions_must_name_what_can_be_measured() {
    refused("", &format!("{PORTS}[budget]\n'round-trip.oi'.p99 = '1ms'"), &[])
        .assert_ends(2, &["did you mean `round-trip.io`?"]);
    refused("", &format!("{PORTS}[reaction.r]\nfrom = 'pusher.moving'\nto = 'cycle.pull'"), &[])
        .assert_ends(2, &["`pusher.moving` belongs to a real part"]);
}

#[test]
fn the_bench_that_describe_prints_fits_its_scenario() {
    let folder = Folder::new();
    for (scenario, replace) in [
        ("pusher", &[][..]),
        ("pusher", &["--replace", "pusher"]),
        ("festo-enas/crossing-safe", &[]),
        ("festo-enas/light1", &["--replace", "drilling,turning"]),
    ] {
        let scenario = project(&format!("scenarios/{scenario}.toml"));
        folder.write(
            "b.toml",
            folder
                .faultrig(&[&["describe", &scenario, "--bench"], replace].concat())
                .stdout
                .replace("5020", "0"),
        );
        let ran = folder.faultrig(&["hil", &scenario, "--bench", "b.toml", "--probe"]);
        ran.assert_ends(0, &[]);
        assert!(ran.stdout.contains("coil 0"));
    }
}
