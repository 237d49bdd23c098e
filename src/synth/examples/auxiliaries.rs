//! Functions of a problem's parameters that a recursion might return beside its result.

use std::rc::Rc;

use super::language::Language;
use super::run::Runner;
use super::scope::Banks;
use super::term::{Op, Term};
use super::{collectors, write};
use crate::lang::{
    Args, DataId, Definitions, Expr, ExprKind, Func, FuncId, Machine, Origin, Prim, Value,
};
use crate::spec::Problem;
use crate::synth::cost;

/// No arithmetic is among them: in place of a sum of two measures, a recursion can return both.
#[rustfmt::skip]
const MEASURES: [&str; 12] = [
    "List.length", "List.rev", "sum_idiom", "product_idiom", "maximum_idiom", "minimum_idiom", "drop_idiom",
    "last_idiom", "item_at_idiom", "prefixes_idiom", "suffixes_idiom", "Option.value",
];
const MAX_COST: u32 = 20;
const MAX_SIZE: u32 = 400;

/// They are made of the components of a problem and of the library, and give one number or truth value.
pub struct Auxiliaries {
    banks: Banks,
    /// The cheapest first.
    terms: Vec<Rc<Term>>,
}

impl Auxiliaries {
    /// No two have the same results on the `inputs`, whose values are in `machine`.
    pub fn new(problem: &Problem, mut machine: Machine, inputs: &[Args], work: u64) -> Auxiliaries {
        let mut language = Language::of_types(problem);
        let collectors = collectors::derive(&mut language, &machine.store);
        machine.redefine(language.problem.defs.clone());
        language.add_constants(&mut machine.store, &[]);
        language
            .constants
            .retain(|constant| constant.cost <= cost::VARIABLE);
        language.add_productions(&collectors);
        let defs = language.problem.defs.clone();
        language.retain_productions(|op| match *op {
            Op::Call(func) => {
                defs[func].origin == Origin::User || MEASURES.contains(&defs[func].name.as_str())
            }
            _ => *op == Op::Prim(Prim::Lt),
        });
        let mut banks = Banks::new(language, Runner::new(machine, MAX_SIZE));
        banks.budget = work;
        let scope = banks.root(inputs, None);
        let is_scalar = |language: &Language, ty| {
            let ty = language.ty(ty);
            ty.is_int()
                || ty.is_bool()
                || ty.is_data(DataId::OPTION) && ty.args()[0].con().is_none()
        };
        let mut entries = banks.terms_where(scope, MAX_COST, is_scalar);
        entries.retain(|entry| {
            entry.values.iter().any(|&value| value != entry.values[0])
                && !entry.values.contains(&Value::BOTTOM)
        });
        let mut terms: Vec<Rc<Term>> = entries.iter().map(|entry| entry.term.clone()).collect();
        terms.retain(|term| !matches!(term.op, Op::Var(_)));
        Auxiliaries { banks, terms }
    }

    pub fn count(&self) -> usize {
        self.terms.len()
    }

    /// In bits.
    pub fn cost(&self, index: usize) -> u32 {
        self.terms[index].cost
    }

    pub fn machine(&mut self) -> &mut Machine {
        &mut self.banks.runner.machine
    }

    pub fn result(&mut self, index: usize, args: &[Value]) -> Value {
        self.banks.runner.result(&self.terms[index], args)
    }

    /// The definitions that the functions need.
    pub fn definitions(&self) -> Definitions {
        self.banks.language.defs().clone()
    }

    /// Adds one of them to `defs`, which extend [`Auxiliaries::definitions`].
    pub fn define(&mut self, index: usize, defs: &mut Definitions) -> FuncId {
        let Banks {
            language, runner, ..
        } = &mut self.banks;
        let term = &self.terms[index];
        let params = language.problem.signature().param_locals();
        let body = Expr::new(ExprKind::Unwritten, language.ty(term.ty).clone());
        let func = defs.add_func(Func::new(
            "the further result",
            Origin::User,
            params.len(),
            params,
            body,
        ));
        let written = write::function(language, &runner.machine.store, defs, func, term);
        defs.replace_func(func, written);
        func
    }
}
