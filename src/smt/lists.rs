//! The length and the items of a list, in which claims by position are stated.

use super::{FunId, Sort, Sym, Term, Theory};
use crate::lang::{DataId, FuncId, Ty};

impl Theory {
    pub fn is_list(&self, sort: Sort) -> bool {
        self.ty(sort).is_data(DataId::LIST)
    }

    /// `List.length list`. `None` for what is no list, or without the library.
    pub fn length_of(&mut self, list: Term) -> Option<Term> {
        self.list_call(self.length?, &[list], Ty::int())
    }

    /// `List.nth list index`, which is unspecified outside the list.
    pub fn item_of(&mut self, list: Term, index: Term) -> Option<Term> {
        let item = self.ty(self.sort(list)).args().first()?.clone();
        self.list_call(self.nth?, &[list, index], item)
    }

    /// A function of the library, whose first argument is a list.
    pub fn list_call(&mut self, func: FuncId, args: &[Term], result: Ty) -> Option<Term> {
        if !self.is_list(self.sort(args[0])) {
            return None;
        }
        let params: Vec<Ty> = args
            .iter()
            .map(|&arg| self.ty(self.sort(arg)).clone())
            .collect();
        let args = args.iter().copied().map(Sym::Term).collect();
        let call = Sym::Closure(func, Ty::function(&params, result.clone()), args);
        self.instantiate(call, &result).ok()
    }

    pub fn is_length(&self, fun: FunId) -> bool {
        self.length.is_some() && self[fun].source == self.length
    }

    /// Whether it is one of the two functions in which claims by position are stated.
    pub fn is_length_or_nth(&self, fun: FunId) -> bool {
        self.is_length(fun) || self.is_nth(fun)
    }

    pub fn is_nth(&self, fun: FunId) -> bool {
        self.nth.is_some() && self[fun].source == self.nth
    }
}
