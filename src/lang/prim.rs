//! The built-in operators and their meaning on values.

use std::cmp::Ordering;

use num_traits::Zero;

use super::{CtorId, Fault, Head, Store, Ty, TyVar, Value};

/// Arithmetic past this many bits is a fault, so that squaring in a loop cannot fill the memory.
const MAX_INT_BITS: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Prim {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    And,
    Or,
    Implies,
    Not,
}

impl Prim {
    pub const ALL: [Prim; 15] = {
        use Prim::*;
        [Add, Sub, Mul, Div, Mod, Eq, Ne, Lt, Le, Gt, Ge, And, Or, Implies, Not]
    };

    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "mod", "=", "<>", "<", "<=", ">", ">=", "&&", "||", "==>", "not"][self as usize]
    }

    pub fn is_arithmetic(self) -> bool {
        matches!(self, Prim::Add | Prim::Sub | Prim::Mul | Prim::Div | Prim::Mod)
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Prim::Eq | Prim::Ne | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge)
    }

    pub fn signature(self) -> (Vec<Ty>, Ty) {
        match self {
            Prim::Not => (vec![Ty::bool()], Ty::bool()),
            _ if self.is_arithmetic() => (vec![Ty::int(); 2], Ty::int()),
            _ if self.is_comparison() => (vec![Ty::Var(TyVar(0)); 2], Ty::bool()),
            _ => (vec![Ty::bool(); 2], Ty::bool()),
        }
    }

    /// For a lazy operator: the left operand that settles it, and the result then.
    pub fn short_circuit(self) -> Option<(Value, Value)> {
        match self {
            Prim::And => Some((Value::FALSE, Value::FALSE)),
            Prim::Or => Some((Value::TRUE, Value::TRUE)),
            Prim::Implies => Some((Value::FALSE, Value::TRUE)),
            _ => None,
        }
    }

    pub fn apply(self, store: &mut Store, args: &[Value]) -> Result<Value, Fault> {
        let (a, b) = (args[0], args[args.len() - 1]);
        if let Some((deciding, outcome)) = self.short_circuit() {
            let settled = a == deciding || b == outcome;
            return Ok(if settled {
                outcome
            } else if store.is_unknown(a) {
                Value::UNKNOWN
            } else {
                b
            });
        }
        if store.is_partial(a) || store.is_partial(b) {
            let differ = matches!(self, Prim::Eq | Prim::Ne) && !store.may_equal(a, b);
            return Ok(if differ { Value::bool(self == Prim::Ne) } else { Value::UNKNOWN });
        }
        Ok(Value::bool(match self {
            Prim::Not => a == Value::FALSE,
            Prim::Eq => a == b,
            Prim::Ne => a != b,
            Prim::Lt => compare(store, a, b).is_lt(),
            Prim::Le => compare(store, a, b).is_le(),
            Prim::Gt => compare(store, a, b).is_gt(),
            Prim::Ge => compare(store, a, b).is_ge(),
            _ => return self.arithmetic(store, a, b),
        }))
    }

    fn arithmetic(self, store: &mut Store, a: Value, b: Value) -> Result<Value, Fault> {
        if let (Some(a), Some(b)) = (a.as_small(), b.as_small()) {
            return Ok(store.int(self.compute(a, b)?));
        }
        let number = |value| store.as_int(value).unwrap_or_default();
        let result = self.compute(number(a), number(b))?;
        if result.bits() > MAX_INT_BITS { Err(Fault::Overflow) } else { Ok(store.big_int(&result)) }
    }

    /// Rust's `/` and `%` round towards zero, as OCaml's do.
    pub fn compute<N: num_traits::NumOps + Zero>(self, a: N, b: N) -> Result<N, Fault> {
        match self {
            Prim::Add => Ok(a + b),
            Prim::Sub => Ok(a - b),
            Prim::Mul => Ok(a * b),
            _ if b.is_zero() => Err(Fault::DivisionByZero),
            Prim::Div => Ok(a / b),
            _ => Ok(a % b),
        }
    }
}

/// OCaml's structural order: constructors without fields come first, then declaration order.
fn compare(store: &Store, a: Value, b: Value) -> Ordering {
    if a == b {
        return Ordering::Equal;
    }
    if let (Some(a), Some(b)) = (a.as_small(), b.as_small()) {
        return a.cmp(&b);
    }
    let rank = |value| match store.head(value) {
        Head::Ctor(ctor) => (!store.children(value).is_empty(), ctor),
        _ => (false, CtorId::TUPLE),
    };
    store.as_int(a).cmp(&store.as_int(b)).then(rank(a).cmp(&rank(b))).then_with(|| {
        let differing = store.children(a).iter().zip(store.children(b)).find(|(a, b)| a != b);
        differing.map_or(Ordering::Equal, |(&a, &b)| compare(store, a, b))
    })
}
