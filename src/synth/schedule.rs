//! The schedule of ever larger searches. Budgets count work, never time, so runs repeat exactly.

use crate::fta::{Bounds, ComponentSet};
use crate::spec::Control;

/// Each level has this many times the means of the last, so the earlier ones add only a third.
const GROWTH_PER_LEVEL: u64 = 4;
/// A shelf with more transitions would take gigabytes.
const MAX_TRANSITIONS: u64 = 4_000_000;
/// Searches with this much work between them take a few hundred megabytes.
const MAX_WORK_AT_ONCE: u64 = 40_000_000;
/// Up to this size, trying every program may be within reach.
pub const SMALL_SIZE: u32 = 14;
/// A few milliseconds: what a claim of minimality is worth.
const EXHAUSTIVE_WORK: u64 = 150_000;

/// A better program for the same examples is seldom found late in a search.
const RIVAL_WORK: u64 = 500_000;

/// Which searches a level has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Schedule {
    Full,
    /// Only the essential ones.
    Brief,
    /// Only the one for large programs, which needs many more points than the others can bear.
    Greedy,
}

/// One row of the schedule. Its means are those of level 0.
#[derive(Clone, Copy)]
struct Plan {
    name: &'static str,
    /// How deeply matches nest, at each level.
    depth: fn(u32) -> u32,
    transitions: u64,
    work: u64,
    presumes: bool,
    computes: bool,
    follows_progress: bool,
    covers: bool,
    is_greedy: bool,
    /// Whether it is also run with components of Seraph's own choice, of which there are many sets.
    is_essential: bool,
    components: Components,
}

#[derive(Clone, Copy)]
enum Components {
    All,
    /// One search for each of the likeliest subsets: no component, and those that the spec
    /// mentions.
    Likely,
    /// One search for each of the other subsets.
    Unlikely,
}

const DEEP: Plan = Plan {
    name: "deep",
    depth: |level| 4 + level,
    transitions: 1_000,
    work: 600_000,
    presumes: false,
    computes: false,
    follows_progress: false,
    covers: false,
    is_greedy: false,
    is_essential: true,
    components: Components::All,
};
const PROGRESSING: Plan = Plan {
    name: "progressing",
    depth: |level| 3 + level / 2,
    transitions: 2_000,
    work: 1_200_000,
    follows_progress: true,
    ..DEEP
};
const COMPUTING: Plan = Plan {
    name: "computing",
    depth: |_| 2,
    computes: true,
    is_essential: false,
    ..PROGRESSING
};
const NARROW: Plan = Plan {
    name: "narrow",
    depth: |_| 4,
    transitions: 500,
    ..DEEP
};
const SHALLOW: Plan = Plan {
    name: "shallow",
    depth: |_| 2,
    work: 400_000,
    is_essential: false,
    ..DEEP
};

const WIDE: Plan = Plan {
    name: "wide",
    depth: |_| 1,
    transitions: 8_000,
    work: 800_000,
    is_essential: true,
    ..SHALLOW
};

const GREEDY: Plan = Plan {
    name: "greedy-recursive",
    depth: |level| 2 + level.div_ceil(2),
    transitions: 4_000,
    work: 24_000_000,
    computes: true,
    is_greedy: true,
    ..DEEP
};

const SCHEDULE: &[Plan] = &[
    // Exact as far as it gets, so small answers are minimal.
    DEEP,
    // Components that a program does not need only multiply the states.
    Plan {
        components: Components::Likely,
        ..NARROW
    },
    // Most postconditions allow one result. Presuming it makes them as good as a reference.
    Plan {
        name: "deep-presuming",
        presumes: true,
        work: 1_200_000,
        ..DEEP
    },
    // A few examples tell the angel next to nothing, and real runs must lead the way.
    PROGRESSING,
    // Fewer matches leave the work for larger leaves.
    SHALLOW,
    // Many arms with small leaves, as in a comparison of two trees.
    Plan {
        name: "branching",
        depth: |level| 3 + level / 3,
        transitions: 300,
        work: 1_200_000,
        is_essential: false,
        ..DEEP
    },
    // One match with large leaves, as in a derivative.
    WIDE,
    Plan {
        name: "shallow-presuming",
        depth: |level| 2 + level % 2,
        presumes: true,
        work: 800_000,
        ..SHALLOW
    },
    // Several arms that recurse, each on examples of its own.
    Plan {
        name: "covering",
        covers: true,
        is_essential: false,
        ..PROGRESSING
    },
    // Recursion on what a component gives, as in a selection sort.
    COMPUTING,
    Plan {
        name: "computing-presuming",
        presumes: true,
        follows_progress: false,
        ..COMPUTING
    },
    Plan {
        components: Components::Unlikely,
        ..NARROW
    },
];

/// The bounds and the budget of one search.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub name: &'static str,
    pub level: u32,
    pub bounds: Bounds,
    pub work: u64,
}

