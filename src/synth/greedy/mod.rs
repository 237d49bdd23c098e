//! Programs that are too large for the cheapest run to be found.
//!
//! The same automaton is searched greedily. `cover` finds leaves until every point has one that is
//! accepted there, with `wide` for those that no bank reaches. `arrange` then finds the matches that
//! send each point to such a leaf. The work grows with the number of arms, not exponentially in it.

mod arrange;
mod cover;
mod pieces;
mod wide;

pub use self::pieces::Piece;
use self::pieces::{angel_of, assemble};
use super::strengthen::{Ending, Program, Task};
use crate::fta::{Bounds, Context, Env, Run};
use crate::lang::{Args, Value};

/// A program with many arms can be wrong in several, so an iteration adds this many points.
const FAILURES_PER_ITERATION: usize = 4;

fn failures_in_reserve(cx: &mut Context, task: Task, program: &Program) -> Vec<Args> {
    let mut run = Run::new(program.sketch.clone());
    let fails = |args: &&Args| {
        let slots = cx.grammar.unpack(cx.store(), args);
        task.points.has_room_for(args) && run.result(cx, &slots) == Value::BOTTOM
    };
    task.reserve
        .iter()
        .filter(fails)
        .take(FAILURES_PER_ITERATION)
        .cloned()
        .collect()
}

pub fn search(mut env: Env, task: Task, bounds: Bounds, pieces: &mut Vec<Piece>) -> Ending {
    let Ok(Some(start)) = assemble(&mut env, task.points, bounds, pieces) else {
        return Ending::Halted;
    };
    let program = Program {
        sketch: start.code,
        cost: start.cost,
    };
    tracing::debug!(
        program.cost,
        pieces = pieces.len(),
        spent = env.cx.spent(),
        "assembled"
    );
    if program.cost > task.max_cost || !program.sketch.descends() {
        return Ending::Halted;
    }
    let Some(witness) = Run::new(program.sketch.clone()).refute(env.cx, task.points) else {
        let failures = failures_in_reserve(env.cx, task, &program);
        if !failures.is_empty() {
            return Ending::Lacks(failures);
        }
        let is_excluded = task.excluded.has(env.cx, &program.sketch);
        return if is_excluded {
            Ending::Halted
        } else {
            Ending::Found(program)
        };
    };
    match witness.calls.into_iter().find(|call| !call.is_admitted) {
        Some(call) if task.points.has_room_for(&call.args) => Ending::Lacks(vec![call.args]),
        _ => Ending::Halted,
    }
}
