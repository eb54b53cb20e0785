//! The messages of n agents that all ask at once, with a coordinator and by broadcast, as simulated.

use std::fs;

use faultrig::Loader;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/coordination");

fn messages(agents: u64, delegated: u64, protocol: &str) -> u64 {
    let text =
        fs::read_to_string(format!("{FOLDER}/coordinator-delegating.toml")).expect("it is shipped");
    let text = text[..text.find("[property").expect("it has a property")]
        .replace("\"agent.toml\"", &format!("'{FOLDER}/agent.toml'"))
        .replace("each = 21", &format!("each = {agents}"))
        .replace("[2, 11]", &format!("[2, {}]", delegated + 1))
        .replace("[12, 21]", &format!("[{}, {agents}]", delegated + 2));
    let file = tempfile::NamedTempFile::new().expect("there is a temporary folder");
    fs::write(&file, text).expect("it takes files");
    let loader = Loader::new().set(format!("controller.coordinator.protocol={protocol}"));
    let json = loader.load(&file).and_then(|scenario| scenario.run(0)).expect("it runs").to_json();
    json["messages"].as_object().into_iter().flatten().filter_map(|(_, count)| count.as_u64()).sum()
}

fn main() {
    println!(
        "| agents | coordinator | broadcast | ratio | the same with 10% delegated | | ratio |"
    );
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    for agents in [20, 50, 100, 200, 500, 1_000] {
        let columns = [0, agents / 10].map(|delegated| {
            let [with, without] =
                ["coordinator", "broadcast"].map(|protocol| messages(agents, delegated, protocol));
            format!("{with} | {without} | {:.4}", with as f64 / without as f64)
        });
        println!("| {agents} | {} |", columns.join(" | "));
    }
}
