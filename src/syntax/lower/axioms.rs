//! An axiom as several formulas, each with its `forall`s in front. The prover instantiates those.

use crate::lang::{
    CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Local, Prim, Quantifier, Var,
};

/// Predicates are expanded this many deep.
const MAX_DEPTH: u32 = 4;

/// `forall params. premises ==> conclusion`.
#[derive(Clone)]
struct Implication {
    params: Vec<Var>,
    premises: Vec<Expr>,
    conclusion: Expr,
}

struct Splitter<'a> {
    defs: &'a Definitions,
    graph: CallGraph,
    locals: Vec<Local>,
    found: Vec<Implication>,
}

impl Splitter<'_> {
    fn split(&mut self, mut formula: Implication, depth: u32) {
        let with = |conclusion: &Expr, formula: &Implication| Implication {
            conclusion: conclusion.clone(),
            ..formula.clone()
        };
        match formula.conclusion.kind.clone() {
            ExprKind::Prim(Prim::And, sides) => sides
                .iter()
                .for_each(|side| self.split(with(side, &formula), depth)),
            ExprKind::Prim(Prim::Implies, sides) => {
                formula.premises.push(sides[0].clone());
                self.split(with(&sides[1], &formula), depth);
            }
            ExprKind::Quantified(Quantifier::Forall, var, body) => {
                formula.params.push(var);
                self.split(with(&body, &formula), depth);
            }
            ExprKind::Call(func, args) if depth < MAX_DEPTH && self.is_expandable(func, &args) => {
                let body = self.expanded(func, args);
                self.split(with(&body, &formula), depth + 1);
            }
            _ => self.found.push(formula),
        }
    }

    fn is_expandable(&self, func: FuncId, args: &[Expr]) -> bool {
        let is_plain = |arg: &Expr| {
            arg.as_var().is_some() || arg.callee().is_some() && arg.children().is_empty()
        };
        self.defs[func].has_quantifier()
            && !self.graph.is_recursive(func)
            && args.iter().all(is_plain)
    }

    /// The body of a predicate, in which a function argument is called directly.
    fn expanded(&mut self, func: FuncId, args: Vec<Expr>) -> Expr {
        let own = self.defs[func].at_types_of(&args);
        let stand_ins: Vec<Expr> = args
            .iter()
            .map(|arg| Expr::new_local(&mut self.locals, String::new(), &arg.ty))
            .collect();
        let mut body = own.inlined(stand_ins.clone(), &mut self.locals);
        body.rewrite(&mut |expr| {
            if let Some(position) = stand_ins
                .iter()
                .position(|stand_in| stand_in.kind == expr.kind)
            {
                *expr = args[position].clone();
            } else if let ExprKind::Apply(function, given) = &expr.kind
                && let ExprKind::Closure(callee, _) = function.kind
                && function.children().is_empty()
                && self.defs[callee].params.len() == given.len()
            {
                expr.kind = ExprKind::Call(callee, given.clone());
            }
        });
        body
    }
}

/// Formulas that together say what `formula` does.
pub fn as_clauses(defs: &mut Definitions, formula: FuncId) -> Vec<FuncId> {
    let own = defs[formula].clone();
    let mut splitter = Splitter {
        defs,
        graph: CallGraph::new(defs),
        locals: own.locals.to_vec(),
        found: Vec::new(),
    };
    let whole = Implication {
        params: own.params.clone(),
        premises: Vec::new(),
        conclusion: own.body.clone(),
    };
    splitter.split(whole, 0);
    let Splitter { locals, found, .. } = splitter;
    let add = |Implication {
                   mut params,
                   premises,
                   conclusion,
               }| {
        let implies = |conclusion, premise| Expr::test(Prim::Implies, premise, conclusion);
        let body = premises.into_iter().rfold(conclusion, implies);
        // Every type has a value, so a variable that is not used says nothing.
        params.retain(|&param| body.uses(param));
        defs.add_func(Func {
            params,
            body,
            locals: locals.clone().into(),
            ..own.clone()
        })
    };
    found.into_iter().map(add).collect()
}
