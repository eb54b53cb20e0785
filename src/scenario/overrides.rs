//! `--set` and `--inject`, each as a line of TOML that goes over the scenario.

use toml::Value;

use crate::error::Error;

fn quote(text: &str) -> String {
    Value::from(text.trim()).to_string()
}

/// `plant.dr1.drill_time=3s`. A value that is no TOML is a string.
pub(super) fn set_line(argument: &str) -> Result<String, Error> {
    let mut is_quoted = false;
    let equals = argument.char_indices().find(|&(_, c)| {
        is_quoted ^= c == '"';
        c == '=' && !is_quoted
    });
    let Some((key, value)) =
        equals.map(|(at, _)| (argument[..at].trim(), argument[at + 1..].trim()))
    else {
        return Err(Error::bad_input(format!(
            "`--set {argument}` is not KEY=VALUE, as in plant.dr1.drill_time=3s"
        )));
    };
    if key.trim_matches(['"', '\'']) == "include" {
        return Err(Error::bad_input(
            "`--set` cannot change `include`; write a scenario that includes both files",
        ));
    }
    let is_bare =
        |segment: &str| segment.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    let segments = key.split('.').map(|segment| {
        if is_bare(segment) || key.contains(['"', '\'']) { segment.into() } else { quote(segment) }
    });
    let is_toml =
        value.parse::<Value>().is_ok() || value.starts_with(['[', '{']) && !value.starts_with("[]");
    Ok(format!(
        "{} = {}",
        segments.collect::<Vec<_>>().join("."),
        if is_toml { value.into() } else { quote(value) }
    ))
}

/// `dr1-Down@20s`, or `dr1-Down@20s+5s` for one that ends. Gives the fault's name too.
pub(super) fn inject_line(argument: &str) -> Result<(&str, String), Error> {
    let Some((name, times)) = argument.rsplit_once('@') else {
        return Err(Error::bad_input(format!(
            "`--inject {argument}` is not FAULT@TIME, as in dr1-Down@20s"
        )));
    };
    let keys = match times.split_once('+') {
        Some((at, lasts)) => format!("at = {}, for = {}", quote(at), quote(lasts)),
        None => format!("at = {}", quote(times)),
    };
    Ok((name.trim(), format!("fault.{} = {{ {keys} }}", quote(name))))
}
