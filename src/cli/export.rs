//! `faultrig export`

use std::path::PathBuf;

use faultrig_sim::{Registry, limits};
use faultrig_verify::export::{nets_to_dot, states_to_dot, to_pnml, to_prism, wiring_to_dot};
use faultrig_verify::state_graph;

use super::Changes;
use super::console::Console;
use crate::error::Error;
use crate::output::write_whole;
use crate::verification::{Verifier, unfinished};

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Format {
    /// A place/transition net, ISO/IEC 15909-2
    Pnml,
    /// A drawing for Graphviz
    Dot,
    /// The Markov decision process that `verify` explores, for PRISM or Storm
    Prism,
    /// The same scenario with each reconfigurable function block as a net
    GrTnces,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Subject {
    /// The parts, with the wires and links between them
    Wiring,
    /// The places, transitions and arcs of each net
    Nets,
    /// The graph that `verify` explores, if it is small
    States,
}

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// A scenario, or a place/transition net in PNML
    scenario: PathBuf,
    /// The format, which goes to standard output
    #[arg(long, value_name = "FORMAT")]
    to: Format,
    /// What to draw; by default the wiring, or the net if there is nothing else
    #[arg(long, value_name = "WHAT")]
    draw: Option<Subject>,
    /// With `--to prism`: write the properties into this file too
    #[arg(long, value_name = "FILE")]
    properties: Option<PathBuf>,
    #[command(flatten)]
    changes: Changes,
}

pub(super) fn export(
    arguments: &Arguments,
    registry: Registry,
    console: &mut Console,
) -> Result<(), Error> {
    if arguments.draw.is_some() && !matches!(arguments.to, Format::Dot) {
        return Err(Error::bad_input("`--draw` goes with `--to dot`"));
    }
    if arguments.properties.is_some() && !matches!(arguments.to, Format::Prism) {
        return Err(Error::bad_input("`--properties` goes with `--to prism`"));
    }
    let loader = arguments.changes.loader(registry);
    let scenario = loader.load(&arguments.scenario)?;
    for warning in &scenario.warnings {
        console.tell(warning);
    }
    let model = &scenario.model;
    let title = &scenario.name;
    let usual = if model.parts().count() == 1 && model.nets().count() == 1 {
        Subject::Nets
    } else {
        Subject::Wiring
    };
    let text = match (arguments.to, arguments.draw.unwrap_or(usual)) {
        (Format::GrTnces, _) => loader.translated(&arguments.scenario, &scenario.path_keys)?,
        (Format::Prism, _) => {
            scenario.require_explorable("this export")?;
            let properties: Vec<_> = scenario
                .properties
                .iter()
                .map(|property| (&*property.name, &property.written))
                .collect();
            let written = to_prism(model, title, &properties, &Verifier::new().options());
            let [text, properties] = written.map_err(|why| unfinished(&scenario, why))?;
            arguments
                .properties
                .iter()
                .try_for_each(|path| write_whole(path, properties.as_bytes()))?;
            text
        }
        (Format::Pnml, _) => to_pnml(model, title).map_err(|why| {
            Error::bad_input(format!("PNML cannot express `{}`: {why}", scenario.origin))
        })?,
        (Format::Dot, Subject::Wiring) => wiring_to_dot(model, title),
        (Format::Dot, Subject::Nets) => nets_to_dot(model, title),
        (Format::Dot, Subject::States) => {
            scenario.require_explorable("this export")?;
            let graph =
                state_graph(model, &Verifier::new().max_states(limits::DRAWN_STATES).options());
            states_to_dot(model, title, &graph.map_err(|why| unfinished(&scenario, why))?)
        }
    };
    console.print(&text);
    Ok(())
}
