//! The language of PRISM, which Storm reads too: one variable that numbers the states.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::sync::Arc;

use faultrig_sim::expr::Comparison;
use faultrig_sim::model::Model;

use crate::formula::{Extreme, Formula, Query};
use crate::space::{Options, Unfinished, decision_process};

/// The probability that says the same as a property, with its path formula.
fn as_probability(formula: &Formula) -> Option<(Query, Formula)> {
    let of_all = |extreme, how, bound| Query { extreme: Some(extreme), bound: Some((how, bound)) };
    if let Formula::Probability(query, path) = formula {
        return Some((*query, (**path).clone()));
    }
    // Some finite path refutes the first kind and proves the second, and any such has some probability.
    match (formula.on_every_path(), (!formula.clone()).on_every_path()) {
        (Some(path @ Formula::Not(_)), _) => {
            Some((of_all(Extreme::Least, Comparison::AtLeast, 1.0), path))
        }
        (None, Some(path @ Formula::Not(_))) => {
            Some((of_all(Extreme::Greatest, Comparison::Greater, 0.0), !path))
        }
        _ => None,
    }
}

/// Each query that PRISM is to be asked, with what to add to the name. Its `P` with a bound is about every choice.
fn queries(Query { extreme, bound }: Query, path: &str) -> Vec<(&'static str, String)> {
    let value = |suffix, operator| (suffix, format!("{operator}=? [ {path} ]"));
    let all = |sign: &str, bound: f64| format!("P{sign}{bound:?} [ {path} ]");
    match (extreme, bound) {
        (Some(Extreme::Least), None) => vec![value("", "Pmin")],
        (Some(Extreme::Greatest), None) => vec![value("", "Pmax")],
        (None | Some(Extreme::Least), Some((Comparison::AtLeast, bound))) => {
            vec![("", all(">=", bound))]
        }
        (None | Some(Extreme::Least), Some((Comparison::Greater, bound))) => {
            vec![("", all(">", bound))]
        }
        (None | Some(Extreme::Greatest), Some((Comparison::AtMost, bound))) => {
            vec![("", all("<=", bound))]
        }
        (None | Some(Extreme::Greatest), Some((Comparison::Less, bound))) => {
            vec![("", all("<", bound))]
        }
        (Some(Extreme::Greatest), Some((Comparison::Greater, bound))) => {
            vec![("", format!("!({})", all("<=", bound)))]
        }
        _ => vec![value("_min", "Pmin"), value("_max", "Pmax")],
    }
}

fn comment(text: &str) -> String {
    format!("// {}\n", text.replace(char::is_control, " "))
}

/// A condition for the states that are marked, as a balanced tree, since parsers recurse on a long chain.
fn states(is_marked: &[bool]) -> String {
    fn any(terms: &[String]) -> String {
        match terms {
            [] => "false".into(),
            [only] => only.clone(),
            _ => {
                format!("({} | {})", any(&terms[..terms.len() / 2]), any(&terms[terms.len() / 2..]))
            }
        }
    }
    let mut terms = Vec::new();
    let mut first = 0;
    for run in is_marked.chunk_by(|a, b| a == b) {
        terms.extend(run[0].then(|| {
            if run.len() == 1 {
                format!("s={first}")
            } else {
                format!("(s>={first} & s<={})", first + run.len() - 1)
            }
        }));
        first += run.len();
    }
    any(&terms)
}

/// The model, which ends with its properties as comments, and the properties alone.
pub fn to_prism(
    model: &Arc<Model>,
    title: &str,
    properties: &[(&str, &Formula)],
    options: &Options,
) -> Result<[String; 2], Unfinished> {
    let asked: Vec<_> = properties.iter().map(|(_, formula)| as_probability(formula)).collect();
    let process = decision_process(model, &asked, options)?;
    let mut text = comment(title)
        + &comment(
            "A state is a state class of the scenario, or the middle of a step. Time is left out, so where it matters the extremes of this process only bound those of the scenario.",
        );
    _ = writeln!(text, "mdp\n\nmodule rig\n  s : [0..{}] init 0;", process.actions.len());
    for (state, action) in process
        .actions
        .iter()
        .enumerate()
        .flat_map(|(state, actions)| actions.iter().map(move |action| (state, action)))
    {
        let mut merged = BTreeMap::new();
        let total = action.iter().map(|(_, probability)| probability).sum::<f64>();
        for &(to, probability) in action {
            *merged.entry(to).or_insert(0.0) += probability / total;
        }
        let updates: Vec<String> = merged
            .iter()
            .map(|(to, probability)| {
                if merged.len() == 1 {
                    format!("(s'={to})")
                } else {
                    format!("{probability}:(s'={to})")
                }
            })
            .collect();
        _ = writeln!(text, "  [] s={state} -> {};", updates.join(" + "));
    }
    text += "endmodule\n\n";
    let mut lines = String::new();
    let mut taken = BTreeSet::new();
    for ((name, _), (asked, labelling)) in
        properties.iter().zip(asked.iter().zip(&process.labellings))
    {
        let (Some((query, _)), Some((outcomes, is_negated))) = (asked, labelling) else {
            lines += &comment(&format!(
                "{name} is left out: it is no probability, invariant or reachability of conditions."
            ));
            continue;
        };
        let mut id = format!("p_{}", name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
        while [id.clone(), format!("{id}_min"), format!("{id}_max")]
            .iter()
            .any(|id| taken.contains(id))
        {
            id.push('_');
        }
        taken.extend([id.clone(), format!("{id}_min"), format!("{id}_max")]);
        let mut label = |suffix: &str, is_marked: &dyn Fn(Option<bool>) -> bool| {
            _ = writeln!(
                text,
                "label \"{id}_{suffix}\" = {};",
                states(&outcomes.iter().map(|&outcome| is_marked(outcome)).collect::<Vec<_>>())
            );
            format!("\"{id}_{suffix}\"")
        };
        let hold = outcomes
            .contains(&Some(false))
            .then(|| label("hold", &|outcome| outcome != Some(false)));
        let path = match (hold, is_negated) {
            (None, false) => format!("F {}", label("goal", &|outcome| outcome == Some(true))),
            (None, true) => format!("G {}", label("safe", &|outcome| outcome != Some(true))),
            (Some(hold), false) => {
                format!("{hold} U {}", label("goal", &|outcome| outcome == Some(true)))
            }
            (Some(hold), true) => {
                format!("!({hold} U {})", label("goal", &|outcome| outcome == Some(true)))
            }
        };
        for (suffix, query) in &queries(*query, &path) {
            _ = writeln!(lines, "\"{id}{suffix}\": {query};");
        }
    }
    Ok([
        text + "\n"
            + &lines
                .lines()
                .map(|line| comment(line.trim_start_matches("// ")))
                .collect::<String>(),
        lines,
    ])
}
