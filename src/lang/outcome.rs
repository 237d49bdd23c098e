//! What an evaluation can end in, other than a value.

use super::{Definitions, FuncId, Value};

/// The evaluator's verdict on a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    /// It certainly evaluates to `true`.
    True,
    /// It certainly does not: it is `false`, or has no value.
    False,
    Undecided,
}

impl From<bool> for Truth {
    fn from(holds: bool) -> Truth {
        if holds { Truth::True } else { Truth::False }
    }
}

impl Truth {
    pub fn and(self, other: Truth) -> Truth {
        match (self, other) {
            (Truth::False, _) | (_, Truth::False) => Truth::False,
            (Truth::True, Truth::True) => Truth::True,
            _ => Truth::Undecided,
        }
    }

    pub(super) fn of(value: Value) -> Truth {
        match value {
            Value::TRUE => Truth::True,
            Value::FALSE => Truth::False,
            _ => Truth::Undecided,
        }
    }

    pub(super) fn to_value(self) -> Value {
        match self {
            Truth::True => Value::TRUE,
            Truth::False => Value::FALSE,
            Truth::Undecided => Value::UNKNOWN,
        }
    }
}

/// Why an evaluation gave no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    NoMatch(FuncId),
    Raises(FuncId),
    /// This function was called outside its `requires`.
    Breach(FuncId),
    DivisionByZero,
    ComparesFunctions,
    /// A call of this function led to the very same call.
    Loops(FuncId),
    /// The step budget ran out inside this recursive function.
    OutOfSteps(FuncId),
    /// The calls of this function nest beyond the evaluator's stack.
    TooDeep(FuncId),
    Overflow,
    /// OCaml's `compare` accepts functions that are physically equal, which values do not record.
    DependsOnSharing,
    Interrupted,
}

impl Fault {
    /// Whether OCaml certainly raises an exception here, or a contract is broken.
    pub fn is_definite(self) -> bool {
        matches!(
            self,
            Fault::NoMatch(_)
                | Fault::Raises(_)
                | Fault::Breach(_)
                | Fault::DivisionByZero
                | Fault::ComparesFunctions
        )
    }

    pub fn describe(self, defs: &Definitions) -> String {
        match self {
            Fault::NoMatch(func) => format!("no arm matches in `{}`", defs[func].name),
            Fault::Raises(func) if defs.built_in("fits_helper") == Some(func) => {
                "the arithmetic overflows 63 bits".to_owned()
            }
            Fault::Raises(func) => format!("`{}` raises an exception", defs[func].name),
            Fault::Breach(func) => {
                format!("`{}` is called outside its `requires`", defs[func].name)
            }
            Fault::DivisionByZero => "division by zero".to_owned(),
            Fault::ComparesFunctions => "functions cannot be compared".to_owned(),
            Fault::Loops(func) => format!("`{}` calls itself without end", defs[func].name),
            Fault::OutOfSteps(func) => {
                format!("`{}` does not end within the step limit", defs[func].name)
            }
            Fault::TooDeep(func) => format!(
                "the calls of `{}` nest beyond the depth limit",
                defs[func].name
            ),
            Fault::Overflow => "an integer grew too large to compute with".to_owned(),
            Fault::DependsOnSharing => {
                "the result depends on whether two functions are physically equal".to_owned()
            }
            Fault::Interrupted => "the evaluation was interrupted".to_owned(),
        }
    }
}
