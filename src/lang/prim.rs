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

/// When a lazy operator does without its right operand.
#[derive(Clone, Copy)]
pub struct Shortcut {
    /// The left operand that settles it.
    pub on: Value,
    pub gives: Value,
}

impl Prim {
    pub const ALL: [Prim; 15] = {
        use Prim::*;
        [
            Add, Sub, Mul, Div, Mod, Eq, Ne, Lt, Le, Gt, Ge, And, Or, Implies, Not,
        ]
    };

    pub fn symbol(self) -> &'static str {
        [
            "+", "-", "*", "/", "mod", "=", "<>", "<", "<=", ">", ">=", "&&", "||", "==>", "not",
        ][self as usize]
    }

    pub fn is_arithmetic(self) -> bool {
        matches!(
            self,
            Prim::Add | Prim::Sub | Prim::Mul | Prim::Div | Prim::Mod
        )
    }

    pub fn is_comparison(self) -> bool {
        matches!(
            self,
            Prim::Eq | Prim::Ne | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge
        )
    }

    /// The comparison that holds just where this comparison does not.
    pub fn opposite(self) -> Prim {
        match self {
            Prim::Eq => Prim::Ne,
            Prim::Ne => Prim::Eq,
            Prim::Lt => Prim::Ge,
            Prim::Ge => Prim::Lt,
            Prim::Le => Prim::Gt,
            Prim::Gt => Prim::Le,
            Prim::Add
            | Prim::Sub
            | Prim::Mul
            | Prim::Div
            | Prim::Mod
            | Prim::And
            | Prim::Or
            | Prim::Implies
            | Prim::Not => unreachable!("{self:?} is no comparison"),
        }
    }

    pub fn signature(self) -> (Vec<Ty>, Ty) {
        match self {
            Prim::Not => (vec![Ty::bool()], Ty::bool()),
            Prim::Add | Prim::Sub | Prim::Mul | Prim::Div | Prim::Mod => {
                (vec![Ty::int(); 2], Ty::int())
            }
            Prim::Eq | Prim::Ne | Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => {
                (vec![Ty::Var(TyVar(0)); 2], Ty::bool())
            }
            Prim::And | Prim::Or | Prim::Implies => (vec![Ty::bool(); 2], Ty::bool()),
        }
    }

    pub fn short_circuit(self) -> Option<Shortcut> {
        match self {
            Prim::And => Some(Shortcut {
                on: Value::FALSE,
                gives: Value::FALSE,
            }),
            Prim::Or => Some(Shortcut {
                on: Value::TRUE,
                gives: Value::TRUE,
            }),
            Prim::Implies => Some(Shortcut {
                on: Value::FALSE,
                gives: Value::TRUE,
            }),
            Prim::Add
            | Prim::Sub
            | Prim::Mul
            | Prim::Div
            | Prim::Mod
            | Prim::Eq
            | Prim::Ne
            | Prim::Lt
            | Prim::Le
            | Prim::Gt
            | Prim::Ge
            | Prim::Not => None,
        }
    }

    /// What a comparison gives on operands that are ordered so.
    pub fn accepts(self, order: Ordering) -> bool {
        match self {
            Prim::Eq => order.is_eq(),
            Prim::Ne => order.is_ne(),
            Prim::Lt => order.is_lt(),
            Prim::Le => order.is_le(),
            Prim::Gt => order.is_gt(),
            Prim::Ge => order.is_ge(),
            Prim::Add
            | Prim::Sub
            | Prim::Mul
            | Prim::Div
            | Prim::Mod
            | Prim::And
            | Prim::Or
            | Prim::Implies
            | Prim::Not => false,
        }
    }

    pub fn apply(self, store: &mut Store, args: &[Value]) -> Result<Value, Fault> {
        let a = args[0];
        let b = args[args.len() - 1];
        if let Some(shortcut) = self.short_circuit() {
            if a == shortcut.on || b == shortcut.gives {
                return Ok(shortcut.gives);
            }
            return Ok(if store.is_unknown(a) {
                Value::UNKNOWN
            } else {
                b
            });
        }
        if store.is_partial(a) || store.is_partial(b) {
            return Ok(self
                .on_partial(store, a, b)
                .map_or(Value::UNKNOWN, Value::bool));
        }
        match self {
            Prim::Not => Ok(Value::bool(a == Value::FALSE)),
            Prim::Eq => Ok(Value::bool(a == b)),
            Prim::Ne => Ok(Value::bool(a != b)),
            Prim::Lt | Prim::Le | Prim::Gt | Prim::Ge => {
                Ok(Value::bool(self.accepts(compare(store, a, b))))
            }
            Prim::Add | Prim::Sub | Prim::Mul | Prim::Div | Prim::Mod => {
                self.arithmetic(store, a, b)
            }
            Prim::And | Prim::Or | Prim::Implies => unreachable!("{self:?} has a shortcut"),
        }
    }

    /// What a comparison gives, if that is the same for all completions.
    fn on_partial(self, store: &Store, a: Value, b: Value) -> Option<bool> {
        if !self.is_comparison() || store.may_equal(a, b) {
            return None;
        }
        if matches!(self, Prim::Eq | Prim::Ne) {
            return Some(self == Prim::Ne);
        }
        Some(self.accepts(store.bounds(a)?.start().cmp(store.bounds(b)?.start())))
    }

    fn arithmetic(self, store: &mut Store, a: Value, b: Value) -> Result<Value, Fault> {
        if let (Some(a), Some(b)) = (a.as_small(), b.as_small()) {
            return Ok(store.int(self.compute(a, b)?));
        }
        let number = |value| store.as_int(value).unwrap_or_default();
        let result = self.compute(number(a), number(b))?;
        if result.bits() > MAX_INT_BITS {
            Err(Fault::Overflow)
        } else {
            Ok(store.big_int(&result))
        }
    }

    /// Rust's `/` and `%` round towards zero, as OCaml's do.
    pub fn compute<N: num_traits::NumOps + Zero>(self, a: N, b: N) -> Result<N, Fault> {
        match self {
            Prim::Add => Ok(a + b),
            Prim::Sub => Ok(a - b),
            Prim::Mul => Ok(a * b),
            Prim::Div | Prim::Mod if b.is_zero() => Err(Fault::DivisionByZero),
            Prim::Div => Ok(a / b),
            Prim::Mod => Ok(a % b),
            Prim::Eq
            | Prim::Ne
            | Prim::Lt
            | Prim::Le
            | Prim::Gt
            | Prim::Ge
            | Prim::And
            | Prim::Or
            | Prim::Implies
            | Prim::Not => unreachable!("{self:?} is no arithmetic"),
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
    store
        .as_int(a)
        .cmp(&store.as_int(b))
        .then(rank(a).cmp(&rank(b)))
        .then_with(|| {
            let differing = store
                .children(a)
                .iter()
                .zip(store.children(b))
                .find(|(a, b)| a != b);
            differing.map_or(Ordering::Equal, |(&a, &b)| compare(store, a, b))
        })
}