impl Plan {
    fn at(&self, level: u32, components: ComponentSet) -> Effort {
        let scale = GROWTH_PER_LEVEL.saturating_pow(level);
        let bounds = Bounds {
            depth: (self.depth)(level),
            transitions: self.transitions.saturating_mul(scale).min(MAX_TRANSITIONS),
            // The transitions run out first, except for a type with very few productions.
            leaf_cost: 9 + 2 * level,
            merges: true,
            presumes: self.presumes,
            computed_cost: if self.computes {
                3 + level + u32::from(self.is_greedy)
            } else {
                0
            },
            follows_progress: self.follows_progress,
            covers: self.covers,
            is_greedy: self.is_greedy,
            recurses: true,
            components,
        };
        Effort {
            name: self.name,
            level,
            bounds,
            work: self.work.saturating_mul(scale),
        }
    }
}

impl Effort {
    /// The searches of one level, in order. `subsets` are the sets of components that are worth a
    /// search.
    pub fn level(
        level: u32,
        max_size: u32,
        subsets: &[ComponentSet],
        schedule: Schedule,
    ) -> Vec<Effort> {
        if schedule == Schedule::Greedy {
            let recursive = GREEDY.at(level, ComponentSet::ALL);
            // On a few inputs, recursion can stand in for a plain case by luck.
            let flat = Effort {
                name: "greedy-flat",
                bounds: Bounds {
                    recurses: false,
                    ..recursive.bounds
                },
                ..recursive
            };
            return [flat, recursive]
                .into_iter()
                .filter(|effort| !Control::is_switched_off(effort.name))
                .collect();
        }
        let (likely, unlikely) = subsets.split_at(subsets.len().min(2));
        let mut efforts = Vec::new();
        for plan in SCHEDULE
            .iter()
            .filter(|plan| plan.is_essential || schedule == Schedule::Full)
            .filter(|plan| !Control::is_switched_off(plan.name))
        {
            let sets = match plan.components {
                Components::All => &[ComponentSet::ALL],
                Components::Likely => likely,
                Components::Unlikely => unlikely,
            };
            efforts.extend(sets.iter().map(|&components| plan.at(level, components)));
        }
        if max_size <= SMALL_SIZE {
            efforts.push(Effort {
                work: DEEP.at(level, ComponentSet::ALL).work,
                ..Effort::exhaustive(max_size)
            });
        }
        efforts
    }

    /// How many searches of this size may run at once, for their memory.
    pub fn width(&self) -> usize {
        (MAX_WORK_AT_ONCE / self.work).max(2) as usize
    }

    /// The searches for another program that fits the same examples.
    pub fn for_rivals(level: u32) -> Vec<Effort> {
        let with_depth = |depth| Plan {
            depth,
            ..PROGRESSING
        };
        let plans = [
            Plan {
                follows_progress: true,
                ..WIDE
            },
            with_depth(|_| 2),
            PROGRESSING,
            COMPUTING,
        ];
        let effort = |plan: Plan| {
            Plan {
                work: plan.work.min(RIVAL_WORK),
                ..plan
            }
            .at(level, ComponentSet::ALL)
        };
        plans.map(effort).into()
    }

    /// The one search that is cheap enough to run after every answer.
    pub fn for_doubts() -> Effort {
        Effort {
            work: DEEP.work / 2,
            ..DEEP.at(0, ComponentSet::ALL)
        }
    }

    /// The searches that may still find something cheaper, after this one found a program of
    /// `cost`.
    pub fn follow_ups(self, was_truncated: bool, cost: u32) -> Vec<Effort> {
        let mut efforts = Vec::new();
        if was_truncated && self.level == 0 {
            efforts = Effort::level(1, u32::MAX, &[], Schedule::Full);
            // A narrowed search may have missed anything; any other, mostly a larger leaf.
            efforts.retain(|effort| {
                !effort.bounds.presumes
                    && !effort.bounds.follows_progress
                    && (effort.bounds.depth == 1
                        || self.bounds.are_narrowed() && cost <= SMALL_SIZE)
            });
        }
        // A large program has a cheaper rival within reach far less often.
        let share = if cost <= SMALL_SIZE { 2 } else { 8 };
        for effort in &mut efforts {
            effort.work = effort.work.min(DEEP.work * GROWTH_PER_LEVEL) / share;
        }
        if cost <= SMALL_SIZE {
            efforts.push(Effort::exhaustive(cost));
        }
        efforts
    }

    /// A search that hides no program below `cost`, and so can show that there is none.
    fn exhaustive(cost: u32) -> Effort {
        let bounds = Bounds {
            depth: cost / 2,
            transitions: u64::MAX,
            leaf_cost: cost,
            merges: false,
            presumes: false,
            computed_cost: 0,
            follows_progress: false,
            covers: false,
            is_greedy: false,
            recurses: true,
            components: ComponentSet::ALL,
        };
        Effort {
            name: "exhaustive",
            level: 0,
            bounds,
            work: EXHAUSTIVE_WORK,
        }
    }
}
