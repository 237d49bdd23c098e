//! Reports as text. Standard output holds the result alone; the rest goes to standard error.

use std::io::{ErrorKind, Write};

use indexmap::IndexMap;

use super::arguments::Style;
use crate::{Counterexample, Error, FunctionReport, Warning, Witness};
use crate::{Guarantee, Location, Report, Status};

pub fn note(text: &str) {
    _ = writeln!(std::io::stderr(), "{text}");
}

/// Prints the result and gives the exit code. A reader that has gone away is no error.
pub fn result(text: impl AsRef<[u8]>, code: u8) -> u8 {
    let mut out = std::io::stdout();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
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

pub fn report(report: &Report, style: Style, program_is_saved: bool) -> u8 {
    let code = report.status.exit_code();

    report
        .story
        .iter()
        .for_each(|paragraph| note(&format!("{paragraph}\n")));
    for warning in &report.warnings {
        note(&self::warning(warning, style));
    }
    for error in &report.errors {
        note(&self::error(error, style));
    }
    if report.status == Status::Solved {
        report
            .counterexample
            .iter()
            .for_each(|failure| note(&format!("before the repair:\n{}", counterexample(failure))));
        report.message.iter().for_each(|message| note(message));
    }
    let code = match report.status {
        Status::Solved if program_is_saved && report.solutions.is_empty() => code,
        _ if !report.functions.is_empty() && report.program.is_none() => {
            result(functions(report, style), code)
        }
        Status::Solved | Status::Error => result(programs(report), code),
        Status::Evaluated => result(
            format!("{}\n", report.value.as_deref().unwrap_or_default()),
            code,
        ),
        _ => result(verdict(report, style), code),
    };
    if report.status == Status::Solved {
        let minimal = if report.minimal == Some(true) {
            " (minimal)"
        } else {
            ""
        };
        let size = report
            .size
            .map(|size| format!("size {size}{minimal}, "))
            .unwrap_or_default();
        note(&format!(
            "solved in {:.2} s: {size}{}",
            report.stats.seconds,
            guarantee(report)
        ));
    } else if report.ignores_overflow && report.status == Status::Proved {
        note("note: integers are unbounded here; `--machine-integers` checks for overflow");
    }
    if !report.assumes.is_empty() {
        note(&format!("note: this assumes {}", report.assumes.join(", ")));
    }
    code
}

fn place(location: &Location) -> String {
    format!("{}:{}:{}", location.file, location.line, location.column)
}

/// The line that the OCaml compiler puts before a message.
fn ocaml_place(location: Option<&Location>) -> String {
    let line = |place: &Location| {
        let Location {
            file,
            line,
            last_line,
            bytes,
            ..
        } = place;
        let lines = if last_line > line {
            format!("lines {line}-{last_line}")
        } else {
            format!("line {line}")
        };
        format!(
            "File \"{file}\", {lines}, characters {}-{}:\n",
            bytes.start, bytes.end
        )
    };
    location.map(line).unwrap_or_default()
}

fn warning(
    Warning {
        kind,
        message,
        location,
    }: &Warning,
    style: Style,
) -> String {
    match (style, location) {
        (Style::Ocaml, _) => format!(
            "{}Warning [{kind}]: {message}",
            ocaml_place(location.as_ref())
        ),
        (Style::Plain, Some(location)) => {
            format!("warning[{kind}]: {message}\n  --> {}", place(location))
        }
        (Style::Plain, None) => format!("warning[{kind}]: {message}"),
    }
}

fn error(error: &Error, style: Style) -> String {
    if style == Style::Plain {
        return error.rendered.clone();
    }
    let hint = error.hint.iter().map(|hint| format!("Hint: {hint}"));
    let notes: String = error
        .chain
        .iter()
        .cloned()
        .chain(hint)
        .map(|note| format!("\n       {note}"))
        .collect();
    format!(
        "{}Error: {}{notes}",
        ocaml_place(error.location.as_ref()),
        error.message
    )
}

/// One line for each function, and then the evidence of each that is not proved.
fn functions(report: &Report, style: Style) -> String {
    let width = report
        .functions
        .iter()
        .map(|function| function.status.to_string().len())
        .max()
        .unwrap_or(0);
    let mut text: String = report
        .functions
        .iter()
        .map(|function| format!("{:width$}  {}\n", function.status, function.name))
        .collect();
    for function in &report.functions {
        let FunctionReport { name, status, .. } = function;
        if matches!(status, Status::Proved | Status::Realizable | Status::Error) {
            continue;
        }
        let failing = function
            .counterexample
            .as_ref()
            .and_then(|counterexample| counterexample.location.as_ref());
        let location = failing.or(function.location.as_ref());
        let kind = if *status == Status::Bounded {
            "Warning"
        } else {
            "Error"
        };
        text += &match (style, location) {
            (Style::Plain, Some(location)) => {
                format!("\n{}: `{name}`: {status}\n", place(location))
            }
            _ => format!("\n{}{kind}: `{name}`: {status}\n", ocaml_place(location)),
        };
        text.extend(function.counterexample.iter().map(counterexample));
        text.extend(function.witness.iter().map(witness));
        text.extend(
            function
                .message
                .iter()
                .flat_map(|message| message.lines())
                .map(|line| format!("  {line}\n")),
        );
        text.extend(
            function
                .bound
                .iter()
                .map(|bound| format!("  not proved; it passed {bound}\n")),
        );
    }
    text
}

fn counterexample(counterexample: &Counterexample) -> String {
    let mut text = String::new();
    if !counterexample.inputs.is_empty() {
        text += &format!("  inputs:\n{}", bindings(&counterexample.inputs));
    }
    text.extend(
        counterexample
            .output
            .iter()
            .map(|output| format!("  output:\n{}", indented(output))),
    );
    text + &format!("  violates:\n{}", indented(&counterexample.violates))
}

fn witness(witness: &Witness) -> String {
    let mut text: String = witness
        .inputs
        .iter()
        .map(|inputs| {
            let is_second = |name: &String| {
                name.strip_suffix('\'')
                    .is_some_and(|first| inputs.contains_key(first))
            };
            let heading = if inputs.keys().any(is_second) {
                "no code in the holes suits both of"
            } else {
                "no output is valid for"
            };
            format!("  {heading}:\n{}", bindings(inputs))
        })
        .collect();
    text += if witness.core.len() == 1 {
        "  this clause cannot be met:\n"
    } else {
        "  these clauses conflict:\n"
    };
    for (clause, location) in witness.core.iter().zip(&witness.locations) {
        text += &indented(&format!("{}: {clause}", place(location)));
    }
    text.extend(
        witness
            .suggestion
            .iter()
            .map(|condition| format!("  hint: add `{condition}` to `pre`\n")),
    );
    text
}

fn guarantee(report: &Report) -> String {
    if let (Some(count), None) = (report.examples_fitted, &report.bound) {
        // The asserts of a file claim nothing of other inputs.
        let total = if report.functions.is_empty() {
            "total, and "
        } else {
            ""
        };
        return format!(
            "{total}fits {count} example{}",
            if count == 1 { "" } else { "s" }
        );
    }
    let integers = if report.ignores_overflow {
        ", with unbounded integers"
    } else {
        ""
    };
    report
        .bound
        .as_ref()
        .map_or(format!("proved for every input{integers}"), |bound| {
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

fn verdict(report: &Report, style: Style) -> String {
    let failing = report
        .counterexample
        .as_ref()
        .and_then(|counterexample| counterexample.location.as_ref());
    let mut text = match failing.filter(|_| style == Style::Ocaml) {
        Some(location) => format!("{}Error: {}\n", ocaml_place(Some(location)), report.status),
        None => format!("{}\n", report.status),
    };
    text.extend(report.counterexample.iter().map(counterexample));
    text.extend(report.witness.iter().map(witness));
    text.extend(
        report
            .message
            .iter()
            .flat_map(|message| message.lines())
            .map(|line| format!("  {line}\n")),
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
