//! A hash of what a claim means, which edits of other code, of comments and of layout leave alone.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;

use indexmap::IndexSet;

use super::messages::Fingerprint;
use crate::lang::{Definitions, Expr, ExprKind, FuncId, Origin, Pattern, Ty, TypeNames};
use crate::spec::{Fact, Problem};

/// `premises` are those of the earlier claims that its proof may use.
pub fn fingerprint(problem: &Problem, premises: &[Fingerprint]) -> Fingerprint {
    let mut walk = Walk {
        defs: &problem.defs,
        funcs: IndexSet::from([problem.target]),
        types: IndexSet::new(),
        hasher: DefaultHasher::new(),
    };
    (
        premises,
        format!(
            "{:?}",
            (
                problem.totality,
                problem.demands,
                problem.has_machine_integers
            )
        ),
    )
        .hash(&mut walk.hasher);
    for clause in &problem.clauses {
        (clause.kind, &clause.text).hash(&mut walk.hasher);
        walk.funcs.insert(clause.formula);
    }
    walk.funcs
        .extend(problem.facts.iter().flat_map(Fact::functions));
    let mut next = 0;
    while let Some(&func) = walk.funcs.get_index(next) {
        walk.function(func);
        next += 1;
    }
    walk.declarations();
    walk.hasher.finish()
}

/// Functions and types are numbered as they are met, since their ids move with every edit.
struct Walk<'a> {
    defs: &'a Definitions,
    funcs: IndexSet<FuncId>,
    types: IndexSet<Ty>,
    hasher: DefaultHasher,
}

impl Walk<'_> {
    fn function(&mut self, id: FuncId) {
        let func = &self.defs[id];
        func.name.hash(&mut self.hasher);
        if func.origin == Origin::Library {
            return;
        }
        for &param in &func.params {
            (param, &func.local(param).name).hash(&mut self.hasher);
        }
        TypeNames::default()
            .show(self.defs, &func.ty())
            .hash(&mut self.hasher);
        self.types.insert(func.ty().at_int());
        self.funcs.extend(&func.variants);
        func.body.visit(&mut |expr| self.node(expr));
    }

    fn node(&mut self, expr: &Expr) {
        let hasher = &mut self.hasher;
        let callee = expr.callee().map(|func| self.funcs.insert_full(func).0);
        let ty = self.types.insert_full(expr.ty.at_int()).0;
        (discriminant(&expr.kind), expr.children().len(), callee, ty).hash(hasher);
        match &expr.kind {
            ExprKind::Var(var) => var.hash(hasher),
            ExprKind::Int(number) => number.hash(hasher),
            ExprKind::Ctor(ctor, _) => self.defs[*ctor].name.hash(hasher),
            ExprKind::Field(_, _, position) => position.hash(hasher),
            ExprKind::Prim(prim, _) => prim.hash(hasher),
            ExprKind::Quantified(quantifier, var, _) => {
                (discriminant(quantifier), var).hash(hasher)
            }
            ExprKind::Match(_, arms) => {
                for arm in arms {
                    arm.guard.is_some().hash(&mut self.hasher);
                    self.pattern(&arm.pattern);
                }
            }
            ExprKind::Call(..)
            | ExprKind::Closure(..)
            | ExprKind::Apply(..)
            | ExprKind::Unwritten => {}
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        let hasher = &mut self.hasher;
        (discriminant(pattern), pattern.children().len()).hash(hasher);
        match pattern {
            Pattern::Bind(var, _) => var.hash(hasher),
            Pattern::Int(number) => number.hash(hasher),
            Pattern::Ctor(ctor, _) => self.defs[*ctor].name.hash(hasher),
            Pattern::Any | Pattern::Or(_) => {}
        }
        pattern
            .children()
            .iter()
            .for_each(|inner| self.pattern(inner));
    }

    fn declarations(&mut self) {
        let defs = self.defs;
        let parts: IndexSet<Ty> = self.types.iter().flat_map(|ty| defs.parts(ty)).collect();
        let mut names = TypeNames::default();
        for ty in &parts {
            names.show(defs, ty).hash(&mut self.hasher);
            for (ctor, fields) in defs.variants(ty) {
                let fields = names.show(defs, &Ty::tuple(fields));
                (&defs[ctor].name, &defs[ctor].labels, fields).hash(&mut self.hasher);
            }
        }
    }
}
