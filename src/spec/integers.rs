//! OCaml's 63-bit integers, in terms of unbounded ones. Formulas keep exact arithmetic.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Clause, ClauseKind, Problem, Totality};
use crate::lang::{CtorId, Definitions, Derived, Expr, ExprKind, Func, FuncId, Origin, Prim, Ty};

const MAX_INT: i64 = (1 << 62) - 1;
/// No list or tree has more nodes than this, since each takes memory.
const MAX_NODES: i64 = 1 << 56;
/// The functions of the library whose results may not fit, although their arguments do.
const ARITHMETIC: [&str; 14] = [
    "abs",
    "succ",
    "pred",
    "~-",
    "lsl",
    "Int.neg",
    "Int.add",
    "Int.sub",
    "Int.mul",
    "Int.div",
    "Int.succ",
    "Int.pred",
    "Int.abs",
    "Int.shift_left",
];

fn is_users(func: &Func) -> bool {
    matches!(func.origin, Origin::User | Origin::Lambda { .. })
}

fn may_overflow(defs: &Definitions, expr: &Expr) -> bool {
    let is_arithmetic = |prim: Prim| prim.is_arithmetic() && prim != Prim::Mod;
    match (&expr.kind, expr.callee().map(|func| &defs[func])) {
        (ExprKind::Prim(prim, _), _) => is_arithmetic(*prim),
        (
            _,
            Some(Func {
                origin: Origin::Operator(prim),
                ..
            }),
        ) => is_arithmetic(*prim),
        (_, Some(func)) => {
            func.origin == Origin::Library && ARITHMETIC.contains(&func.name.as_str())
        }
        (_, None) => false,
    }
}

/// The user's own functions that the roots can call, the roots among them.
fn own_below(defs: &Definitions, roots: impl IntoIterator<Item = FuncId>) -> IndexSet<FuncId> {
    let mut found: IndexSet<FuncId> = roots.into_iter().collect();
    let mut next = 0;
    while let Some(&func) = found.get_index(next) {
        found.extend(
            defs.callees(func)
                .iter()
                .filter(|&&callee| is_users(&defs[callee])),
        );
        next += 1;
    }
    found
}

/// Passes each result of arithmetic in the code below the roots through a function of the library.
fn adjust_arithmetic(defs: &mut Definitions, roots: Vec<FuncId>, adjuster: &str) {
    let Some(adjuster) = defs.built_in(adjuster) else {
        return;
    };
    let adjusted = |expr: Expr| Expr::call(adjuster, vec![expr], Ty::int());
    let mut wrappers = FxHashMap::default();
    for id in own_below(defs, roots) {
        let mut func = defs[id].clone();
        if func.is_ghost {
            continue;
        }
        func.body.rewrite(&mut |expr| {
            if !may_overflow(defs, expr) {
                return;
            }
            let ExprKind::Closure(operator, _) = &mut expr.kind else {
                return *expr = adjusted(expr.clone());
            };
            *operator = *wrappers.entry(*operator).or_insert_with(|| {
                let own = defs[*operator].clone();
                let body = adjusted(Expr::call(*operator, own.param_exprs(), Ty::int()));
                defs.add_func(Func {
                    origin: Origin::Lambda { captures: 0 },
                    body,
                    ..own
                })
            });
        });
        defs.replace_func(id, func);
    }
}

