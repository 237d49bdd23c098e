pub mod lang;
pub mod spec;
pub mod syntax;
pub mod smt;
