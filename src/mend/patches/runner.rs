//! Runs the tests on a program in which one site is open: to other code, or to the angel.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::outline::{Outline, Site, at_path};
use super::suite::{Score, Suite};
use crate::lang::{
    Args, Definitions, Expr, ExprKind, Fault, Func, FuncId, Machine, Origin, Pattern, Truth, Ty,
    Value,
};
use crate::mend::angel;
use crate::spec::{ClauseKind, Obligation, Problem};

/// Of the environments in which one test reaches one site, the first few and the last are kept.
const ENVIRONMENTS_KEPT: usize = 5;
/// Observing every site takes this many times the steps.
const TRACING_FACTOR: u64 = 8;
const SPEC_STEPS: u64 = 100_000;

#[derive(Clone, Copy)]
pub struct Run {
    pub passes: bool,
    /// What the function gave, for a test of its contract.
    pub output: Option<Result<Value, Fault>>,
    pub score: Score,
}

/// The values of a site's [frame](Site::frame), as one tuple.
pub type Environment = Value;

/// For each test and each site, where the one reaches the other.
pub struct Trace(Vec<Vec<SmallVec<[Environment; 2]>>>);

impl Trace {
    pub fn visits(&self, test: usize, site: usize) -> &[Environment] {
        &self.0[test][site]
    }

    /// The sites that a test reaches.
    pub fn way(&self, test: usize) -> Vec<usize> {
        let sites = 0..self.0[test].len();
        sites
            .filter(|&site| !self.visits(test, site).is_empty())
            .collect()
    }
}

pub struct Runner<'a> {
    pub outline: &'a Outline,
    pub suite: &'a Suite,
    pub machine: Machine,
    /// An unwritten function of an environment.
    angel: FuncId,
    /// What the open site calls.
    patch: FuncId,
    scratch: FuncId,
    open: Option<&'a Site>,
    /// Whether the contract accepts an output. `None` if it runs code that may change.
    verdicts: Option<FxHashMap<(usize, Value), bool>>,
}

