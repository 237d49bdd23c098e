//! The commands and their flags.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, Args, Parser, Subcommand};

use crate::syntax::parse_memory;
use crate::{Language, Options, Strategy};

const EXAMPLES: &str = "\
Examples:
  seraph synth specs/course/sorted_insert.toml     find a program and prove it
  seraph synth spec.toml --emit rust -o insert.rs  write it as Rust
  seraph verify spec.toml insert.ml                prove your own program, or break it
  seraph check spec.toml                           is the spec contradictory, or too weak?
  seraph eval spec.toml 'sorted [1; 3; 2]'         try out a definition

Exit codes: 0 yes, 1 no (with evidence), 2 wrong input, 3 undecided.";

/// Synthesizes small, total, proved recursive programs from specs
#[derive(Parser)]
#[command(name = "seraph", after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find a program that meets the spec, or fill the holes of an .ml file
    #[command(
        after_help = "Examples:\n  seraph synth spec.toml\n  seraph synth spec.toml --emit python -o f.py\n  seraph synth spec.toml --solutions 3"
    )]
    Synth(Synth),
    /// Prove a program, the contracts of an .ml file or a set of theorems, or give a counterexample
    #[command(
        after_help = "Examples:\n  seraph verify queue.ml\n  seraph verify spec.toml insert.ml --certificate proof"
    )]
    Verify {
        #[command(flatten)]
        common: Common,
        /// OCaml definitions for a TOML spec, or one expression for an .mls problem
        program: Option<PathBuf>,
        #[command(flatten)]
        proof: Proof,
    },
    /// Repair the functions of an .ml file that break their contracts or examples
    #[command(after_help = "Example:\n  seraph repair queue.ml --diff")]
    Repair {
        #[command(flatten)]
        common: Common,
        /// The OCaml file to repair, if the spec is a TOML file
        program: Option<PathBuf>,
        #[command(flatten)]
        change: Change,
        #[command(flatten)]
        proof: Proof,
    },
    /// Decide whether any function meets the spec, and point out weak specs
    #[command(after_help = "Example:\n  seraph check spec.toml")]
    Check {
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        proof: Proof,
        /// The largest cost of a program [default: 80]
        #[arg(long, value_name = "N")]
        max_size: Option<u32>,
    },
    /// Evaluate an expression among the spec's definitions
    #[command(
        after_help = "Example:\n  seraph eval spec.toml --program insert.ml 'insert 2 [1; 3]'"
    )]
    Eval {
        #[command(flatten)]
        common: Common,
        /// In the language of the spec
        #[arg(allow_hyphen_values = true, value_name = "EXPR")]
        expression: String,
        /// A definition of the spec's function
        #[arg(long, value_name = "FILE")]
        program: Option<PathBuf>,
    },
    /// Run many specs, each in its own process, and tabulate the results
    #[command(
        after_help = "Examples:\n  seraph bench specs\n  seraph bench specs --json --shard 1/4 >> results.jsonl\n  seraph bench specs -- --strategy enumerate"
    )]
    Bench(Bench),
    /// Serve an editor, on standard input and output
    Lsp {
        /// Run one check for the server
        #[arg(long, hide = true)]
        worker: bool,
        /// What some editors pass; there is no other channel
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(seraph completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Style {
    /// FILE:LINE:COLUMN
    Plain,
    /// As the OCaml compiler writes them, for dune and editors
    Ocaml,
}

#[derive(Args)]
pub struct Common {
    /// A .toml, .ml, .mli or .mls file, a folder of modules, or - for TOML on standard input
    pub spec: PathBuf,
    /// Print one JSON report instead of text
    #[arg(long)]
    pub json: bool,
    /// How places are written in text
    #[arg(long, default_value = "plain")]
    pub format: Style,
    /// Work on this function or lemma of an .ml file alone
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// Give up after this long [default: 120]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Give up at this much memory, such as 512M or 2G [default: 4G]
    #[arg(long, alias = "max_memory", value_name = "SIZE", value_parser = memory)]
    max_memory: Option<u64>,
    /// Threads to use; the answer is the same for any number [default: all cores]
    #[arg(long, short, value_name = "N", value_parser = positive)]
    jobs: Option<usize>,
    /// Trace candidates; twice for searches and lemmas, three times for queries
    #[arg(short, long, action = ArgAction::Count)]
    pub verbose: u8,
}

#[derive(Args)]
pub struct Proof {
    /// Accept only a proof, and exit 3 without one
    #[arg(long)]
    require_proof: bool,
    /// Take an int to have 63 bits, and overflow to be a fault
    #[arg(long)]
    machine_integers: bool,
    /// Write the proof as SMT-LIB files with an index
    #[arg(long, value_name = "DIR")]
    pub certificate: Option<PathBuf>,
}

#[derive(Args, Clone, Copy, Default)]
pub struct Change {
    /// Put the result back into the .ml file
    #[arg(long)]
    pub write: bool,
    /// Print a unified diff instead of the whole .ml file
    #[arg(long)]
    pub diff: bool,
}

#[derive(Args)]
pub struct Synth {
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub change: Change,
    /// Fill the holes of this OCaml file, for a TOML spec
    #[arg(long, value_name = "PROGRAM")]
    pub from: Option<PathBuf>,
    /// Ask for the result of each call that the examples leave open
    #[arg(long, conflicts_with_all = ["json", "from"])]
    pub ask: bool,
    /// The language of the program [default: ocaml, or mls for an .mls problem]
    #[arg(long, value_name = "LANGUAGE")]
    emit: Option<Language>,
    /// Write the program to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// List up to N programs that behave differently
    #[arg(long, value_name = "N", value_parser = positive)]
    solutions: Option<usize>,
    /// The largest cost of a program [default: 80]
    #[arg(long, alias = "max_size", value_name = "N")]
    max_size: Option<u32>,
    #[command(flatten)]
    pub proof: Proof,
    /// Tell the story of the run on standard error
    #[arg(long)]
    explain: bool,
    /// Draw the accepting run of the automaton for Graphviz
    #[arg(long, value_name = "FILE")]
    pub dot: Option<PathBuf>,
    /// How to follow up an angelic program that fails
    #[arg(long, default_value = "strengthen")]
    strategy: Strategy,
    /// Send every SAT check to Z3, bypassing constant folding
    #[arg(long)]
    z3_always: bool,
}

#[derive(Args)]
pub struct Bench {
    /// Specs, or folders to search for them
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// The limit for each spec
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    pub timeout: Duration,
    /// Threads for each spec [default: all cores]
    #[arg(long, short, value_name = "N", value_parser = positive)]
    pub jobs: Option<usize>,
    /// Print one line of JSON for each spec instead of a table
    #[arg(long)]
    pub json: bool,
    /// Run only the I-th of N equal parts, counting from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,
    /// More flags for `seraph synth`
    #[arg(last = true, value_name = "FLAGS")]
    pub flags: Vec<String>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse::<f64>()
        .ok()
        .filter(|&seconds| seconds > 0.0)
        .ok_or("expected a positive number of seconds")?;
    Ok(Duration::from_secs_f64(seconds.min(1e9)))
}

fn memory(text: &str) -> Result<u64, &'static str> {
    parse_memory(text).ok_or("expected a size such as 512M or 2G")
}

fn positive(text: &str) -> Result<usize, &'static str> {
    text.parse()
        .ok()
        .filter(|&number| number > 0)
        .ok_or("expected a whole number, 1 or more")
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parts = text
        .split_once('/')
        .and_then(|(index, count)| positive(index).ok().zip(positive(count).ok()));
    parts
        .filter(|(index, count)| index <= count)
        .ok_or("expected I/N with I from 1 to N, such as 2/4")
}

impl Common {
    pub fn options(&self) -> Options {
        Options {
            timeout: self.timeout,
            max_memory: self.max_memory,
            jobs: self.jobs,
            function: self.function.clone(),
            ..Options::default()
        }
    }
}

impl Proof {
    pub fn options(&self, common: &Common) -> Options {
        Options {
            require_proof: self.require_proof,
            machine_integers: self.machine_integers,
            certificate: self.certificate.is_some(),
            ..common.options()
        }
    }
}

impl Synth {
    pub fn options(&self) -> Options {
        let Synth {
            emit: language,
            solutions,
            max_size,
            explain,
            strategy,
            z3_always,
            ..
        } = *self;
        Options {
            language,
            solutions,
            max_size,
            explain,
            strategy,
            z3_always,
            dot: self.dot.is_some(),
            ..self.proof.options(&self.common)
        }
    }
}
