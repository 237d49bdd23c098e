//! Copies of polymorphic functions at the types of their calls.
//!
//! Values carry no types, so a quantifier learns its range from the text alone. A function that
//! quantifies over one of its type variables is therefore copied for each type that it is used at.
//! The emitters copy functions too, where a language cannot express their polymorphism.

use rustc_hash::FxHashMap;

use super::{CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Substitution, Ty, TyVar};

impl Func {
    /// The type variables in the ranges of this function's own quantifiers.
    pub fn quantified_type_vars(&self) -> Vec<TyVar> {
        let mut vars = Vec::new();
        self.body.visit(&mut |expr| {
            if let ExprKind::Quantified(_, var, _) = expr.kind {
                self.local(var).ty.collect_vars(&mut vars);
            }
        });
        vars
    }
}

/// One use of a function, at the types that `instance` gives to its own variables.
pub struct Use<'a> {
    pub defs: &'a Definitions,
    pub graph: &'a CallGraph,
    pub caller: FuncId,
    pub callee: FuncId,
    pub instance: &'a Substitution,
}

/// Redirects the calls in `funcs` whose quantifiers depend on the type of the call.
pub fn specialise_quantifiers(defs: &mut Definitions, funcs: &[FuncId]) {
    if defs.may_quantify() {
        specialise(defs, funcs, &|usage| {
            !quantified_below(usage.defs, usage.graph, usage.callee).is_empty()
        });
    }
}

/// Redirects the calls in `funcs` that `needs_copy`, and likewise those in the copies.
pub fn specialise(defs: &mut Definitions, funcs: &[FuncId], needs_copy: &dyn Fn(&Use) -> bool) {
    let mut copies = FxHashMap::default();
    for &func in funcs {
        let mut copier = Copier {
            graph: CallGraph::new(defs),
            defs,
            copies: &mut copies,
            needs_copy,
        };
        let redirected = copier.instantiate(func, &Substitution::default());
        defs.replace_func(func, redirected);
    }
}

fn quantified_below(defs: &Definitions, graph: &CallGraph, root: FuncId) -> Vec<TyVar> {
    graph
        .reachable([root])
        .into_iter()
        .flat_map(|func| defs[func].quantified_type_vars())
        .collect()
}

struct Copier<'a> {
    defs: &'a mut Definitions,
    graph: CallGraph,
    copies: &'a mut FxHashMap<(FuncId, Vec<Ty>), FuncId>,
    needs_copy: &'a dyn Fn(&Use) -> bool,
}

impl Copier<'_> {
    fn instantiate(&mut self, func: FuncId, types: &Substitution) -> Func {
        let mut copy = self.defs[func].at_types(types);
        copy.body
            .rewrite(&mut |expr| self.redirect(func, expr, types));
        copy
    }

    fn redirect(&mut self, caller: FuncId, expr: &mut Expr, outer: &Substitution) {
        let (ExprKind::Call(callee, args) | ExprKind::Closure(callee, args)) = &mut expr.kind
        else {
            return;
        };
        let params: Vec<Ty> = args.iter().map(|arg| arg.ty.clone()).collect();
        let declared = self.defs[*callee].ty();
        let mut own = Substitution::default();
        declared.match_onto(&Ty::function(&params, expr.ty.clone()), &mut own);
        let usage = Use {
            defs: self.defs,
            graph: &self.graph,
            caller,
            callee: *callee,
            instance: &own,
        };
        if !(self.needs_copy)(&usage) {
            return;
        }
        // A lifted function may mention variables of its parent that its own type does not.
        let mut types = outer.clone();
        types.extend(own);
        let mut vars = quantified_below(self.defs, &self.graph, *callee);
        declared.collect_vars(&mut vars);
        let instance: Vec<Ty> = vars
            .iter()
            .map(|&var| Ty::Var(var).substitute(&types))
            .collect();
        if vars
            .iter()
            .zip(&instance)
            .any(|(&var, ty)| *ty != Ty::Var(var))
        {
            *callee = self.copy(*callee, instance, &types);
        }
    }

    fn copy(&mut self, func: FuncId, instance: Vec<Ty>, types: &Substitution) -> FuncId {
        let key = (func, instance);
        if let Some(&known) = self.copies.get(&key) {
            return known;
        }
        // The number comes first, for the sake of recursive calls.
        let id = self.defs.add_func(self.defs[func].clone());
        self.copies.insert(key, id);
        let copy = self.instantiate(func, types);
        self.defs.replace_func(id, copy);
        id
    }
}
