//! The terms for one site in order of cost, one for each vector of values.
//!
//! A column is an environment in which a test reaches the site, or a random one. The random ones
//! keep apart terms that only the fault makes equal, such as `x` and `total + x` while `total`
//! stays zero.

use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

use fastrand::Rng;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::grammar::Grammar;
use super::outline::Site;
use super::production::{Operation, Production};
use super::runner::{Environment, Runner};
use crate::lang::{Args, Definitions, Expr, Machine, Ty, Value};

const PROBES: usize = 3;
const PROBE_SCALE: u32 = 4;
/// Random values of each type.
const POOL: usize = 16;
const STEPS: u64 = 2_000;
/// So many steps of the evaluator count as much work as one term.
const STEPS_PER_TERM: u64 = 400;

pub type TermId = usize;

pub struct Term {
    production: Rc<Production>,
    args: SmallVec<[TermId; 3]>,
    /// [`Value::BOTTOM`] where it has none, and [`Value::UNKNOWN`] where only a run with the patch
    /// can tell.
    pub values: Rc<[Value]>,
    pub cost: u32,
    pub surcharge: u32,
    pub kept: u32,
    pub is_recursive: bool,
}

/// The terms of one type.
struct Terms {
    productions: Vec<Rc<Production>>,
    /// By cost.
    layers: Vec<Rc<[TermId]>>,
    seen: FxHashSet<(bool, Rc<[Value]>)>,
    random: Vec<Value>,
}

pub struct Bank<'a> {
    grammar: Grammar<'a>,
    site: &'a Site,
    columns: Vec<Environment>,
    pub terms: Vec<Term>,
    by_type: IndexMap<Ty, Terms, FxBuildHasher>,
    calls: FxHashMap<(crate::lang::FuncId, Args), Option<Value>>,
    /// How many more terms may be tried.
    pub budget: i64,
}

