//! `seraph bench`: one process for each spec.

use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde::{Deserialize, Serialize};
use wait_timeout::ChildExt;

use super::arguments::Bench;
use super::print;
use crate::syntax::Format;
use crate::{Stats, Status};

/// How long past its limit a process may run before it is killed.
const GRACE: Duration = Duration::from_secs(2);

/// One line of `--json`. Lines stand alone, so the output of shards can be concatenated.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Row {
    spec: String,
    status: Status,
    /// Of the whole process.
    seconds: f64,
    timeout: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    minimal: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    guarantee: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<serde_json::Value>,
    stats: Stats,
}

/// Exits 0 if every spec was solved, 2 if one was in error, and 3 otherwise.
pub fn run(arguments: &Bench) -> u8 {
    let specs = match find_specs(arguments) {
        Ok(specs) => specs,
        Err(message) => {
            print::note(&format!("error: {message}"));
            return 2;
        }
    };
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(specs.len() as u64).with_style(style);
    let mut rows = Vec::new();
    let width = specs
        .iter()
        .map(|spec| spec.display().to_string().chars().count())
        .fold(4, usize::max);
    if !arguments.json {
        print::result(
            format!(
                "{:width$}  {:13} {:>8} {:>5} {:>5}  guarantee\n",
                "spec", "status", "seconds", "MB", "size"
            ),
            0,
        );
    }
    for spec in &specs {
        bar.set_message(spec.display().to_string());
        let row = measure(spec, arguments).unwrap_or_else(|error| Row {
            status: Status::Error,
            error: Some(serde_json::json!({ "message": error.to_string() })),
            ..Row::default()
        });
        let row = Row {
            spec: spec.display().to_string(),
            timeout: arguments.timeout.as_secs_f64(),
            ..row
        };
        let line = if arguments.json {
            serde_json::to_string(&row).unwrap_or_default()
        } else {
            table_line(&row, width)
        };
        if bar.suspend(|| print::result(&(line + "\n"), 0)) != 0 {
            return 2;
        }
        bar.inc(1);
        rows.push(row);
    }
    bar.finish_and_clear();
    print::note(&totals(&rows));
    if rows.iter().any(|row| row.status == Status::Error) {
        2
    } else if rows.iter().all(|row| row.status == Status::Solved) {
        0
    } else {
        3
    }
}

fn find_specs(arguments: &Bench) -> Result<Vec<PathBuf>, String> {
    let mut specs = Vec::new();
    for entry in arguments.paths.iter().flat_map(|path| {
        walkdir::WalkDir::new(path)
            .follow_links(true)
            .sort_by_file_name()
    }) {
        let entry = entry.map_err(|error| error.to_string())?;
        specs.extend(
            (entry.file_type().is_file()
                && (entry.depth() == 0
                    || Format::of(entry.path()).is_ok_and(|format| format != Format::Ml)))
            .then(|| entry.into_path()),
        );
    }
    if specs.is_empty() {
        return Err("there is no `.toml` or `.mls` file in these paths".to_owned());
    }
    let (index, count) = arguments.shard.unwrap_or((1, 1));
    Ok(specs.into_iter().skip(index - 1).step_by(count).collect())
}

fn measure(spec: &Path, arguments: &Bench) -> io::Result<Row> {
    let mut output = tempfile::tempfile()?;
    let mut command = Command::new(std::env::current_exe()?);
    command.args([
        "synth",
        "--json",
        "--timeout",
        &arguments.timeout.as_secs_f64().to_string(),
    ]);
    command
        .args(arguments.jobs.map(|jobs| format!("--jobs={jobs}")))
        .args(&arguments.flags)
        .arg("--")
        .arg(spec);
    let start = Instant::now();
    let mut child = command
        .stdin(Stdio::null())
        .stdout(output.try_clone()?)
        .stderr(Stdio::null())
        .spawn()?;
    if child.wait_timeout(arguments.timeout + GRACE)?.is_none() {
        child.kill()?;
        child.wait()?;
        return Ok(Row {
            status: Status::Timeout,
            seconds: start.elapsed().as_secs_f64(),
            ..Row::default()
        });
    }
    let seconds = start.elapsed().as_secs_f64();
    let mut report = String::new();
    output.rewind()?;
    output.read_to_string(&mut report)?;
    Ok(Row {
        seconds,
        ..serde_json::from_str(&report)
            .map_err(|_| io::Error::other("the process ended without a report"))?
    })
}

fn table_line(row: &Row, width: usize) -> String {
    let size = row.size.map(|size| size.to_string()).unwrap_or_default();
    let remark = row
        .guarantee
        .as_deref()
        .or(row
            .error
            .as_ref()
            .and_then(|error| error["message"].as_str()))
        .unwrap_or_default();
    format!(
        "{:width$}  {:13} {:8.3} {:5} {size:>5}  {remark}",
        row.spec, row.status, row.seconds, row.stats.peak_mb
    )
    .trim_end()
    .to_owned()
}

fn totals(rows: &[Row]) -> String {
    let solved: Vec<&Row> = rows
        .iter()
        .filter(|row| row.status == Status::Solved)
        .collect();
    let quick = solved.iter().filter(|row| row.seconds <= 1.0);
    let proved = solved
        .iter()
        .filter(|row| row.guarantee.as_deref() == Some("proved"));
    let seconds = rows.iter().fold(0.0, |sum, row| {
        sum + if row.status == Status::Solved {
            row.seconds
        } else {
            row.timeout
        }
    });
    format!(
        "{} of {} solved, {} within 1 s, {} proved; {seconds:.2} s in total, a miss counted as the limit",
        solved.len(),
        rows.len(),
        quick.count(),
        proved.count()
    )
}
