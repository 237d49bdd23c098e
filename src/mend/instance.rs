//! The types of a hole. A hole constrains none, so inference leaves its function more general than
//! its author means; the examples tell what was meant.

use indexmap::IndexSet;

use crate::lang::{Definitions, Expr, ExprKind, Func, FuncId, Substitution, Ty};

/// Polymorphic recursion would have no end of instances.
const MAX_USES: usize = 500;

/// Whether some code names a type variable, as opposed to a character or a name with a prime.
pub fn names_type_variable(code: &str) -> bool {
    let is_variable =
        |word: &str| word.starts_with('\'') && word.len() > 1 && !word[1..].contains('\'');
    code.split(|c: char| !c.is_alphanumeric() && c != '\'' && c != '_')
        .any(|word| is_variable(word) && word[1..].starts_with(char::is_lowercase))
}

/// `func` as an unwritten function, at the type of [`instance_in_use`].
pub fn as_used(
    defs: &Definitions,
    func: FuncId,
    claims: impl Iterator<Item = FuncId>,
) -> Option<Func> {
    let special = defs[func].at_types(&instance_in_use(defs, func, claims)?);
    Some(Func {
        body: Expr::new(ExprKind::Unwritten, special.body.ty.clone()),
        ..special
    })
}

/// The most special types that `claims` give to the type variables of `func`, if they agree.
pub fn instance_in_use(
    defs: &Definitions,
    func: FuncId,
    claims: impl Iterator<Item = FuncId>,
) -> Option<Substitution> {
    let mut uses: IndexSet<(FuncId, Ty)> = claims.map(|claim| (claim, defs[claim].ty())).collect();
    let instance = |func: FuncId, ty: &Ty| {
        let mut types = Substitution::default();
        defs[func].ty().match_onto(ty, &mut types);
        types
    };
    let mut next = 0;
    while let Some((caller, ty)) = uses.get_index(next).cloned().filter(|_| next < MAX_USES) {
        next += 1;
        let types = instance(caller, &ty);
        defs[caller].body.visit(&mut |expr| {
            if let ExprKind::Call(callee, args) | ExprKind::Closure(callee, args) = &expr.kind {
                let params: Vec<Ty> = args.iter().map(|arg| arg.ty.clone()).collect();
                uses.insert((
                    *callee,
                    Ty::function(&params, expr.ty.clone()).substitute(&types),
                ));
            }
        });
    }
    let own: Vec<&Ty> = uses
        .iter()
        .filter(|(used, _)| *used == func)
        .map(|(_, ty)| ty)
        .collect();
    // An example about the empty list says less than the others, and nothing against them.
    let is_most_special = |special: &&&Ty| {
        own.iter()
            .all(|ty| ty.match_onto(special, &mut Substitution::default()))
    };
    Some(instance(func, own.iter().find(is_most_special)?))
}

/// Chooses the type variables that occur only in what the hole returns, as in `length ??`. No code
/// could have such a type. They become the first variable of what is in scope, or else `int`.
pub fn settle_free_variables(defs: &mut Definitions, hole: FuncId, owner: FuncId) {
    let in_scope = Ty::tuple(defs[hole].param_types()).vars();
    let of_owner = defs[owner].ty().vars();
    let choice = in_scope.first().map_or(Ty::int(), |&var| Ty::Var(var));
    let mut free = defs[hole].body.ty.vars();
    free.retain(|var| !in_scope.contains(var) && !of_owner.contains(var));
    if free.is_empty() {
        return;
    }
    let types: Substitution = free.into_iter().map(|var| (var, choice.clone())).collect();
    for func in [hole, owner] {
        defs.replace_func(func, defs[func].at_types(&types));
    }
}
