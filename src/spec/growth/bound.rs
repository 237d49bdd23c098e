//! An upper bound on a function's steps, read off its recursion.
//!
//! A function whose recursive calls go to disjoint parts of one parameter runs its body once for
//! each node of that parameter. So its degree is one more than that of its body.

use rustc_hash::FxHashMap;

use crate::lang::{CallGraph, Definitions, Expr, ExprKind, FuncId, Pattern, Var};

/// The position of a parameter, and then the fields that lead to a part of it.
type Path = Vec<usize>;

/// `d` such that `func` takes `O(n^d)` steps on inputs of size `n`, if its recursion shows one.
pub fn degree(defs: &Definitions, graph: &CallGraph, func: FuncId) -> Option<u32> {
    let params = &defs[func].params;
    let analyse = |descending: Option<usize>| {
        let is_input = |&(position, &param): &(usize, &Var)| {
            descending == Some(position) || is_passed_on(defs, func, position, param)
        };
        let inputs = params.iter().enumerate().filter(is_input);
        let mut walk = Walk {
            defs,
            graph,
            func,
            descending,
            paths: inputs.map(|(at, &param)| (param, vec![at])).collect(),
            degree: 0,
        };
        walk.recursive_arguments(&defs[func].body)?;
        Some(walk.degree + u32::from(descending.is_some()))
    };
    match graph.cycle(func).len() {
        0 => analyse(None),
        1 => (0..params.len()).filter_map(|at| analyse(Some(at))).min(),
        _ => None,
    }
}

/// Whether every recursive call leaves this parameter as it is.
fn is_passed_on(defs: &Definitions, func: FuncId, position: usize, param: Var) -> bool {
    !defs[func].body.contains(&|expr| {
        let argument = || expr.children().get(position).and_then(|arg| arg.as_var());
        expr.callee() == Some(func) && argument() != Some(param)
    })
}

struct Walk<'a> {
    defs: &'a Definitions,
    graph: &'a CallGraph,
    func: FuncId,
    descending: Option<usize>,
    /// The variables that hold parts of the input.
    paths: FxHashMap<Var, Path>,
    /// Of the body, without its recursive calls.
    degree: u32,
}

impl Walk<'_> {
    fn path(&self, expr: &Expr) -> Option<Path> {
        self.paths.get(&expr.as_var()?).cloned()
    }

    /// The parts that `expr` may recurse on. `None` if one run may recurse on a part twice, or may
    /// do work that has no known bound.
    fn recursive_arguments(&mut self, expr: &Expr) -> Option<Vec<Path>> {
        if let ExprKind::Match(subject, arms) = &expr.kind {
            let mut before = self.recursive_arguments(subject)?;
            let mut alternatives = Vec::new();
            for arm in arms {
                self.bind_to(&arm.pattern, subject);
                if let Some(guard) = &arm.guard {
                    before = disjoint(before, self.recursive_arguments(guard)?)?;
                }
                alternatives.extend(self.recursive_arguments(&arm.body)?);
            }
            return disjoint(before, alternatives);
        }
        let own = self.own_work(expr)?;
        expr.children().into_iter().try_fold(own, |found, child| {
            disjoint(found, self.recursive_arguments(child)?)
        })
    }

    /// Like [`Walk::recursive_arguments`], for the root of `expr` alone.
    fn own_work(&mut self, expr: &Expr) -> Option<Vec<Path>> {
        let (degree, operands) = match &expr.kind {
            ExprKind::Call(callee, args) if *callee == self.func => {
                let path = self.path(&args[self.descending?])?;
                return (path.len() > 1 && Some(path[0]) == self.descending).then(|| vec![path]);
            }
            ExprKind::Call(callee, args) => (degree(self.defs, self.graph, *callee)?, &args[..]),
            ExprKind::Prim(_, args) => {
                let parts = self.defs.parts(&args[0].ty);
                let is_large = parts.iter().any(|ty| self.defs.is_recursive(ty));
                (u32::from(is_large), &args[..])
            }
            ExprKind::Var(_) | ExprKind::Int(_) | ExprKind::Ctor(..) | ExprKind::Field(..) => {
                (0, &[][..])
            }
            ExprKind::Match(..)
            | ExprKind::Closure(..)
            | ExprKind::Apply(..)
            | ExprKind::Quantified(..)
            | ExprKind::Unwritten => return None,
        };
        self.degree = self.degree.max(degree);
        // A value that the program has built may be larger than its input.
        let is_bounded = degree == 0 || operands.iter().all(|arg| self.path(arg).is_some());
        is_bounded.then(Vec::new)
    }

    fn bind_to(&mut self, pattern: &Pattern, subject: &Expr) {
        if let (Pattern::Ctor(_, fields), ExprKind::Ctor(_, items)) = (pattern, &subject.kind) {
            for (field, item) in fields.iter().zip(items) {
                self.bind_to(field, item);
            }
        } else if let Some(path) = self.path(subject) {
            self.bind(pattern, path);
        }
    }

    fn bind(&mut self, pattern: &Pattern, path: Path) {
        match pattern {
            Pattern::Bind(var, inner) => {
                self.paths.insert(*var, path.clone());
                self.bind(inner, path);
            }
            Pattern::Ctor(_, fields) => {
                for (index, field) in fields.iter().enumerate() {
                    self.bind(field, [&path[..], &[index]].concat());
                }
            }
            // The variables of an or-pattern have no one place.
            Pattern::Any | Pattern::Int(_) | Pattern::Or(_) => {}
        }
    }
}

/// Both lists together, unless a part in one holds a part in the other.
fn disjoint(first: Vec<Path>, second: Vec<Path>) -> Option<Vec<Path>> {
    let overlaps = |a: &Path| second.iter().any(|b| a.starts_with(b) || b.starts_with(a));
    (!first.iter().any(overlaps)).then(|| [first, second].concat())
}
