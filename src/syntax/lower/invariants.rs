//! Type invariants as clauses: each is assumed of every input, and claimed of every result.
//! Quantifiers range over the values that keep them.

use crate::lang::{
    CtorId, DataId, Definitions, Derived, Expr, ExprKind, Func, FuncId, Origin, Prim, Quantifier,
    Ty, specialise_quantifiers,
};
use crate::spec::{Clause, ClauseKind};

pub struct Invariants<'a>(Vec<(&'a (DataId, Clause), Derived)>);

impl<'a> Invariants<'a> {
    pub fn new(invariants: &'a [(DataId, Clause)]) -> Invariants<'a> {
        Invariants(
            invariants
                .iter()
                .map(|it| (it, Derived::default()))
                .collect(),
        )
    }

    /// For each invariant that these values have in them, the formula that they all keep it.
    fn of_values(&mut self, defs: &mut Definitions, values: &[Expr]) -> Vec<(&'a Clause, Expr)> {
        let mut formulas = Vec::new();
        for ((data, clause), derived) in &mut self.0 {
            let rule = |_: &Definitions, value: &Expr| {
                let holds = || Expr::call(clause.formula, vec![value.clone()], Ty::bool());
                value.ty.is_data(*data).then(holds)
            };
            let each = values
                .iter()
                .map(|value| derived.everywhere(defs, &rule, value.clone()));
            formulas.push((clause, Expr::all(each)));
        }
        formulas.retain(|(_, formula)| !formula.is_ctor(CtorId::TRUE));
        formulas
    }

    fn of_all(&mut self, defs: &mut Definitions, values: &[Expr]) -> Option<Expr> {
        let formulas = self.of_values(defs, values);
        (!formulas.is_empty()).then(|| Expr::all(formulas.into_iter().map(|(_, formula)| formula)))
    }

    /// The contract of `func` with the invariants of its parameters and of its result.
    pub fn around(
        &mut self,
        defs: &mut Definitions,
        func: FuncId,
        clauses: &[Clause],
    ) -> Vec<Clause> {
        let own = defs[func].clone();
        let mut locals = Vec::new();
        let param = |local: crate::lang::Local| Expr::new_local(&mut locals, local.name, &local.ty);
        let params: Vec<Expr> = own.param_locals().into_iter().map(param).collect();
        let before = locals.clone();
        let result = [Expr::new_local(
            &mut locals,
            "result".to_owned(),
            &own.body.ty,
        )];
        let mut all = Vec::new();
        for (kind, locals, values) in [
            (ClauseKind::Pre, before, &params[..]),
            (ClauseKind::Post, locals, &result),
        ] {
            for (invariant, body) in self.of_values(defs, values) {
                let formula = Func {
                    is_ghost: true,
                    span: invariant.span,
                    ..Func::new(
                        "the contract",
                        Origin::User,
                        locals.len(),
                        locals.clone(),
                        body,
                    )
                };
                all.push(Clause {
                    kind,
                    formula: defs.add_func(formula),
                    text: format!("invariant {}", invariant.text),
                    span: invariant.span,
                });
            }
            all.extend(clauses.iter().filter(|clause| clause.kind == kind).cloned());
        }
        all
    }

    /// Makes a lemma or an axiom say nothing of values that break an invariant.
    pub fn restrict_parameters(&mut self, defs: &mut Definitions, formula: FuncId) {
        let own = defs[formula].clone();
        if let Some(holds) = self.of_all(defs, &own.param_exprs()) {
            let body = Expr::test(Prim::Implies, holds, own.body.clone());
            defs.replace_func(formula, Func { body, ..own });
        }
    }

    pub fn restrict_quantifiers(&mut self, defs: &mut Definitions) {
        let count = if self.0.is_empty() {
            0
        } else {
            defs.funcs.len() as u32
        };
        for id in (0..count).map(FuncId) {
            if defs[id].faster.is_some() || !defs[id].has_quantifier() {
                continue;
            }
            let mut own = defs[id].clone();
            let locals = own.locals.clone();
            own.body.rewrite(&mut |expr| {
                if let ExprKind::Quantified(quantifier, var, body) = &mut expr.kind
                    && let Some(holds) =
                        self.of_all(defs, &[Expr::var(*var, locals[var.index()].ty.clone())])
                {
                    let connective = if *quantifier == Quantifier::Forall {
                        Prim::Implies
                    } else {
                        Prim::And
                    };
                    **body = Expr::test(connective, holds, (**body).clone());
                }
            });
            defs.replace_func(id, own);
        }
    }

    /// The invariant of a polymorphic type may have a quantifier over its parameter.
    pub fn finish(self, defs: &mut Definitions, formulas: &[FuncId]) {
        if !self.0.is_empty() {
            self.0.iter().for_each(|(_, derived)| derived.finish(defs));
            specialise_quantifiers(defs, formulas);
        }
    }
}
