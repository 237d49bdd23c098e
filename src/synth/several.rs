//! A spec with several functions, as a sequence of problems.

use std::sync::Arc;

use super::cegis::Solution;
use super::sequence::Work;
use crate::lang::{CallGraph, Definitions, FuncId, Ty};
use crate::spec::{ClauseKind, Component, Problem};

#[derive(Clone)]
pub struct Several<'a> {
    parts: &'a [Problem],
    pub defs: Arc<Definitions>,
    pub cost: u32,
    /// The parts that are not yet written, those that need the fewest others first.
    left: Vec<usize>,
}

impl<'a> Several<'a> {
    pub fn new(parts: &'a [Problem]) -> Several<'a> {
        let mut several = Several {
            parts,
            defs: parts[0].defs.clone(),
            cost: 0,
            left: (0..parts.len()).collect(),
        };
        several.sort();
        several
    }

    fn sort(&mut self) {
        let unwritten: Vec<FuncId> = self
            .left
            .iter()
            .map(|&index| self.parts[index].target)
            .collect();
        self.left.sort_by_key(|&index| {
            let part = &self.parts[index];
            let mentioned = part
                .clauses_of(ClauseKind::Post)
                .flat_map(|(_, clause)| part.unwritten_below(clause.formula));
            let awaited = part
                .calls
                .iter()
                .flatten()
                .copied()
                .filter(|&callee| callee != part.target && unwritten.contains(&callee));
            (
                awaited.count(),
                mentioned
                    .filter(|callee| unwritten.contains(callee))
                    .count(),
            )
        });
    }

    fn problem(&self, index: usize) -> Problem {
        let part = &self.parts[index];
        let mut defs = Definitions::clone(&self.defs);
        let mut problem = part.clone();
        for (other, sibling) in self
            .parts
            .iter()
            .enumerate()
            .filter(|&(other, _)| other != index)
        {
            let is_written = !self.left.contains(&other);
            if !is_written && let Some(reference) = sibling.reference() {
                defs.replace_func(sibling.target, reference);
            }
            let is_wanted = part
                .calls
                .as_ref()
                .map_or(is_written || is_about_its_parts(part, sibling), |calls| {
                    calls.contains(&sibling.target)
                });
            if is_wanted {
                problem.components.push(Component {
                    func: sibling.target,
                    ty: sibling.signature().ty(),
                });
                if !is_written
                    || CallGraph::new(&defs)
                        .reachable([sibling.target])
                        .contains(&part.target)
                {
                    problem.partners.push(sibling.target);
                }
            }
        }
        Problem {
            defs: Arc::new(defs),
            ..problem
        }
        .with_entangled_posts_as_properties()
    }
}

/// Whether `sibling` takes another recursive type that the input of `part` holds.
fn is_about_its_parts(part: &Problem, sibling: &Problem) -> bool {
    let own = part.signature().param_types();
    let held = part.defs.parts(&Ty::tuple(own.clone()));
    sibling
        .signature()
        .param_types()
        .iter()
        .any(|ty| part.defs.is_recursive(ty) && !own.contains(ty) && held.contains(ty))
}

impl Work for Several<'_> {
    fn open(&self) -> Vec<Problem> {
        self.left.iter().map(|&index| self.problem(index)).collect()
    }

    fn with(&self, index: usize, solution: &Solution) -> Option<Self> {
        let mut next = self.clone();
        next.left.remove(index);
        let mut defs = Definitions::clone(&solution.problem.defs);
        for &other in &next.left {
            defs.replace_func(
                self.parts[other].target,
                self.parts[other].signature().clone(),
            );
        }
        next.defs = Arc::new(defs);
        next.cost += solution.cost;
        next.sort();
        Some(next)
    }
}
