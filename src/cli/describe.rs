//! `faultrig describe`

use std::path::PathBuf;

use faultrig_sim::Registry;
use faultrig_sim::build::datasheet;
use faultrig_sim::signal::Role;
use faultrig_source::diagnostic::Diagnostic;
use faultrig_source::problem::suggest;

use super::console::Console;
use crate::error::{Error, Status};
use crate::report::datasheet::{markdown, role_name};
use crate::report::text::{columns, plain};
use crate::scenario::{Loader, Scenario};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// A kind of part, or a scenario; without it, every kind
    #[arg(value_name = "KIND|SCENARIO")]
    subject: Option<PathBuf>,
    /// Print a bench file for the scenario, with its list of inputs and outputs
    #[arg(long, requires = "subject")]
    bench: bool,
    /// The parts that hardware is to replace; by default, all under [controller]
    #[arg(long, value_name = "PART,...", value_delimiter = ',', requires = "bench")]
    replace: Vec<String>,
}

pub(super) fn describe(
    arguments: &Arguments,
    registry: Registry,
    console: &mut Console,
) -> Result<(), Error> {
    let reference = |kind: &str| datasheet(&registry, kind).map(|sheet| markdown(kind, &sheet));
    let text = match &arguments.subject {
        None => registry.kinds().filter_map(reference).collect::<Vec<_>>().join("\n"),
        Some(path) if arguments.bench => {
            bench(&Loader::new().registry(registry).load(path)?, &arguments.replace)?
        }
        Some(path) => {
            let name = path.to_string_lossy();
            match reference(&name) {
                Some(text) => text,
                None if path.exists() || name.contains(['.', ':', '/']) => {
                    signals(&Loader::new().registry(registry).load(path)?)
                }
                None => {
                    let help = suggest(&name, registry.kinds());
                    return Err(Error::new(
                        Status::BadInput,
                        Diagnostic::error(format!("`{name}` is neither a kind nor a file"))
                            .with_help(help),
                    ));
                }
            }
        }
    };
    console.print(&text.trim_end());
    Ok(())
}

/// The signals and the faults of a scenario.
fn signals(scenario: &Scenario) -> String {
    let model = &scenario.model;
    let signals = scenario.model.signals();
    let of_parts = signals
        .iter()
        .filter(|(_, signal)| signal.role != Role::Probe && !signal.name.starts_with("active("));
    let mut rows: Vec<Vec<String>> = of_parts
        .map(|(_, signal)| {
            let symbols: Vec<&str> =
                signal.domain.iter().map(|&symbol| signals.symbol_name(symbol)).collect();
            vec![
                plain(&signal.name),
                format!("{} {}", role_name(signal.role), signal.ty),
                plain(&symbols.join(", ")),
            ]
        })
        .collect();
    rows.sort();
    rows.extend(
        model
            .faults()
            .map(|(_, fault)| vec![plain(&fault.name), "fault".into(), plain(&fault.description)]),
    );
    columns(&rows).join("\n")
}

fn bench(scenario: &Scenario, replace: &[String]) -> Result<String, Error> {
    let model = &scenario.model;
    let find = |name: &String| {
        model.parts().find(|(_, known)| known == name).map(|(part, _)| part).ok_or_else(|| {
            let help = suggest(name, model.parts().map(|(_, name)| name));
            Error::new(
                Status::BadInput,
                Diagnostic::error(format!("unknown part `{name}`")).with_help(help),
            )
        })
    };
    let names = if replace.is_empty() { &scenario.controllers } else { replace };
    if names.is_empty() {
        return Err(Error::bad_input(
            "the scenario has no controller; name the parts with --replace",
        ));
    }
    let judged: Vec<_> =
        scenario.properties.iter().flat_map(|property| property.formula.signals()).collect();
    let parts = names.iter().map(find).collect::<Result<_, _>>()?;
    Ok(faultrig_hil::starting_bench(model, &parts, &judged, |text| {
        toml::Value::from(text).to_string()
    }))
}
