//! The typed core language: types, expressions, interned values and the evaluator.

mod build;
mod calls;
mod coverage;
mod definitions;
mod demand;
mod derive;
mod eval;
mod expr;
mod generate;
mod ids;
mod interrupt;
mod literal;
mod matching;
mod names;
mod outcome;
mod prim;
mod quantify;
mod random;
mod range;
mod reshape;
mod shape;
mod show;
mod specialise;
mod types;
mod value;

pub use calls::CallGraph;
pub use coverage::is_exhaustive;
pub use definitions::{
    Ctor, CtorId, Data, DataId, DataKind, Definitions, Func, FuncId, Label, Local, Origin, Span,
    is_private_to_library,
};
pub use derive::Derived;
pub use eval::Machine;
pub use expr::{Arm, Expr, ExprKind, Pattern, Quantifier, Var};
pub use generate::Generator;
pub use interrupt::{Interrupt, RaisedOnDrop};
pub use literal::Literal;
pub use names::{first_free, is_list_like, name_for};
pub use outcome::{Fault, Truth};
pub use prim::Prim;
pub use show::{Dialect, TypeNames, show_pattern, show_value};
pub use specialise::{Use, specialise, specialise_quantifiers};
pub use types::{Substitution, Ty, TyCon, TyVar};
pub use value::{Args, Head, Store, Value};