/// The precondition that the inputs exist in OCaml, unless all do.
fn representable(defs: &mut Definitions, derived: &mut Derived, target: FuncId) -> Option<Clause> {
    let at_most = |a, b| Expr::test(Prim::Le, a, b);
    let rule = |_: &Definitions, value: &Expr| {
        let bounds = [
            at_most(Expr::integer(-MAX_INT - 1), value.clone()),
            at_most(value.clone(), Expr::integer(MAX_INT)),
        ];
        value.ty.is_int().then(|| Expr::all(bounds))
    };
    let own = defs[target].clone();
    let mut parts = Vec::new();
    for param in own.param_exprs() {
        parts.push(derived.everywhere(defs, &rule, param.clone()));
        let size = derived.size(defs, param);
        parts.extend(
            size.callee()
                .map(|_| at_most(size, Expr::integer(MAX_NODES))),
        );
    }
    let body = Some(Expr::all(parts)).filter(|body| !body.is_ctor(CtorId::TRUE))?;
    let formula = defs.add_func(Func {
        params: own.params,
        locals: own.locals,
        is_ghost: true,
        ..Func::new("the contract", Origin::User, 0, Vec::new(), body)
    });
    Some(Clause {
        kind: ClauseKind::Pre,
        formula,
        text: "the inputs fit the machine".to_owned(),
        span: own.span,
    })
}

/// Problems over the same definitions, with inputs that fit the machine, and with arithmetic in
/// their code that has no value where it overflows.
pub fn with_machine_integers(problems: &[Problem]) -> Vec<Problem> {
    let Some(first) = problems.first() else {
        return Vec::new();
    };
    let mut defs = Definitions::clone(&first.defs);
    let mut derived = Derived::default();
    let mut problems: Vec<Problem> = problems
        .iter()
        .map(|it| it.restricted(&mut defs, &mut derived))
        .collect();
    let roots = problems.iter().map(|problem| problem.target).collect();
    adjust_arithmetic(&mut defs, roots, "fits_helper");
    let defs = Arc::new(defs);
    for problem in &mut problems {
        (problem.defs, problem.has_machine_integers) = (defs.clone(), true);
    }
    problems
}

impl Problem {
    fn restricted(&self, defs: &mut Definitions, derived: &mut Derived) -> Problem {
        let mut problem = self.clone();
        if self.totality != Totality::Unclaimed
            && let Some(clause) = representable(defs, derived, self.target)
        {
            problem.clauses.insert(0, clause);
            problem.totality = Totality::WithinPre;
        }
        problem
    }

    /// The same problem, of only the inputs that OCaml can write.
    pub fn with_representable_inputs(&self) -> Problem {
        let mut defs = Definitions::clone(&self.defs);
        let problem = self.restricted(&mut defs, &mut Derived::default());
        Problem {
            defs: Arc::new(defs),
            ..problem
        }
    }

    /// The same problem, in which the code of the examples wraps around as in OCaml.
    pub fn with_wrapping_examples(&self) -> Problem {
        let mut defs = Definitions::clone(&self.defs);
        let examples = self
            .clauses_of(ClauseKind::Example)
            .map(|(_, clause)| clause.formula);
        adjust_arithmetic(&mut defs, examples.collect(), "wrap_helper");
        Problem {
            defs: Arc::new(defs),
            ..self.clone()
        }
    }

    /// Whether its code or its contract names `max_int` or `min_int`.
    pub fn names_a_bound(&self) -> bool {
        let contract = self
            .clauses
            .iter()
            .filter(|it| matches!(it.kind, ClauseKind::Pre | ClauseKind::Post));
        let own = own_below(
            &self.defs,
            contract.map(|clause| clause.formula).chain([self.target]),
        );
        let mut callees = own.iter().flat_map(|&func| self.defs.callees(func).iter());
        callees.any(|&callee| {
            let name = self.defs[callee].name.trim_start_matches("Int.");
            self.defs[callee].origin == Origin::Library && matches!(name, "max_int" | "min_int")
        })
    }

    /// Whether the code that it is about computes an integer that might not fit the machine.
    pub fn has_arithmetic(&self) -> bool {
        let theorems = self
            .clauses_of(ClauseKind::Property)
            .map(|(_, clause)| clause.formula);
        let mut own = own_below(&self.defs, theorems.chain([self.target]))
            .into_iter()
            .map(|func| &self.defs[func]);
        own.any(|func| !func.is_ghost && func.body.contains(&|expr| may_overflow(&self.defs, expr)))
    }
}
