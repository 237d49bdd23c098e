//! `f s = go (the characters of s)`: no match can take a string apart, but one can a list.

use super::references::list_of;
use super::{Draft, Inventor};
use crate::lang::{Definitions, Expr, Func, FuncId, Local, Ty};
use crate::spec::Problem;
use crate::synth::{Role, Stall};

fn as_list(ty: &Ty) -> Ty {
    if ty.is_string() {
        list_of(&Ty::char())
    } else {
        ty.clone()
    }
}

/// The library functions of these names, one after the other.
fn through(defs: &Definitions, names: [&str; 2], arg: Expr) -> Option<Expr> {
    names.into_iter().try_fold(arg, |arg, name| {
        let func = defs.built_in(name)?;
        let result = defs[func].at_types_of([&arg]).body.ty;
        Some(Expr::call(func, vec![arg], result))
    })
}

pub fn takes_a_string(problem: &Problem) -> bool {
    problem.chooses_components && problem.signature().param_types().iter().any(Ty::is_string)
}

impl Inventor<'_> {
    pub(super) fn by_characters(
        &self,
        draft: &mut Draft,
        rounds: u32,
    ) -> Result<Option<Func>, Stall> {
        let signature = self.problem.signature();
        let listed = |param: &Local| Local {
            name: param.name.clone(),
            ty: as_list(&param.ty),
        };
        let params: Vec<Local> = signature
            .params
            .iter()
            .map(|&param| listed(signature.local(param)))
            .collect();
        let name = format!("{}_chars", signature.name);
        let mut defs = draft.defs.clone();
        let helper = self.declare(&mut defs, &name, &params, &as_list(&signature.body.ty));
        let Some(body) = self.call_on_characters(&defs, helper) else {
            return Ok(None);
        };
        let wrapper = Func {
            body,
            ..signature.clone()
        };
        defs.replace_func(self.problem.target, wrapper.clone());
        // It is the user's problem in other words, and gets the same means.
        let found = self.search_as(
            Role::Part,
            draft,
            self.problem.seen_from(helper, defs),
            rounds,
        )?;
        draft.introduce(
            3,
            format!("No match can take a string apart, so `{name}` works on its characters."),
        );
        Ok(found.map(|_| wrapper))
    }

    fn call_on_characters(&self, defs: &Definitions, helper: FuncId) -> Option<Expr> {
        let listed = |param: Expr| {
            if param.ty.is_string() {
                through(defs, ["String.to_seq", "List.of_seq"], param)
            } else {
                Some(param)
            }
        };
        let args = self
            .problem
            .signature()
            .param_exprs()
            .into_iter()
            .map(listed)
            .collect::<Option<_>>()?;
        let call = Expr::call(helper, args, defs[helper].body.ty.clone());
        if self.problem.result_type().is_string() {
            through(defs, ["List.to_seq", "String.of_seq"], call)
        } else {
            Some(call)
        }
    }
}
