//! Synthesis: strengthening until an angelic program is a real one, inside a CEGIS loop.

mod cegis;
mod ground;
mod lanes;
mod remedy;
mod schedule;
mod story;
mod strengthen;

pub use cegis::{Settings, Solution, Stall, Synthesizer};
pub use ground::Observation;
pub use remedy::remedy;
pub use strengthen::Strategy;
