//! The strengthenings of one search, in words.

use super::strengthen::Episode;
use crate::fta::{Call, Sketch};
use crate::lang::{Machine, Value};
use crate::spec::Problem;

const EPISODES_TOLD: usize = 8;
const CALLS_TOLD: usize = 6;

pub fn indented(text: &str) -> String {
    format!("    {}", text.replace('\n', "\n    "))
}

/// One paragraph for each of the first episodes.
pub fn tell(
    episodes: &[Episode],
    problem: &Problem,
    machine: &Machine,
    show: &dyn Fn(&Sketch) -> String,
) -> Vec<String> {
    let describe = |call: &Call| {
        let (text, result) = (problem.show_call(machine, &call.args), problem.show(machine, call.result));
        match call {
            Call { result: Value::BOTTOM, .. } => format!("{text} fails"),
            Call { is_admitted: false, .. } => format!("{text} is {result}, which the spec rules out"),
            Call { was_free: true, .. } => format!("{text} is {result}; the angel assumed whatever was needed"),
            _ => format!("{text} is {result}"),
        }
    };
    let paragraph = |(index, episode): (usize, &Episode)| {
        let split = format!(
            "The spec is split at a hole of this sketch, into each cheapest way to start it (ω) and the rest (¬ω):\n{}",
            indented(&show(&episode.sketch))
        );
        if index > 0 && episodes[index - 1].program == episode.program {
            return format!("The same program is the cheapest under ω. {split}");
        }
        let calls: Vec<String> = episode.calls.iter().take(CALLS_TOLD).map(describe).collect();
        let outcome =
            if calls.is_empty() { "it has been set aside, or may not end".to_owned() } else { calls.join("\n") };
        format!(
            "The cheapest angelic program is:\n{}\nRun for real, it fails:\n{}\n{split}",
            indented(&show(&episode.program)),
            indented(&outcome)
        )
    };
    let untold = episodes
        .len()
        .checked_sub(EPISODES_TOLD)
        .filter(|&count| count > 0)
        .map(|count| format!("{count} more strengthenings follow."));
    episodes.iter().enumerate().take(EPISODES_TOLD).map(paragraph).chain(untold).collect()
}
