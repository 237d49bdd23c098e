//! `--ask`: the user settles what the examples leave open.

use super::print::note;
use crate::{Options, Report, Status};

/// Runs `synthesize` again with each answer as one more example, until nothing is open or the user
/// stops.
pub fn converse(options: &Options, synthesize: impl Fn(&Options) -> Report) -> Report {
    let mut options = options.clone();
    let mut report = synthesize(&options);
    while let Some(call) = &report.question
        && let Some(answer) = ask(call)
    {
        options.answers.push(format!("{call} = ({answer})"));
        let next = synthesize(&options);
        options.answers.pop();
        if next.status == Status::Error {
            next.errors.iter().for_each(|error| note(&error.rendered));
            continue;
        }
        let is_plain = !answer.contains(' ') || answer.starts_with('[');
        options.answers.push(if is_plain {
            format!("{call} = {answer}")
        } else {
            format!("{call} = ({answer})")
        });
        report = next;
    }
    if !options.answers.is_empty() {
        note("Add these to `examples`:");
        options
            .answers
            .iter()
            .for_each(|example| note(&format!("  {},", serde_json::Value::from(example.as_str()))));
    }
    report
}

/// `None` for an empty line, and at the end of the input.
fn ask(call: &str) -> Option<String> {
    note(&format!(
        "What should `{call}` give? An empty line keeps the program so far."
    ));
    let mut line = String::new();
    std::io::stdin().read_line(&mut line).ok()?;
    Some(line.trim().to_owned()).filter(|answer| !answer.is_empty())
}
