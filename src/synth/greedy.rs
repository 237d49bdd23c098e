//! One round of a greedy lane: its program is run for real, as an angelic one is.

use super::strengthen::{Ending, Program, Task};
use crate::fta::{Bounds, Context, Env, Piece, Run, assemble};
use crate::lang::{Args, Value};

/// A program with many arms can be wrong in several, so a round adds this many points.
const FAILURES_PER_ROUND: usize = 4;

fn failures_in_reserve(cx: &mut Context, task: Task, program: &Program) -> Vec<Args> {
    let mut run = Run::new(program.sketch.clone());
    let fails = |args: &&Args| {
        let slots = cx.grammar.unpack(cx.store(), args);
        task.points.has_room_for(args) && run.result(cx, &slots) == Value::BOTTOM
    };
    task.reserve
        .iter()
        .filter(fails)
        .take(FAILURES_PER_ROUND)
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