impl<'a> Runner<'a> {
    /// `defs` extends those of the outline.
    pub fn new(outline: &'a Outline, mut defs: Definitions, suite: &'a Suite) -> Runner<'a> {
        let [angel, patch, scratch] = [(); 3].map(|()| defs.add_func(angel()));
        let mut machine = Problem {
            defs: Arc::new(defs),
            target: angel,
            ..outline.own_claims().clone()
        }
        .machine();
        machine.store = suite.store.clone();
        let posts = outline.formulas(&[ClauseKind::Post]);
        let is_entangled = (outline.graph.reachable(posts).iter())
            .any(|&func| func == outline.own_claims().target);
        Runner {
            outline,
            suite,
            machine,
            angel,
            patch,
            scratch,
            open: None,
            verdicts: (!is_entangled).then(FxHashMap::default),
        }
    }

    pub fn run(&mut self, test: usize) -> Run {
        let (passes, output) = self.judge(test);
        let test = &self.suite.tests[test];
        let is_changed = test.original.is_some_and(|old| output != Some(Ok(old)));
        let score = Score {
            failing: if passes { 0 } else { test.weight },
            changed: if passes && is_changed { test.weight } else { 0 },
        };
        Run {
            passes,
            output,
            score,
        }
    }

    pub fn run_all(&mut self) -> Vec<Run> {
        let tests = 0..self.suite.tests.len();
        tests.map(|test| self.run(test)).collect()
    }

    fn judge(&mut self, index: usize) -> (bool, Option<Result<Value, Fault>>) {
        let test = &self.suite.tests[index];
        let Some(problem) = self.outline.claims(test.unit) else {
            return (false, None);
        };
        let judge = |machine: &mut Machine, steps| {
            let run = |machine: &mut Machine| problem.judge(machine, test.obligation, &test.args);
            let trial = machine.capped(steps, |machine| machine.guess(run));
            trial.ok().map(|trial| trial.truth != Truth::False)
        };
        if test.obligation != Obligation::Contract {
            return (judge(&mut self.machine, test.steps) == Some(true), None);
        }
        let output = self.machine.call(problem.target, &test.args, test.steps);
        if let (Ok(value), Some((position, wanted))) = (output, test.part) {
            let store = &self.machine.store;
            let own = store
                .children(value)
                .get(position)
                .copied()
                .unwrap_or(value);
            return (store.may_equal(own, wanted), Some(output));
        }
        let is_own = test.unit == self.outline.unit;
        let passes = match (output, self.verdicts.as_mut().filter(|_| is_own)) {
            (Ok(value), Some(verdicts)) if self.machine.unanswered.is_empty() => *verdicts
                .entry((index, value))
                .or_insert_with(|| judge(&mut self.machine, SPEC_STEPS) != Some(false)),
            (Ok(_), _) => judge(&mut self.machine, SPEC_STEPS) != Some(false),
            (Err(fault), _) => {
                fault.is_definite() && judge(&mut self.machine, test.steps) == Some(true)
            }
        };
        (passes, Some(output))
    }

    /// Two outputs that the contract has accepted for a test that used to fail, and that test.
    pub fn two_valid_outputs(&self) -> Option<(usize, [Value; 2])> {
        let verdicts = self.verdicts.as_ref()?.iter();
        let mut valid: Vec<_> = verdicts.filter(|it| *it.1).map(|it| *it.0).collect();
        valid.retain(|&(test, _)| self.suite.tests[test].original.is_none());
        valid.sort_by_key(|&(test, value)| (test, value.id()));
        let pair = valid.windows(2).find(|pair| pair[0].0 == pair[1].0)?;
        Some((pair[0].0, [pair[0].1, pair[1].1]))
    }

    fn variables(&self, site: &Site) -> Vec<Expr> {
        let variable = |var| self.outline.variable(site, var);
        site.frame().into_iter().map(variable).collect()
    }

    /// Runs every test, noting the environment at each site. No site may be open.
    pub fn trace(&mut self) -> Trace {
        let Outline { defs, sites, .. } = self.outline;
        let mut observed: FxHashMap<FuncId, Func> = FxHashMap::default();
        // A site comes after those that hold it, so in reverse no path is disturbed.
        for (index, site) in sites.iter().enumerate().rev() {
            let number = Expr::new(ExprKind::Int(index.into()), Ty::int());
            let visit = Expr::tuple(vec![number, Expr::tuple(self.variables(site))]);
            let report = Expr::call(self.angel, vec![visit], Ty::tuple(Vec::new()));
            let func = (observed.entry(site.func)).or_insert_with(|| defs[site.func].clone());
            let expr = at_path(&mut func.body, &site.path);
            *expr = Expr::binding(Pattern::Any, report, expr.clone());
        }
        let changed: Vec<FuncId> = observed.keys().copied().collect();
        for (id, func) in observed {
            self.machine.replace_func(id, func);
        }
        let tests = 0..self.suite.tests.len();
        let trace = Trace(tests.map(|test| self.observe(test)).collect());
        for id in changed {
            self.machine.replace_func(id, defs[id].clone());
        }
        trace
    }

    fn observe(&mut self, test: usize) -> Vec<SmallVec<[Environment; 2]>> {
        let test = &self.suite.tests[test];
        if let Some(problem) = self.outline.claims(test.unit) {
            let func = problem.binder(test.obligation);
            _ = (self.machine).call(func, &test.args, TRACING_FACTOR * test.steps);
        }
        let mut visits = vec![SmallVec::new(); self.outline.sites.len()];
        for args in self.machine.unanswered.drain(..) {
            if let &[number, environment] = self.machine.store.children(args[0])
                && let Some(known) = number.as_small().map(|site| &mut visits[site as usize])
                && !known.contains(&environment)
            {
                known.truncate(ENVIRONMENTS_KEPT - 1);
                known.push(environment);
            }
        }
        visits
    }

    /// Closes the site that was open. The new one keeps its code until it is given other.
    pub fn open(&mut self, site: &'a Site) {
        let defs = &self.outline.defs;
        if let Some(old) = self.open.replace(site) {
            self.machine.replace_func(old.func, defs[old.func].clone());
        }
        let mut func = defs[site.func].clone();
        let call = Expr::call(self.patch, self.variables(site), site.expr.ty.clone());
        *at_path(&mut func.body, &site.path) = call;
        self.machine.replace_func(site.func, func);
        self.set_code(site.expr.clone());
    }

    fn define(&mut self, id: FuncId, site: &Site, body: Expr) {
        let func = Func {
            params: site.frame(),
            locals: self.outline.defs[site.func].locals.clone(),
            ..Func::new("", Origin::User, 0, Vec::new(), body)
        };
        self.machine.replace_func(id, func);
    }

    pub fn set_code(&mut self, code: Expr) {
        if let Some(site) = self.open {
            self.define(self.patch, site, code);
        }
    }

    /// Whether the test passes when the open site has these values. `None` if that depends on its
    /// value elsewhere.
    pub fn passes_with(
        &mut self,
        test: usize,
        table: impl IntoIterator<Item = (Environment, Value)>,
    ) -> Option<bool> {
        let site = self.open?;
        if self.machine.defs[self.patch].body.callee() != Some(self.angel) {
            let environment = Expr::tuple(self.variables(site));
            let ty = site.expr.ty.clone();
            self.set_code(Expr::call(self.angel, vec![environment], ty));
        }
        let entry = |(environment, value)| (Args::from_slice(&[environment]), value);
        self.machine.assumed.extend(table.into_iter().map(entry));
        let (passes, _) = self.judge(test);
        let is_certain = !passes || self.machine.unanswered.is_empty();
        self.machine.assumed.clear();
        self.machine.unanswered.clear();
        is_certain.then_some(passes)
    }

    /// The value of an expression in the scope of `site`, in each of the environments.
    pub fn evaluate(
        &mut self,
        site: &Site,
        expr: &Expr,
        environments: &[Environment],
        steps: u64,
    ) -> Vec<Option<Value>> {
        self.define(self.scratch, site, expr.clone());
        let value = |&environment: &Environment| {
            let args = Args::from_slice(self.machine.store.children(environment));
            self.machine.call(self.scratch, &args, steps).ok()
        };
        environments.iter().map(value).collect()
    }
}
