//! The JSON Schema of scenario files. The kinds in it come from their datasheets.

use faultrig_sim::Registry;
use faultrig_sim::build::datasheet;
use faultrig_sim::datasheet::{Datasheet, Parameter};
use serde_json::{Map, Value, json};

const SIGNAL_FAULTS: [&str; 4] = ["stuck", "inverted", "delayed", "chatter"];

/// No key is required, since a file may add to a part that another has begun.
fn keys_of(sheet: &Datasheet) -> Value {
    let described = |&Parameter { key, default, doc }: &Parameter| {
        (
            key.to_owned(),
            json!({ "description": default.map_or(format!("{doc} Required."), |default| format!("{doc} Default: {default}.")) }),
        )
    };
    let others =
        sheet.keys.iter().chain(&["kind", "file", "each"]).map(|&key| (key.to_owned(), json!({})));
    let properties: Map<_, _> = others.chain(sheet.parameters.iter().map(described)).collect();
    // A kind that has more keys than its datasheet tells may have still more, depending on their values.
    json!({ "description": sheet.summary, "properties": properties, "additionalProperties": sheet.keys.len() > sheet.parameters.len() })
}

pub(crate) fn schema(registry: &Registry) -> Value {
    let mut schema: Value =
        serde_json::from_str(include_str!("schema.json")).expect("the frame is JSON");
    let sheets: Vec<(&str, Datasheet)> =
        registry.kinds().filter_map(|kind| Some((kind, datasheet(registry, kind)?))).collect();
    let of_parts = sheets.iter().flat_map(|(_, sheet)| &sheet.faults).map(|&(fault, _)| fault);
    let definitions = &mut schema["definitions"];
    definitions["fault"]["properties"]["kind"]["enum"] =
        json!(of_parts.chain(SIGNAL_FAULTS).collect::<std::collections::BTreeSet<_>>());
    definitions["part"]["properties"]["kind"]["enum"] =
        sheets.iter().map(|&(kind, _)| kind).collect();
    definitions["part"]["allOf"] = sheets.iter().map(|(kind, sheet)| json!({ "if": { "properties": { "kind": { "const": kind } }, "required": ["kind"] }, "then": keys_of(sheet) })).collect();
    schema
}
