//! From arguments to an exit code.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::{CommandFactory, FromArgMatches};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tracing::Level;

use super::arguments::{Change, Cli, Command, Common, Proof, Synth};
use super::ask::converse;
use super::edit::Original;
use super::files::Destinations;
use super::{bench, print};
use crate::api::{Task, supervise};
use crate::smt::{own_z3, z3_version};
use crate::syntax::Format;
use crate::{Options, Report, Source};

/// A run shorter than this shows no live line.
const QUIET_SECONDS: f64 = 0.2;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Runs the command line and ends the process.
pub fn main() -> ! {
    own_z3();
    let code = execute();
    // A job that ran out of time may still be inside Z3, whose exit handlers would free its memory
    // under it. SAFETY: `_exit` has no preconditions, and every stream has been flushed.
    unsafe { libc::_exit(code.into()) }
}

fn execute() -> u8 {
    let version: &str = format!(
        "{} (Z3 {})",
        env!("CARGO_PKG_VERSION"),
        z3_version().trim_start_matches("Z3 ")
    )
    .leak();
    let mut command = Cli::command().version(version);
    let cli = match command
        .try_get_matches_from_mut(std::env::args_os())
        .and_then(|matches| Cli::from_arg_matches(&matches))
    {
        Ok(cli) => cli,
        Err(error) => return refuse(&error),
    };
    match cli.command {
        Command::Synth(arguments) => synth(&arguments),
        Command::Verify {
            common,
            program,
            proof,
        } => {
            let task = program.map(Source::file).map_or(Task::Prove, Task::Verify);
            run(
                task,
                &common,
                &proof.options(&common),
                &destinations_of(&proof),
            )
        }
        Command::Repair {
            common,
            program,
            change,
            proof,
        } => {
            let task = Task::Repair(program.map(Source::file));
            let files = Destinations {
                change,
                ..destinations_of(&proof)
            };
            run(task, &common, &proof.options(&common), &files)
        }
        Command::Check {
            common,
            proof,
            max_size,
        } => {
            let options = Options {
                max_size,
                ..proof.options(&common)
            };
            run(Task::Check, &common, &options, &destinations_of(&proof))
        }
        Command::Eval {
            common,
            expression,
            program,
        } => {
            let task = Task::Evaluate(program.map(Source::file), expression);
            run(task, &common, &common.options(), &Destinations::default())
        }
        Command::Bench(arguments) => bench::run(&arguments),
        Command::Lsp { worker, .. } => crate::lsp::serve(worker),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command, "seraph", &mut script);
            print::result(script, 0)
        }
    }
}

fn destinations_of(proof: &Proof) -> Destinations<'_> {
    Destinations {
        certificate: proof.certificate.as_deref(),
        ..Destinations::default()
    }
}

fn synth(arguments: &Synth) -> u8 {
    let files = Destinations {
        program: arguments.output.as_deref(),
        dot: arguments.dot.as_deref(),
        change: arguments.change,
        ..destinations_of(&arguments.proof)
    };
    let draft = arguments.from.as_ref().map(Source::file);
    let task = draft.map_or(Task::Synthesize, Task::Complete);
    let options = Options {
        asks: arguments.ask,
        ..arguments.options()
    };
    run(task, &arguments.common, &options, &files)
}

/// Prints help, the version, or what is wrong with the command line.
fn refuse(error: &clap::Error) -> u8 {
    _ = error.print();
    if !error.use_stderr() {
        return print::result("", 0);
    }
    let message = error
        .to_string()
        .lines()
        .take_while(|line| !line.is_empty())
        .map(str::trim)
        .collect::<Vec<_>>()
        .join(" ");
    let wants_json = std::env::args_os().any(|argument| argument == "--json");
    print::result(
        &if wants_json {
            print::json(&Report::failure(
                message.trim_start_matches("error: ").to_owned(),
            ))
        } else {
            String::new()
        },
        2,
    )
}

fn start_log(verbosity: u8) {
    let level = match verbosity {
        0 => return,
        1 => Level::INFO,
        2 => Level::DEBUG,
        _ => Level::TRACE,
    };
    tracing_subscriber::fmt()
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_target(false)
        .with_max_level(level)
        .log_internal_errors(false)
        .with_writer(std::io::stderr)
        .init();
}

fn run(task: Task, common: &Common, options: &Options, files: &Destinations) -> u8 {
    start_log(common.verbose);
    let format = Format::of(&common.spec).ok();
    let edited = match &task {
        Task::Complete(program) | Task::Repair(Some(program)) => Some(program.path.clone()),
        _ => (format == Some(Format::Ml)).then(|| common.spec.clone()),
    };
    let original = edited.as_deref().and_then(Original::read);
    let Change { write, diff } = files.change;
    let applies = if (write || diff) && edited.is_none() {
        Err("`--write` and `--diff` are for `.ml` files".to_owned())
    } else if options.asks && format == Some(Format::Mls) {
        Err("`--ask` is for `.toml` specs and `.ml` files".to_owned())
    } else {
        files.check()
    };
    let mut report = applies.map_or_else(Report::failure, |()| {
        let options = Options {
            outputs: files.replaced(),
            ..options.clone()
        };
        if options.asks {
            converse(&options, |options| watch(Task::Synthesize, common, options))
        } else {
            watch(task, common, &options)
        }
    });
    let changed = original.as_ref().zip(report.program.as_deref());
    let put_back = changed
        .filter(|_| write)
        .map_or(Ok(()), |(original, program)| original.replace(program));
    let difference = changed
        .filter(|_| diff)
        .map(|(original, program)| original.patch(program));
    if let Err(message) = put_back.and_then(|()| files.write(&report)) {
        // The program is not lost: it goes to standard output instead.
        report = Report {
            program: report.program,
            stats: report.stats,
            ..Report::failure(message)
        };
    } else if options.certificate && report.certificate.is_empty() && report.status.exit_code() < 2
    {
        print::note("warning: there is no proof, so no certificate was written");
    }
    if common.json {
        return print::result(print::json(&report), report.status.exit_code());
    }
    let is_saved = files.program.is_some() || write || difference.is_some();
    let mut code = report.status.exit_code();
    if let Some(difference) = difference.filter(|_| files.program.is_none()) {
        code = print::result(difference, code);
    }
    code.max(print::report(&report, common.format, is_saved))
}

/// Runs the task with a live line on a terminal, until it ends or Ctrl-C is pressed.
fn watch(task: Task, common: &Common, options: &Options) -> Report {
    _ = ctrlc::set_handler(|| IS_INTERRUPTED.store(true, Ordering::Relaxed));
    let is_live = std::io::stderr().is_terminal() && common.verbose == 0;
    let mut line = None;
    let report = supervise(
        task,
        &Source::file(&common.spec),
        options,
        &mut |progress| {
            if is_live && progress.stats.seconds > QUIET_SECONDS {
                let line = line.get_or_insert_with(|| {
                    let style = ProgressStyle::with_template("{spinner:.green} {wide_msg}")
                        .unwrap_or_else(|_| ProgressStyle::default_spinner());
                    ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr())
                        .with_style(style)
                });
                line.set_message(format!(
                    "round {}, size {}, {:.1} s",
                    progress.stats.iterations + 1,
                    progress.cost,
                    progress.stats.seconds
                ));
                line.tick();
            }
            !IS_INTERRUPTED.load(Ordering::Relaxed)
        },
    );
    line.iter().for_each(ProgressBar::finish_and_clear);
    report
}
