//! One way to make a term out of smaller ones.

use crate::lang::{CtorId, Definitions, Expr, ExprKind, FuncId, Prim, Ty};

#[derive(Clone)]
pub enum Operation {
    Leaf(Expr),
    Ctor(CtorId),
    Field(CtorId, usize),
    Prim(Prim),
    /// The function, with these variables before its arguments. It may get too few or too many.
    Call(FuncId, Vec<Expr>),
    /// The first argument, applied to the others.
    Apply,
}

#[derive(Clone)]
pub struct Production {
    pub operation: Operation,
    pub params: Vec<Ty>,
    pub result: Ty,
    pub cost: u32,
    /// Counts in the cost of a patch, but does not delay the search.
    pub surcharge: u32,
    /// How many sites of the old code it keeps.
    pub kept: u32,
    /// Whether it may run the site again, so that its value depends on the patch.
    pub is_recursive: bool,
}

impl Production {
    pub fn new(operation: Operation, params: Vec<Ty>, result: Ty, cost: u32) -> Production {
        Production {
            operation,
            params,
            result,
            cost,
            surcharge: 0,
            kept: 0,
            is_recursive: false,
        }
    }

    pub fn applied(&self, defs: &Definitions, mut args: Vec<Expr>) -> Expr {
        let kind = match &self.operation {
            Operation::Leaf(expr) => return expr.clone(),
            Operation::Ctor(ctor) => ExprKind::Ctor(*ctor, args),
            Operation::Field(ctor, index) => ExprKind::Field(args.remove(0).into(), *ctor, *index),
            Operation::Prim(prim) => ExprKind::Prim(*prim, args),
            Operation::Apply => ExprKind::Apply(args.remove(0).into(), args),
            Operation::Call(func, captured) => {
                let mut all = [captured.clone(), args].concat();
                let arity = defs[*func].params.len();
                let extra = all.split_off(arity.min(all.len()));
                match extra.len() {
                    0 if all.len() < arity => ExprKind::Closure(*func, all),
                    0 => ExprKind::Call(*func, all),
                    count => {
                        let rest = &self.params[self.params.len() - count..];
                        let ty = Ty::function(rest, self.result.clone());
                        ExprKind::Apply(Expr::call(*func, all, ty).into(), extra)
                    }
                }
            }
        };
        Expr::new(kind, self.result.clone())
    }
}
