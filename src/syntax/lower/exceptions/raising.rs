//! Which code may raise an exception.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lang::{
    DataKind, Definitions, Expr, ExprKind, Func, FuncId, Origin, Prim, Ty, is_exhaustive,
};

/// The module of the library that says what its partial functions raise.
const TABLE: &str = "Raising_helper.";

pub struct Raising {
    /// The definitions as they were before any was lowered.
    pub defs: Definitions,
    pub attempt: Option<FuncId>,
    /// The functions that raise nothing if they keep their contracts.
    quiet: FxHashSet<FuncId>,
    /// Those whose contracts let them raise.
    exposed: FxHashSet<FuncId>,
    table: FxHashMap<String, FuncId>,
    known: FxHashMap<FuncId, bool>,
}

pub fn is_division(prim: Prim, operands: &[Expr]) -> bool {
    let is_safe = |divisor: &Expr| matches!(&divisor.unmarked().kind, ExprKind::Int(number) if *number != 0.into());
    matches!(prim, Prim::Div | Prim::Mod) && !is_safe(&operands[1])
}

/// A `requires` that has no value is broken, whatever it raises.
fn is_clause(func: &Func) -> bool {
    func.is_ghost && func.name == "the contract"
}

impl Raising {
    pub fn new(defs: &Definitions, quiet: &[FuncId], exposed: &[FuncId]) -> Raising {
        let mut table = FxHashMap::default();
        for (id, func) in (0..).map(FuncId).zip(&defs.funcs) {
            if let Some(name) = func
                .name
                .strip_prefix(TABLE)
                .filter(|_| func.origin == Origin::Library)
            {
                table.insert(name.to_owned(), id);
            }
        }
        Raising {
            defs: defs.clone(),
            attempt: defs.built_in("attempt_helper"),
            quiet: quiet.iter().copied().collect(),
            exposed: exposed.iter().copied().collect(),
            table,
            known: FxHashMap::default(),
        }
    }

    /// The version of a partial function of the library that names its exceptions.
    pub fn explicit(&self, func: FuncId) -> Option<FuncId> {
        let func = &self.defs[func];
        let is_public = func.origin == Origin::Library && !func.name.ends_with("_helper");
        self.table.get(&func.name).copied().filter(|_| is_public)
    }

    pub fn is_explicit(&self, func: FuncId) -> bool {
        self.defs[func].origin == Origin::Library && self.defs[func].name.starts_with(TABLE)
    }

    /// The body of a handler, if `expr` stands for its outcome.
    pub fn attempted<'e>(&self, expr: &'e Expr) -> Option<&'e Expr> {
        match &expr.kind {
            ExprKind::Call(func, args) if Some(*func) == self.attempt => args.first(),
            _ => None,
        }
    }

    pub fn is_raise(&self, expr: &Expr) -> bool {
        matches!(&expr.kind, ExprKind::Match(subject, arms)
            if arms.is_empty() && self.defs.kind_of(&subject.ty) == DataKind::Exceptions)
    }

    /// Whether this node itself, in the body of `owner`, may raise. A broken `requires` is no
    /// exception, and nor is a case that a helper of the library leaves out.
    pub fn raises_here(&self, owner: FuncId, expr: &Expr) -> bool {
        let owner = &self.defs[owner];
        let is_internal = owner.origin == Origin::Library && owner.name.ends_with("_helper");
        match &expr.kind {
            _ if is_internal => self.is_raise(expr),
            ExprKind::Match(subject, arms) if arms.is_empty() => !subject.ty.is_bool(),
            ExprKind::Match(_, arms) => !is_exhaustive(&self.defs, arms),
            ExprKind::Prim(prim, operands) => is_division(*prim, operands),
            _ => false,
        }
    }

    pub fn may_raise(&mut self, root: FuncId) -> bool {
        if let Some(&known) = self.known.get(&root) {
            return known;
        }
        let mut seen = FxHashSet::from_iter([root]);
        let mut open = vec![root];
        let mut found = false;
        while let Some(func) = open.pop().filter(|_| !found) {
            if self.exposed.contains(&func) || self.explicit(func).is_some() {
                found = true;
            } else if !self.quiet.contains(&func) && !is_clause(&self.defs[func]) {
                found = self.defs[func]
                    .body
                    .contains(&|expr| self.raises_here(func, expr));
                open.extend(
                    self.defs
                        .callees(func)
                        .iter()
                        .filter(|&&callee| seen.insert(callee)),
                );
            }
        }
        self.known.insert(root, found);
        found
    }

    pub fn holds_function(&self, ty: &Ty) -> bool {
        ty.is_function() || self.defs.parts(ty).iter().any(Ty::is_function)
    }

    /// Whether it takes a function, and has a handler that the exceptions of that might reach.
    pub fn catches_for_arguments(&self, root: FuncId) -> bool {
        let takes_function = |func: FuncId| {
            self.defs[func]
                .param_types()
                .iter()
                .any(|ty| self.holds_function(ty))
        };
        let mut seen = FxHashSet::from_iter([root]);
        let mut open = vec![root];
        while let Some(func) = open.pop() {
            if Some(func) == self.attempt {
                return true;
            } else if takes_function(func) {
                open.extend(
                    self.defs
                        .callees(func)
                        .iter()
                        .filter(|&&callee| seen.insert(callee)),
                );
            }
        }
        false
    }
}
