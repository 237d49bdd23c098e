//! What the spec says that the function returns, on many small inputs.

use std::sync::Arc;

use indexmap::IndexSet;

use crate::lang::{Args, Machine, Store, Truth, Value};
use crate::smt::{Oracle, Presumption};
use crate::spec::{ClauseKind, Cores, Obligation, Problem};
use crate::verify::Tests;

const INPUTS: usize = 90;
/// A larger input makes every state of a helper's search slow.
const MAX_SIZE: u32 = 24;

pub struct Observations {
    oracle: Oracle,
    pub inputs: IndexSet<Args>,
    /// Whether most inputs have several valid results, so that any one must do.
    is_loose: bool,
    /// Whether any valid result will do, however few inputs have several.
    pub takes_any: bool,
}

impl Observations {
    pub fn new(problem: &Problem, cores: &Cores) -> Observations {
        let oracle = Oracle::new(Arc::new(problem.clone()), false);
        let mut this = Observations {
            inputs: oracle.ground.inputs.iter().cloned().collect(),
            is_loose: false,
            takes_any: false,
            oracle,
        };
        if problem.has(ClauseKind::Post) {
            let mut tests = Tests::new(problem);
            let mut inputs = tests.valid_inputs(problem, Obligation::Contract, INPUTS);
            inputs.extend(tests.inputs(problem.target, INPUTS));
            let store = &tests.machine.store;
            for args in inputs.iter().filter(|args| store.weight(args) <= MAX_SIZE) {
                this.add(store, args);
            }
        }
        this.prepare(None, cores);
        let decided = this
            .inputs
            .clone()
            .iter()
            .filter(|args| this.result(args).is_some())
            .count();
        let valid = this
            .inputs
            .clone()
            .iter()
            .filter(|args| this.oracle.meets_pre(args) != Truth::False)
            .count();
        this.is_loose = 2 * decided < valid;
        this
    }
    /// Works out at once the results of all the inputs and, with a `subject`, those of the inputs with
    /// a list or tree in that position replaced by a part of it.
    pub fn prepare(&mut self, subject: Option<usize>, cores: &Cores) {
        let mut inputs = self.inputs.clone();
        if let Some(position) = subject {
            let Machine { defs, store, .. } = &self.oracle.machine;
            let ty = &self.oracle.problem.tested_types(self.oracle.problem.target)[position];
            for args in &self.inputs {
                for &part in store.children(args[position]) {
                    if store.has_type(defs, part, ty) {
                        let mut smaller = args.clone();
                        smaller[position] = part;
                        inputs.insert(smaller);
                    }
                }
            }
        }
        self.oracle.presume_all(&Vec::from_iter(inputs), cores);
    }

    /// Whether a postcondition leaves the result open on some valid input.
    pub fn has_choices(&mut self) -> bool {
        let oracle = &mut self.oracle;
        oracle.problem.has(ClauseKind::Post)
            && self.inputs.iter().any(|args| {
                oracle.required(args).is_none()
                    && matches!(oracle.presumed(args), Presumption::First(_))
            })
    }

    /// Like [`Observations::result`]. But where `pre` excludes the input, a base case may as well give
    /// the least value.
    pub fn result_of_base(&mut self, args: &Args) -> Option<Value> {
        if self.oracle.meets_pre(args) != Truth::False {
            return self.result(args);
        }
        let ty = self.oracle.problem.result_type().at_int();
        let Machine {
            defs,
            store,
            generator,
            ..
        } = self.machine();
        generator.smallest(defs, store, &ty, 1).pop()
    }

    pub fn meets_pre(&mut self, args: &Args) -> bool {
        self.oracle.meets_pre(args) != Truth::False
    }

    pub fn store(&self) -> &Store {
        &self.oracle.machine.store
    }

    pub fn machine(&mut self) -> &mut Machine {
        &mut self.oracle.machine
    }

    pub fn add(&mut self, store: &Store, args: &Args) {
        let args = self.oracle.machine.store.import_all(store, args);
        self.inputs.insert(args);
    }

    /// The result that the spec forces or, if it is loose, the first that a search finds.
    pub fn result(&mut self, args: &Args) -> Option<Value> {
        if let Some(required) = self.oracle.required(args) {
            return Some(required);
        }
        if !self.oracle.problem.has(ClauseKind::Post) || self.oracle.meets_pre(args) == Truth::False
        {
            return None;
        }
        match self.oracle.presumed(args) {
            Presumption::Only(value) => Some(value),
            Presumption::First(value) if self.is_loose || self.takes_any => Some(value),
            _ => None,
        }
    }
}
