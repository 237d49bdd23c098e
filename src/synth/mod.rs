//! Synthesis: strengthening until an angelic program is a real one, inside a CEGIS loop.

mod behaviour;
mod cegis;
mod effort;
mod inputs;
mod lanes;
mod story;
mod strengthen;

pub use cegis::{Settings, Solution, Stall, Synthesizer};
pub use effort::Effort;
pub use strengthen::Strategy;
