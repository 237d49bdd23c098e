//! Helpers that the tests share.

use std::path::{Path, PathBuf};
use std::process::Command;

use seraph::internal::{Control, Loaded, Problem, ProofEffort, Prover, Sources};
use seraph::{Options, Report, Source};

pub fn root() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR"))
}

pub fn toml(text: &str) -> Source {
    Source::text("spec.toml", text)
}

pub fn options(set: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    set(&mut options);
    options
}

pub fn synthesize(spec: &str) -> Report {
    seraph::synthesize(&toml(spec), &Options::default())
}

pub fn kinds(report: &Report) -> Vec<&str> {
    report
        .warnings
        .iter()
        .map(|warning| warning.kind.as_str())
        .collect()
}

pub fn load(spec: &str) -> Loaded {
    let mut sources = Sources::default();
    let file = sources.add("spec.toml", spec);
    Loaded::parse(&mut sources, &file, Path::new("spec.toml"))
        .unwrap_or_else(|error| panic!("{}", sources.render(&error)))
}

/// The error's message if either text is refused.
pub fn try_load(spec: &str, program: &str) -> Result<Loaded, String> {
    let mut sources = Sources::default();
    let spec = sources.add("spec.toml", spec);
    let program = sources.add("program.ml", program);
    let loaded = Loaded::parse(&mut sources, &spec, Path::new("spec.toml"));
    loaded
        .and_then(|loaded| loaded.with_program(&program))
        .map_err(|error| error.message)
}

pub fn load_with(spec: &str, program: &str) -> Loaded {
    try_load(spec, program).unwrap_or_else(|message| panic!("{message}\n{program}"))
}

/// Asks the prover alone, without the search for counterexamples that normally stands before it.
pub fn proves(problem: &Problem) -> bool {
    let control = Control::default();
    Prover::new(problem, &control, ProofEffort::MODEST).proves_program()
}

pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Run {
    let output = command.output().unwrap_or_else(|error| {
        panic!("cannot run {command:?}: {error}; `scripts/test` installs the test tools")
    });
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Run {
        code: output.status.code().unwrap_or(-1),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
    }
}

/// A scratch folder to run commands in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Folder {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, program: &str, args: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(args).current_dir(self.0.path());
        command
    }

    pub fn seraph_reading(&self, input: &str, args: &[&str]) -> Run {
        let input = std::fs::File::open(self.write("input", input).path("input")).unwrap();
        run(self
            .command(env!("CARGO_BIN_EXE_seraph"), args)
            .stdin(input))
    }

    pub fn seraph(&self, args: &[&str]) -> Run {
        run(&mut self.command(env!("CARGO_BIN_EXE_seraph"), args))
    }
}

/// Has cvc5 confirm every script of a certificate.
pub fn recheck(certificate: &[(String, String)]) {
    let folder = Folder::new();
    let index = &certificate[0].1;
    for (name, script) in &certificate[1..] {
        assert!(index.contains(name), "the index omits {name}");
        let answer = run(&mut folder
            .write(name, script)
            .command("cvc5", &["--tlimit=60000", name]));
        assert_eq!(answer.stdout.trim(), "unsat", "{name}: {}", answer.stderr);
    }
}
