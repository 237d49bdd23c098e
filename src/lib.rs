pub mod lang;
pub mod spec;
pub mod syntax;
pub mod smt;
pub mod fta;
pub mod verify;
pub mod synth;
