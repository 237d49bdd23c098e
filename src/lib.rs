pub mod lang;
pub mod spec;
pub mod syntax;
