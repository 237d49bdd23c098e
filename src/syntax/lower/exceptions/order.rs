//! Functions of the library that call their arguments in another order than OCaml's do, or at
//! another time. That shows only if an argument raises.

use rustc_hash::FxHashSet;

use super::{Exceptions, Frame};
use crate::lang::{DataKind, Expr, ExprKind, FuncId, Origin};
use crate::syntax::Diagnostic;

pub const UNORDERED: &str = "functions that raise and are given to a sort, a set, a map or a `Seq`";

const IN_ORDER: [&str; 3] = ["fold", "iter", "update"];
const STOP_EARLY: [&str; 5] = ["exists", "for_all", "find", "equal", "compare"];

/// How the calls that a function makes to its arguments differ from OCaml's.
#[derive(PartialEq, Eq)]
pub enum Calls {
    Same,
    /// Another exception may come first.
    Reordered,
    /// One may raise where the other returns.
    Others,
}

impl Exceptions<'_> {
    pub(super) fn calls_of(&self, func: FuncId) -> Calls {
        let defs = &self.raising.defs;
        let func = &defs[func];
        let name = func.name.rsplit('.').next().unwrap_or_default();
        let is_among = |names: &[&str]| names.iter().any(|it| name.starts_with(it));
        let is_collection = |ty: &_| defs.kind_of(ty) == DataKind::Collection;
        if func.origin != Origin::Library {
            Calls::Same
        } else if name.starts_with("checked_sort") {
            Calls::Others
        } else if name.contains("sort") {
            Calls::Reordered
        } else if func.name.starts_with("Seq.") && is_collection(&func.ty().uncurry().1) {
            Calls::Others
        } else if func.name.starts_with("Seq.")
            || is_among(&IN_ORDER)
            || !defs.parts(&func.ty()).iter().any(is_collection)
        {
            Calls::Same
        } else if is_among(&STOP_EARLY) {
            Calls::Others
        } else {
            Calls::Reordered
        }
    }

    /// Whether it, or a function that it may hand its arguments to, makes other calls.
    fn makes_other_calls(&self, root: FuncId) -> bool {
        let defs = &self.raising.defs;
        let mut seen = FxHashSet::from_iter([root]);
        let mut open = vec![root];
        while let Some(func) = open.pop() {
            let (params, _) = defs[func].ty().uncurry();
            if !params.iter().any(|ty| ty.is_function()) {
                continue;
            } else if self.calls_of(func) == Calls::Others {
                return true;
            } else if defs[func].origin != Origin::Library {
                open.extend(defs.callees(func).iter().filter(|&&it| seen.insert(it)));
            }
        }
        false
    }

    /// Refuses `owner` if whether it raises depends on which calls the library makes.
    pub(super) fn check_calls(&mut self, owner: FuncId) {
        let func = &self.scope.defs[owner];
        let mut given: Vec<(FuncId, &Expr)> = Vec::new();
        func.body.visit(&mut |expr| {
            let (callee, args) = match &expr.kind {
                ExprKind::Call(callee, args) | ExprKind::Closure(callee, args) => {
                    (Some(*callee), args)
                }
                ExprKind::Apply(function, args) => (function.unmarked().callee(), args),
                _ => return,
            };
            let functions = args.iter().filter(|arg| arg.ty.is_function());
            given.extend(functions.filter_map(|arg| Some((callee?, arg))));
        });
        let frame = Frame {
            owner,
            locals: Vec::new(),
            twins: Vec::new(),
            is_checked: false,
        };
        let depends = |(callee, arg)| self.makes_other_calls(callee) && self.raises(&frame, arg);
        if given.into_iter().any(depends) {
            let error = Diagnostic::unsupported(func.span, UNORDERED);
            self.failures.push((owner, error));
        }
    }
}
