//! Following progress. Where the angel knows few results, almost any recursive call is angelically
//! right, and cost alone is a poor guide. Such a search favours the sketches whose real runs
//! already settle more inputs, and takes short cuts to them.

use super::{Search, Spec, Step};
use crate::fta::{Hole, Run, Sketch, Start};

/// What settling all the inputs is worth, in units of cost.
pub const PROGRESS: u32 = 24;
/// What an open hole is expected to cost beyond its angelic program.
const HOLE: u32 = 2;
/// What it costs to commit to a recursive call that settles no input. Other code pays its own cost
/// again.
const GUESSED_CALL: u32 = 8;
pub const FIRST_ESTIMATE: u32 = PROGRESS + HOLE;

/// What counts against `start` if it settles no input.
pub fn risk(start: &Start) -> u32 {
    match start.code {
        Sketch::Match(..) => 0,
        _ if start.code.is_recursive() => GUESSED_CALL,
        _ => start.cost,
    }
}

impl<'a> Search<'a, '_, '_> {
    pub(super) fn weigh_progress(&self, spec: &mut Spec, run: &Run, risk: u32) {
        let points = self.task.points.inputs.len().max(1);
        let settled = run.progress(self.task.points);
        spec.discrepancy += if settled > spec.settled { 0 } else { risk };
        spec.settled = settled;
        spec.estimate =
            PROGRESS * (points - settled) as u32 / points as u32 + HOLE * spec.sketch.hole_count();
        spec.estimate += self.env.cx.grammar.penalty(&spec.sketch);
    }

    /// Pushes the spec with a leaf in each hole where one plainly fits.
    pub(super) fn push_with_evident_leaves(&mut self, spec: &Spec<'a>) -> Step {
        let holes = spec
            .automaton
            .borrow_mut()
            .holes(&mut self.env, &spec.sketch, self.root);
        let mut eager = spec.clone();
        for hole in holes {
            let leaf = spec
                .automaton
                .borrow_mut()
                .evident_leaf(&mut self.env, hole.goal)?;
            if let Some(leaf) = leaf
                && let Some(stronger) = self.commit(&eager, hole, leaf)?
            {
                eager = stronger;
            }
        }
        if eager.cost > spec.cost {
            self.push_short_cut(eager, 0);
        }
        Ok(())
    }

    /// Pushes the spec with each recursive leaf of this cost that serves a part of the hole.
    pub(super) fn push_partial_covers(&mut self, spec: &Spec<'a>, hole: Hole, cost: u32) -> Step {
        let starts =
            spec.automaton
                .borrow_mut()
                .partial_covers(&mut self.env, &spec.sketch, hole, cost)?;
        for (position, start) in starts.into_iter().enumerate() {
            if let Some(mut stronger) = self.commit(spec, hole, start)? {
                stronger.path.push((cost, usize::MAX));
                self.push_with_evident_leaves(&stronger)?;
                self.push_short_cut(stronger, position + 1);
            }
        }
        Ok(())
    }

    fn push_short_cut(&mut self, mut spec: Spec<'a>, position: usize) {
        spec.path.push((0, position));
        let bound = spec.cost + spec.sketch.hole_count();
        self.push(spec, bound);
    }

    pub(super) fn note_if_nearest(&mut self, program: &Sketch) {
        let failures = Run::new(program.clone()).failures(self.env.cx, self.task.points);
        let is_nearer = self
            .log
            .nearest
            .as_ref()
            .is_none_or(|(_, known)| failures.len() < known.len());
        if program.descends() && !failures.is_empty() && is_nearer {
            self.log.nearest = Some((program.clone(), failures));
        }
    }
}
