//! The reference of a kind of part, in Markdown.

use faultrig_sim::datasheet::Datasheet;
use faultrig_sim::signal::Role;

pub(crate) fn role_name(role: Role) -> &'static str {
    match role {
        Role::Input => "input",
        Role::Output => "output",
        Role::Internal | Role::Probe => "internal",
        Role::Tally => "statistic",
    }
}

fn table(heading: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: Vec<String> = rows.map(|row| format!("| {} |\n", row.join(" | "))).collect();
    if rows.is_empty() {
        return String::new();
    }
    format!("\n| {} |\n|{}\n{}", heading.join(" | "), " --- |".repeat(heading.len()), rows.concat())
}

pub(crate) fn markdown(kind: &str, sheet: &Datasheet) -> String {
    let parameters = sheet.parameters.iter().map(|p| {
        vec![format!("`{}`", p.key), p.default.unwrap_or("required").into(), p.doc.into()]
    });
    let ports = sheet.ports.iter().map(|p| {
        vec![format!("`{}`", p.name), format!("{} {}", role_name(p.role), p.ty), p.doc.into()]
    });
    let faults = sheet.faults.iter().map(|(kind, doc)| vec![format!("`{kind}`"), (*doc).into()]);
    format!(
        "## {kind}\n\n{}\n{}{}{}",
        sheet.summary,
        table(&["key", "default", "meaning"], parameters),
        table(&["signal", "type", "meaning"], ports),
        table(&["fault", "effect"], faults)
    )
}
