//! Whole runs: two rigs against each other, timing, budgets and recordings.

use serde_json::{Value, json};

use super::peers::{Device, Running, ms};
use crate::harness::{Folder, project};

fn verdicts(json: &Value) -> Vec<(&Value, &Value)> {
    json["properties"]
        .as_array()
        .unwrap()
        .iter()
        .map(|property| (&property["name"], &property["verdict"]))
        .collect()
}

pub(super) fn verdict<'a>(json: &'a Value, name: &str) -> &'a Value {
    verdicts(json).into_iter().find(|(known, _)| *known == name).unwrap().1
}

pub(super) fn assert_replays(folder: &Folder, json: &Value) {
    let replayed = folder.faultrig(&["run", json["recording"].as_str().unwrap(), "--json"]).json();
    assert_eq!(
        (verdicts(&replayed), &replayed["trace_hash"], &replayed["final"]),
        (verdicts(json), &json["trace_hash"], &json["final"])
    );
}

/// Checks that the trace of a run of `s.toml` keeps its evidence, in each format.
pub(super) fn assert_checks(folder: &Folder, json: &Value) {
    let mut of_scenario = verdicts(json);
    of_scenario.retain(|(name, _)| *name != "alive");
    for format in ["jsonl", "vcd", "csv"] {
        let trace = json["trace"].as_str().unwrap().replace("jsonl", format);
        let checked = folder.faultrig(&["check", &trace, "--properties", "s.toml", "--json"]);
        let checked = checked.json();
        let mut found = verdicts(&checked);
        found.retain(|(name, _)| *name != "alive");
        assert_eq!(found, of_scenario, "{checked}");
    }
}

/// The other tests may keep either process from running for a while.
const BUSY_MACHINE: &str = "linger = '1s'\nlink.line.blind = '2s'\n";

fn the_line_passes_in_two_processes(transport: &str) {
    let folder = Folder::new();
    let scenario = project("scenarios/festo-enas/dr1-down.toml");
    let start = |side: &str, address: &str| {
        let shipped = project(&format!("scenarios/benches/two-processes/{side}-{transport}.toml"));
        let address = if transport == "tcp" {
            format!("link.line.address = '{address}'")
        } else {
            String::new()
        };
        folder.write(
            &format!("{side}.toml"),
            format!("include = '{shipped}'\n{BUSY_MACHINE}{address}"),
        );
        Running::start(
            &folder,
            &[
                &scenario,
                "--bench",
                &format!("{side}.toml"),
                "--speed",
                "4",
                "--set",
                "duration=45s",
                "--out",
                side,
            ],
        )
    };
    let mut plant = start("plant", "0");
    let controllers = start("controllers", &plant.address()).finish();
    let plant = plant.finish();
    plant.assert_ends(0, &[]);
    controllers.assert_ends(
        0,
        &[
            "the other side is to bring about dr1-Down",
            "`dr1.broken` belongs to a real part and is not mapped",
        ],
    );
    assert!(
        verdicts(&plant.json()).iter().all(|(_, verdict)| *verdict == "pass"),
        "{}",
        plant.stdout
    );
    assert_eq!(verdict(&controllers.json(), "every-piece-is-in-one-place"), "untested");
    assert!(plant.json()["events"]["dr2.done"].as_u64() > Some(0));
    for json in [plant.json(), controllers.json()] {
        assert_eq!(
            (&json["final"]["festo.mode"], &json["final"]["enas.mode"]),
            (&json!("Light2"), &json!("Policy2"))
        );
        assert_replays(&folder, &json);
    }
}

#[test]
fn the_line_passes_in_two_processes_over_tcp() {
    the_line_passes_in_two_processes("tcp");
}

#[test]
fn the_line_passes_in_two_processes_over_rtu() {
    the_line_passes_in_two_processes("rtu");
}

const CELLS: [((u8, u16), u16); 3] = [((3, 0), 5), ((1, 0), 0), ((2, 0), 1)];

fn device() -> Device {
    Device::tcp(&CELLS, |_, response| Some(response))
}

#[test]
fn signal_faults_act_on_mapped_wires_over_several_links() {
    let folder = Folder::new();
    let first = device();
    let second =
        Device::rtu(&CELLS, |_, _, reply, line| std::io::Write::write_all(line, reply).unwrap());
    let scenario = "plant.c.kind = 'cylinder'\nplant.peer.inputs.x = 'condition'\nwire.'peer.x' = 'c.at_end'
        fault.in = { target = 'c.at_end', kind = 'inverted', at = '0s' }\nfault.out = { target = 'peer.x', kind = 'inverted', at = '0s' }
        property.p.assert = 'always c.at_end'";
    let links = format!(
        "{}map.'peer.x' = 'coil 0'\n[link.second]\nreplaces = 'c'\n{}map.'c.at_end' = 'discrete 0'",
        first.link, second.link
    );
    let rig = Running::on(&folder, scenario, &links);
    // The sensor is on. It comes in as off, and goes out to the other device as on.
    first.wait_for_requests(20);
    assert_eq!(first.memory().cells[&(1, 0)], 1);
    let ran = rig.stop();
    ran.assert_ends(1, &[]);
    let json = ran.json();
    assert_eq!(
        (&json["final"]["c.at_end"], &json["properties"][1]["replay"]),
        (&json!(false), &json!("out/s.recording.toml"))
    );
    assert_eq!(json["properties"][1]["signals"][0]["when_violated"], false);
    assert_replays(&folder, &json);
}

