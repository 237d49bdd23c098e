//! Reports as text. Standard output holds the result alone; the rest goes to standard error.

use std::io::{ErrorKind, Write};

use indexmap::IndexMap;

use crate::{Guarantee, Location, Report, Status};

pub fn note(text: &str) {
    _ = writeln!(std::io::stderr(), "{text}");
}

/// Prints the result and gives the exit code. A reader that has gone away is no error.
pub fn result(text: &str, code: u8) -> u8 {
    let mut out = std::io::stdout();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            note(&format!("error: cannot write the result: {error}"));
            2
        }
        _ => code,
    }
}

pub fn json(report: &Report) -> String {
    serde_json::to_string_pretty(report).unwrap_or_default() + "\n"
}

pub fn report(report: &Report, as_json: bool, program_is_saved: bool) -> u8 {
    let code = report.status.exit_code();
    if as_json {
        return result(&json(report), code);
    }
    report
        .story
        .iter()
        .for_each(|paragraph| note(&format!("{paragraph}\n")));
    for warning in &report.warnings {
        let place = warning
            .location
            .as_ref()
            .map(|location| format!("\n  --> {}", place(location)))
            .unwrap_or_default();
        note(&format!(
            "warning[{}]: {}{place}",
            warning.kind, warning.message
        ));
    }
    report.error.iter().for_each(|error| note(&error.rendered));
    let code = match report.status {
        Status::Solved if program_is_saved && report.solutions.is_empty() => code,
        Status::Solved | Status::Error => result(&programs(report), code),
        Status::Evaluated => result(
            &format!("{}\n", report.value.as_deref().unwrap_or_default()),
            code,
        ),
        _ => result(&verdict(report), code),
    };
    if report.status == Status::Solved {
        let minimal = if report.minimal == Some(true) {
            " (minimal)"
        } else {
            ""
        };
        note(&format!(
            "solved in {:.2} s: size {}{minimal}, {}",
            report.stats.seconds,
            report.size.unwrap_or(0),
            guarantee(report)
        ));
    }
    code
}

fn place(location: &Location) -> String {
    format!("{}:{}:{}", location.file, location.line, location.column)
}

fn guarantee(report: &Report) -> String {
    report
        .bound
        .as_ref()
        .map_or("proved for every input".to_owned(), |bound| {
            format!("not proved; it passed {bound}")
        })
}

fn indented(text: &str) -> String {
    text.lines()
        .map(|line| {
            if line.is_empty() {
                "\n".to_owned()
            } else {
                format!("    {line}\n")
            }
        })
        .collect()
}

fn bindings(inputs: &IndexMap<String, String>) -> String {
    inputs
        .iter()
        .map(|(name, value)| format!("    {name} = {value}\n"))
        .collect()
}

fn programs(report: &Report) -> String {
    let listed = (1..).zip(&report.solutions).map(|(number, solution)| {
        let guarantee = if solution.guarantee == Guarantee::Proved {
            "proved"
        } else {
            "not proved"
        };
        let difference = solution
            .example
            .iter()
            .zip(&solution.first_gives)
            .map(|(example, first)| format!("It has {example}, where solution 1 gives {first}.\n"));
        format!(
            "Solution {number}: size {}, {guarantee}.\n{}{}",
            solution.size,
            difference.collect::<String>(),
            indented(&solution.program)
        )
    });
    if report.solutions.is_empty() {
        report.program.clone().unwrap_or_default()
    } else {
        listed.collect::<Vec<_>>().join("\n")
    }
}

fn verdict(report: &Report) -> String {
    let mut text = format!("{}\n", report.status);
    if let Some(counterexample) = &report.counterexample {
        text += &if counterexample.inputs.is_empty() {
            String::new()
        } else {
            format!("  inputs:\n{}", bindings(&counterexample.inputs))
        };
        text.extend(
            counterexample
                .output
                .iter()
                .map(|output| format!("  output:\n{}", indented(output))),
        );
        text += &format!("  violates:\n{}", indented(&counterexample.violates));
    }
    if let Some(witness) = &report.witness {
        text.extend(
            witness
                .inputs
                .iter()
                .map(|inputs| format!("  no output is valid for:\n{}", bindings(inputs))),
        );
        text += if witness.core.len() == 1 {
            "  this clause cannot be met:\n"
        } else {
            "  these clauses conflict:\n"
        };
        text.extend(
            witness
                .core
                .iter()
                .zip(&witness.locations)
                .map(|(clause, location)| indented(&format!("{}: {clause}", place(location)))),
        );
        text.extend(
            witness
                .suggestion
                .iter()
                .map(|condition| format!("  hint: add `{condition}` to `pre`\n")),
        );
    }
    text.extend(
        report
            .message
            .iter()
            .map(|message| format!("  {message}\n")),
    );
    if let Some(program) = &report.program {
        text += &format!(
            "  by this program, {}:\n{}",
            guarantee(report),
            indented(program)
        );
    } else if report.status == Status::Bounded {
        text += &format!("  {}\n", guarantee(report));
    }
    text.extend(report.best_candidate.iter().map(|candidate| {
        format!(
            "  best candidate:\n{}  but {}\n",
            indented(&candidate.program),
            candidate.flaw
        )
    }));
    text
}
