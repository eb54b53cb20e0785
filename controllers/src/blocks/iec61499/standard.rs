//! The built-in blocks, each as rules: on an event, if a guard holds, run an algorithm and then act.
//!
//! All inputs go with every event. The events `DUE`, `BOOT` and `CHANGE` come from the rig: when the
//! block's timer runs out, at a cold start, and whenever an input may have changed. An action is an
//! event to send, `+` to start the timer for `DT`, or `-` to stop it.

use quick_xml::escape::escape;

use crate::st::functions::conversion;
use crate::st::types::Type;

pub(super) const FROM_THE_RIG: [&str; 3] = ["DUE", "BOOT", "CHANGE"];

/// Its event inputs, event outputs, inputs, outputs and internal variables.
type Interface<'t> = [&'t str; 5];
type Rule<'t> = [&'t str; 4];

const STOP: Rule<'static> = ["STOP", "1", "ON := FALSE", "-"];
const LATCH: &[Rule<'static>] =
    &[["S", "NOT Q", "Q := TRUE", "EO"], ["R", "Q", "Q := FALSE", "EO"]];
const INIT: Rule<'static> = ["INIT", "1", "QO := QI", "INITO"];
const SENSOR: &[Rule<'static>] = &[
    INIT,
    ["REQ", "1", "IN := FIELD", "CNF"],
    ["CHANGE", "QO AND IN <> FIELD", "IN := FIELD", "IND"],
];
const ACTUATOR: &[Rule<'static>] =
    &[INIT, ["REQ", "1", "IF QO AND QI THEN FIELD := OUT; END_IF", "CNF"]];

#[rustfmt::skip]
const EVENT_BLOCKS: [(&str, Interface<'static>, &[Rule<'static>]); 25] = [
    ("E_SPLIT", ["EI", "EO1 EO2", "", "", ""], &[["EI", "1", "", "EO1 EO2"]]),
    ("E_MERGE", ["EI1 EI2", "EO", "", "", ""], &[["EI1", "1", "", "EO"], ["EI2", "1", "", "EO"]]),
    ("E_REND", ["EI1 EI2 R", "EO", "", "", "FIRST:SINT"], &[
        ["EI1", "FIRST = 2", "FIRST := 0", "EO"], ["EI1", "1", "FIRST := 1", ""],
        ["EI2", "FIRST = 1", "FIRST := 0", "EO"], ["EI2", "1", "FIRST := 2", ""],
        ["R", "1", "FIRST := 0", ""],
    ]),
    ("E_PERMIT", ["EI", "EO", "PERMIT:BOOL", "", ""], &[["EI", "PERMIT", "", "EO"]]),
    ("E_SELECT", ["EI0 EI1", "EO", "G:BOOL", "", ""], &[["EI0", "NOT G", "", "EO"], ["EI1", "G", "", "EO"]]),
    ("E_SWITCH", ["EI", "EO0 EO1", "G:BOOL", "", ""], &[["EI", "NOT G", "", "EO0"], ["EI", "G", "", "EO1"]]),
    ("E_DEMUX", ["EI", "EO0 EO1 EO2 EO3", "K:UINT", "", ""], &[
        ["EI", "K = 0", "", "EO0"], ["EI", "K = 1", "", "EO1"], ["EI", "K = 2", "", "EO2"], ["EI", "K = 3", "", "EO3"],
    ]),
    ("E_SR", ["S R", "EO", "", "Q:BOOL", ""], LATCH),
    ("E_RS", ["S R", "EO", "", "Q:BOOL", ""], LATCH),
    ("E_D_FF", ["CLK", "EO", "D:BOOL", "Q:BOOL", ""], &[["CLK", "D <> Q", "Q := D", "EO"]]),
    ("E_T_FF", ["CLK", "EO", "", "Q:BOOL", ""], &[["CLK", "1", "Q := NOT Q", "EO"]]),
    ("E_R_TRIG", ["EI", "EO", "QI:BOOL", "", "WAS:BOOL"], &[["EI", "QI AND NOT WAS", "WAS := QI", "EO"], ["EI", "1", "WAS := QI", ""]]),
    ("E_F_TRIG", ["EI", "EO", "QI:BOOL", "", "WAS:BOOL"], &[["EI", "WAS AND NOT QI", "WAS := QI", "EO"], ["EI", "1", "WAS := QI", ""]]),
    ("E_CTU", ["CU R", "CUO RO", "PV:UINT", "Q:BOOL CV:UINT", ""], &[
        ["CU", "CV < 65535", "CV := CV + 1; Q := CV >= PV", "CUO"],
        ["R", "1", "CV := 0; Q := FALSE", "RO"],
    ]),
    ("E_CTD", ["CD LD", "CDO LDO", "PV:UINT", "Q:BOOL CV:UINT", ""], &[
        ["CD", "CV > 0", "CV := CV - 1; Q := CV = 0", "CDO"],
        ["LD", "1", "CV := PV; Q := CV = 0", "LDO"],
    ]),
    ("E_CTUD", ["CU CD R LD", "CO RO LDO", "PV:UINT", "QU:BOOL QD:BOOL CV:UINT", ""], &[
        ["CU", "CV < 65535", "CV := CV + 1; QU := CV >= PV; QD := CV = 0", "CO"],
        ["CD", "CV > 0", "CV := CV - 1; QU := CV >= PV; QD := CV = 0", "CO"],
        ["R", "1", "CV := 0; QU := CV >= PV; QD := TRUE", "RO"],
        ["LD", "1", "CV := PV; QU := TRUE; QD := CV = 0", "LDO"],
    ]),
    ("E_DELAY", ["START STOP DUE", "EO", "DT:TIME", "", "ON:BOOL"], &[["START", "NOT ON", "ON := TRUE", "+"], STOP, ["DUE", "1", "ON := FALSE", "EO"]]),
    ("E_RDELAY", ["START STOP DUE", "EO", "DT:TIME", "", ""], &[["START", "1", "", "+"], ["STOP", "1", "", "-"], ["DUE", "1", "", "EO"]]),
    ("E_CYCLE", ["START STOP DUE", "EO", "DT:TIME", "", "ON:BOOL"], &[["START", "NOT ON", "ON := TRUE", "+"], STOP, ["DUE", "1", "", "+ EO"]]),
    ("E_TRAIN", ["START STOP DUE", "EO", "DT:TIME N:UINT", "CV:UINT", "ON:BOOL SENT:UINT"], &[
        ["START", "NOT ON", "ON := TRUE; SENT := 0", "+"], ["START", "1", "SENT := 0", ""], STOP,
        ["DUE", "SENT + 1 < N", "CV := SENT; SENT := SENT + 1", "+ EO"],
        ["DUE", "1", "CV := SENT; ON := FALSE", "EO"],
    ]),
    ("E_RESTART", ["BOOT", "COLD WARM STOP", "", "", ""], &[["BOOT", "1", "", "COLD"]]),
    ("IX", ["INIT REQ CHANGE", "INITO CNF IND", "QI:BOOL PARAMS:STRING FIELD:BOOL", "QO:BOOL STATUS:STRING IN:BOOL", ""], SENSOR),
    ("IW", ["INIT REQ CHANGE", "INITO CNF IND", "QI:BOOL PARAMS:STRING FIELD:WORD", "QO:BOOL STATUS:STRING IN:WORD", ""], SENSOR),
    ("QX", ["INIT REQ", "INITO CNF", "QI:BOOL PARAMS:STRING OUT:BOOL", "QO:BOOL STATUS:STRING FIELD:BOOL", ""], ACTUATOR),
    ("QW", ["INIT REQ", "INITO CNF", "QI:BOOL PARAMS:STRING OUT:WORD", "QO:BOOL STATUS:STRING FIELD:WORD", ""], ACTUATOR),
];

/// The blocks `F_...` that are one function of Structured Text, with their inputs and the type of `OUT`.
const FUNCTIONS: [(&str, &str, &str); 6] = [
    ("ADD SUB MUL DIV MOD AND OR XOR MAX MIN", "IN1:ANY IN2:ANY", "ANY"),
    ("GT GE EQ LE LT NE", "IN1:ANY IN2:ANY", "BOOL"),
    ("NOT ABS MOVE", "IN:ANY", "ANY"),
    ("SQRT", "IN:ANY_REAL", "ANY_REAL"),
    ("SEL", "G:BOOL IN0:ANY IN1:ANY", "ANY"),
    ("LIMIT", "MN:ANY IN:ANY MX:ANY", "ANY"),
];

pub(super) fn names() -> impl Iterator<Item = String> {
    let functions =
        FUNCTIONS.iter().flat_map(|(names, ..)| names.split(' ')).map(|name| format!("F_{name}"));
    let conversions = Type::ELEMENTARY
        .into_iter()
        .flat_map(|from| Type::ELEMENTARY.map(|to| format!("F_{from}_TO_{to}")));
    EVENT_BLOCKS.iter().map(|(name, ..)| (*name).into()).chain(functions).chain(conversions)
}

/// The XML of a basic block.
pub(super) fn definition(key: &str) -> Option<String> {
    if let Some(&(_, interface, rules)) = EVENT_BLOCKS.iter().find(|(name, ..)| *name == key) {
        return Some(xml(interface, rules));
    }
    let function = key.strip_prefix("F_")?;
    let (inputs, result) =
        match FUNCTIONS.iter().find(|(names, ..)| names.split(' ').any(|name| name == function)) {
            Some(&(_, inputs, result)) => (inputs.to_owned(), result.to_owned()),
            None => conversion(function)
                .and_then(|(from, to)| Some((format!("IN:{}", from?), to.to_string())))?,
        };
    let arguments: Vec<&str> = variables(&inputs).map(|(name, _)| name).collect();
    let algorithm = format!("OUT := {function}({})", arguments.join(", "));
    Some(xml(
        ["REQ", "CNF", &inputs, &format!("OUT:{result}"), ""],
        &[["REQ", "1", &algorithm, "CNF"]],
    ))
}

fn variables(list: &str) -> impl Iterator<Item = (&str, &str)> {
    list.split(' ').filter_map(|variable| variable.split_once(':'))
}

fn xml(
    [event_inputs, event_outputs, inputs, outputs, internals]: Interface<'_>,
    rules: &[Rule<'_>],
) -> String {
    let events = |list: &str| {
        list.split(' ').map(|name| format!("<Event Name='{name}'/>")).collect::<String>()
    };
    let declared = |list| {
        variables(list)
            .map(|(name, ty)| format!("<VarDeclaration Name='{name}' Type='{ty}'/>"))
            .collect::<String>()
    };
    let mut chart = String::from("<ECState Name='START'/>");
    let mut algorithms = String::new();
    for (index, [event, guard, algorithm, actions]) in rules.iter().enumerate() {
        let action = |action| match action {
            "+" => "<ECAction Start='DT'/>".into(),
            "-" => "<ECAction Stop='1'/>".into(),
            output => format!("<ECAction Output='{output}'/>"),
        };
        let (actions, guard): (String, _) =
            (actions.split_whitespace().map(action).collect(), escape(*guard));
        chart += &format!(
            "<ECState Name='S{index}'><ECAction Algorithm='A{index}'/>{actions}</ECState>\
             <ECTransition Source='START' Destination='S{index}' Condition='{event}[{guard}]'/>\
             <ECTransition Source='S{index}' Destination='START' Condition='1'/>"
        );
        algorithms +=
            &format!("<Algorithm Name='A{index}'><ST>{}</ST></Algorithm>", escape(*algorithm));
    }
    let [event_inputs, event_outputs] = [event_inputs, event_outputs].map(events);
    let [inputs, outputs, internals] = [inputs, outputs, internals].map(declared);
    format!(
        "<FBType><InterfaceList><EventInputs>{event_inputs}</EventInputs><EventOutputs>{event_outputs}</EventOutputs>\
         <InputVars>{inputs}</InputVars><OutputVars>{outputs}</OutputVars></InterfaceList>\
         <BasicFB><InternalVars>{internals}</InternalVars><ECC>{chart}</ECC>{algorithms}</BasicFB></FBType>"
    )
}