#[test]
fn a_stall_of_the_rig_itself_puts_in_doubt_the_windows_that_it_touches() {
    let folder = Folder::new();
    let device = device();
    let scenario = "[property]
        roomy.assert = 'always (sim.on -> eventually[0s, 1min] peer.a == 5)'
        short.assert = 'always (sim.on -> eventually[0s, 500ms] peer.a == 5)'
        simulated.assert = 'always (sim.on -> eventually[0s, 1ms] sim.seven == 7)'";
    let link = format!("{}timeout = '10s'\nmap.'peer.a' = 'holding 0'", device.link);
    let rig = Running::on(&folder, scenario, &link);
    device.wait_for_requests(20);
    rig.signal("STOP");
    std::thread::sleep(ms(600));
    rig.signal("CONT");
    device.wait_for_requests(200);
    let ran = rig.stop();
    let json = ran.json();
    assert_eq!(
        ["alive", "roomy", "short", "simulated"].map(|name| verdict(&json, name)),
        ["pass", "pass", "inconclusive", "pass"]
    );
    assert!(
        ran.status == 1
            && ran.stdout.contains("the timing was too poor")
            && json["hardware"]["overruns"].as_u64() > Some(100)
    );
    assert_replays(&folder, &json);
}

#[test]
fn a_budget_that_is_exceeded_or_never_measured_fails_the_run() {
    let folder = Folder::new();
    let run = |budget: &str| {
        // The device takes at least 20 ms for each request, and the coil is written before it is read back.
        let device = Device::tcp(&CELLS, |_, response| {
            Some(response).inspect(|_| std::thread::sleep(ms(20)))
        });
        let bench = format!(
            "{}map = {{ 'sim.on' = 'coil 0', 'peer.a' = 'holding 0' }}\n[reaction.echo]\nfrom = 'sim.on'\nto = 'peer.a == 6'\n[budget]\n{budget}",
            device.link
        );
        let rig = Running::on(&folder, "", &bench);
        device.wait_for_requests(4);
        device.memory().cells.insert((3, 0), 6);
        device.wait_for_requests(6);
        rig.stop()
    };
    let kept =
        run("'round-trip.wire' = { p50 = '1min', 'p99.9' = '1min' }\n'reaction.echo'.max = '1min'");
    kept.assert_ends(0, &[]);
    let latency = &kept.json()["latency"];
    assert!(
        latency["round-trip.wire"]["p50_ns"].as_u64() >= Some(20_000_000)
            && latency["reaction.echo"]["max_ns"].as_u64() >= Some(60_000_000)
    );
    assert_eq!(latency["cycle-lateness"]["count"], kept.json()["hardware"]["cycles"]);
    for budget in ["'round-trip.wire'.p50 = '19ms'", "reconfiguration.max = '1s'"] {
        let ran = run(budget);
        assert_eq!(
            (ran.status, &ran.json()["ok"], &ran.json()["hardware"]["budgets"][0]["ok"]),
            (1, &json!(false), &json!(false))
        );
    }
}

/// Runs the plant and the controllers in two processes, with the bench that `describe` gives.
fn across_a_link(scenario: &str, [controllers, plant]: [&str; 2], options: &[&str]) -> Value {
    let folder = Folder::new();
    let scenario = project(scenario);
    let server = folder
        .faultrig(&["describe", &scenario, "--bench", "--replace", controllers])
        .stdout
        .replace(":5020", ":0");
    let start = |name: &str, bench: String| {
        let bench = bench.replace("cycle = \"5ms\"", "cycle = \"2ms\"\nlinger = \"1s\"");
        folder.write(name, bench.replace("[link.plc]", "[link.plc]\nblind = \"2s\""));
        Running::start(&folder, &[&[&scenario, "--bench", name, "--speed", "4"], options].concat())
    };
    let mut first = start("plant.toml", server.clone());
    let replaces = server.lines().find(|line| line.starts_with("replaces")).unwrap();
    let client =
        server.replace("\"server\"", "\"client\"").replace("127.0.0.1:0", &first.address());
    start("controllers.toml", client.replace(replaces, plant)).finish();
    first.finish().json()
}

#[test]
fn a_recursive_net_drives_the_drills_across_a_link() {
    let plant = "replaces = ['feeder', 'dr1', 'dr2', 'gripper', 'storage']\ninjects = ['dr1-Down']";
    let json = across_a_link(
        "scenarios/festo-recursive/closed-loop.toml",
        ["cell", plant],
        &["--set", "duration=40s"],
    );
    assert_eq!(
        [verdict(&json, "all-are-stored"), verdict(&json, "each-piece-has-one-hole")],
        ["pass", "pass"],
        "{json}"
    );
}

#[test]
fn a_manager_and_its_slaves_drive_the_robot_across_a_link() {
    let sides = [
        "manager,c1_slave,c2_slave,vc1_slave,vacuum",
        "replaces = ['c1', 'c2', 'vc1', 'arm', 'gripper', 'pp0', 'pp1', 'pp2', 'pp3']",
    ];
    let json = across_a_link(
        "scenarios/pick-and-place/three-cylinders.toml",
        sides,
        &["--set", "duration=30s"],
    );
    assert_eq!(
        [verdict(&json, "no-collision"), verdict(&json, "drops-no-piece")],
        ["pass", "pass"],
        "{json}"
    );
    assert!(json["final"]["pp0.pieces"].as_u64() >= Some(2), "{json}");
}