impl<'a> Bank<'a> {
    pub fn new(
        grammar: Grammar<'a>,
        site: &'a Site,
        visits: &[Environment],
        runner: &mut Runner,
    ) -> Bank<'a> {
        let mut columns = visits.to_vec();
        let types = site.frame().into_iter();
        let types = types.map(|var| grammar.at_site(runner.outline.type_of(site, var)));
        let types: Vec<Ty> = types.collect();
        let mut rng = Rng::with_seed(1);
        for _ in 0..PROBES {
            let random = |ty| random(&mut runner.machine, ty, &mut rng);
            let values: Args = types.iter().map(random).collect();
            columns.push(runner.machine.store.tuple(&values));
        }
        Bank {
            grammar,
            site,
            columns,
            terms: Vec::new(),
            by_type: IndexMap::default(),
            calls: FxHashMap::default(),
            budget: 0,
        }
    }

    pub fn expr(&self, defs: &Definitions, id: TermId) -> Expr {
        let term = &self.terms[id];
        let args = term.args.iter().map(|&arg| self.expr(defs, arg)).collect();
        term.production.applied(defs, args)
    }

    /// Those that have been built, the cheapest first.
    pub fn all(&self, ty: &Ty) -> Vec<TermId> {
        let layers = self.by_type.get(ty).into_iter().flat_map(|it| &it.layers);
        layers.flat_map(|layer| layer.iter().copied()).collect()
    }

    /// The terms of exactly this cost, or as many as the budget allows. The open site must have its
    /// old code.
    pub fn layer(&mut self, runner: &mut Runner, ty: &Ty, cost: u32) -> Rc<[TermId]> {
        let sort = self.by_type.get_index_of(ty).unwrap_or_else(|| {
            let terms = Terms {
                productions: self
                    .grammar
                    .productions(ty)
                    .into_iter()
                    .map(Rc::new)
                    .collect(),
                layers: vec![Rc::new([])],
                seen: FxHashSet::default(),
                random: Vec::new(),
            };
            self.by_type.insert_full(ty.clone(), terms).0
        });
        while self.by_type[sort].layers.len() <= cost as usize {
            let cost = self.by_type[sort].layers.len() as u32;
            let mut layer = Vec::new();
            for production in self.by_type[sort].productions.clone() {
                if let Some(left) = cost.checked_sub(production.cost) {
                    let mut add = |bank: &mut Bank, runner: &mut Runner, args: &[TermId]| {
                        layer.extend(bank.add(runner, sort, &production, args, cost));
                    };
                    self.choose(runner, &production.params, left, &mut Vec::new(), &mut add);
                }
            }
            self.by_type[sort].layers.push(layer.into());
        }
        self.by_type[sort].layers[cost as usize].clone()
    }

    /// Calls `found` with each list of arguments that costs exactly `left` more than `chosen`.
    fn choose(
        &mut self,
        runner: &mut Runner,
        params: &[Ty],
        left: u32,
        chosen: &mut Vec<TermId>,
        found: &mut dyn FnMut(&mut Bank, &mut Runner, &[TermId]),
    ) {
        let Some((param, rest)) = params.split_first() else {
            if left == 0 {
                found(self, runner, chosen);
            }
            return;
        };
        let least = if rest.is_empty() { left.max(1) } else { 1 };
        for cost in least..=left.saturating_sub(rest.len() as u32) {
            for &term in self.layer(runner, param, cost).iter() {
                if self.budget <= 0 {
                    return;
                }
                chosen.push(term);
                self.choose(runner, rest, left - cost, chosen, found);
                chosen.pop();
            }
        }
    }

    fn add(
        &mut self,
        runner: &mut Runner,
        sort: usize,
        production: &Rc<Production>,
        args: &[TermId],
        cost: u32,
    ) -> Option<TermId> {
        let before = runner.machine.steps;
        let values: Rc<[Value]> = self.values(runner, sort, production, args).into();
        self.budget -= 1 + ((runner.machine.steps - before) / STEPS_PER_TERM) as i64;
        let operands = args.iter().map(|&arg| &self.terms[arg]);
        let is_recursive = production.is_recursive || operands.clone().any(|it| it.is_recursive);
        let surcharge = production.surcharge + operands.clone().map(|it| it.surcharge).sum::<u32>();
        let kept = production.kept + operands.map(|it| it.kept).sum::<u32>();
        let tested = &values[..values.len() - PROBES];
        let is_useless = tested.iter().all(|&value| value == Value::BOTTOM);
        if is_useless
            || !self.by_type[sort]
                .seen
                .insert((is_recursive, values.clone()))
        {
            return None;
        }
        self.terms.push(Term {
            production: production.clone(),
            args: args.into(),
            values,
            cost,
            surcharge,
            kept,
            is_recursive,
        });
        Some(self.terms.len() - 1)
    }

    fn values(
        &mut self,
        runner: &mut Runner,
        sort: usize,
        production: &Production,
        args: &[TermId],
    ) -> Vec<Value> {
        let first_probe = self.columns.len() - PROBES;
        let leaf = match &production.operation {
            Operation::Leaf(expr) if expr.as_var().is_none() => {
                runner.evaluate(self.site, expr, &self.columns, STEPS)
            }
            _ => Vec::new(),
        };
        let unique = self.terms.len();
        let value = |column: usize| {
            let operand = |&arg: &TermId| self.terms[arg].values[column];
            let operands: Args = args.iter().map(operand).collect();
            let is_stale = production.is_recursive && !production.result.is_function();
            if is_stale && column >= first_probe {
                let head = match &production.operation {
                    Operation::Call(func, _) => func.0 as usize,
                    _ => unique,
                };
                return self.arbitrary(&mut runner.machine, sort, (head, column, operands));
            }
            let value = (leaf.get(column).copied())
                .unwrap_or_else(|| self.apply(&mut runner.machine, production, column, operands));
            value.unwrap_or(if is_stale {
                Value::UNKNOWN
            } else {
                Value::BOTTOM
            })
        };
        (0..first_probe + PROBES).map(value).collect()
    }

    /// A random value that depends only on `key`.
    fn arbitrary(&mut self, machine: &mut Machine, sort: usize, key: impl Hash) -> Value {
        let Some((ty, terms)) = self.by_type.get_index_mut(sort) else {
            return Value::UNKNOWN;
        };
        if terms.random.is_empty() {
            let mut rng = Rng::with_seed(2);
            terms.random = (0..POOL).map(|_| random(machine, ty, &mut rng)).collect();
        }
        terms.random[Rng::with_seed(FxBuildHasher.hash_one(key)).usize(..POOL)]
    }

    fn variable(&self, machine: &Machine, expr: &Expr, column: usize) -> Option<Value> {
        let variables = &self.site.scope().variables;
        let position = variables
            .iter()
            .position(|it| Some(it.var) == expr.as_var())?;
        machine
            .store
            .children(self.columns[column])
            .get(position)
            .copied()
    }

    /// `None` if the evaluation fails.
    fn apply(
        &mut self,
        machine: &mut Machine,
        production: &Production,
        column: usize,
        operands: Args,
    ) -> Option<Value> {
        if let Operation::Prim(prim) = production.operation
            && let Some(shortcut) = prim.short_circuit().filter(|it| it.on == operands[0])
        {
            return Some(shortcut.gives);
        }
        if let Some(&missing) =
            (operands.iter()).find(|it| matches!(**it, Value::BOTTOM | Value::UNKNOWN))
        {
            return Some(missing);
        }
        match &production.operation {
            Operation::Leaf(expr) => self.variable(machine, expr, column),
            Operation::Ctor(ctor) => Some(machine.store.ctor(*ctor, &operands)),
            Operation::Field(_, index) => machine.store.children(operands[0]).get(*index).copied(),
            Operation::Prim(prim) => prim.apply(&mut machine.store, &operands).ok(),
            Operation::Apply => machine.apply(operands[0], &operands[1..], STEPS).ok(),
            Operation::Call(func, captured) => {
                let captured = captured.iter().map(|it| self.variable(machine, it, column));
                let all: Args = captured
                    .chain(operands.into_iter().map(Some))
                    .collect::<Option<_>>()?;
                let call = |(func, all): &(_, Args)| machine.call(*func, all, STEPS).ok();
                *self.calls.entry((*func, all)).or_insert_with_key(call)
            }
        }
    }
}

fn random(machine: &mut Machine, ty: &Ty, rng: &mut Rng) -> Value {
    machine.random(&ty.at_int(), PROBE_SCALE, rng)
}
