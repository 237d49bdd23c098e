//! The schedule of ever larger searches. Budgets count work, never time, so runs repeat exactly.

use super::strengthen::Order;
use crate::fta::{Bounds, ComponentSet};
use crate::spec::Control;

/// Each round has this many times the means of the last, so the earlier ones add only a third.
const GROWTH_PER_ROUND: u64 = 4;
/// A type with more transitions would take gigabytes.
const MAX_TRANSITIONS: u64 = 4_000_000;
/// Searches with this much work between them take a few hundred megabytes.
const MAX_WORK_AT_ONCE: u64 = 40_000_000;
/// Up to this size, trying every program may be within reach.
pub const SMALL_SIZE: u32 = 14;
/// A few milliseconds: what a claim of minimality is worth.
const EXHAUSTIVE_WORK: u64 = 150_000;

/// A better program for the same examples is seldom found late in a search.
const ALTERNATIVE_WORK: u64 = 500_000;

/// Which searches a round has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Schedule {
    Full,
    /// Only the essential ones.
    Brief,
    /// Only the one for large programs, which needs many more points than the others can bear.
    Greedy,
}

/// How the automaton is searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Strengthen(Order),
    /// For any program rather than the cheapest. The depth then bounds only the matches that one leaf
    /// needs.
    Greedy,
}

const BY_COST: Method = Method::Strengthen(Order::Cost);
const BY_PROGRESS: Method = Method::Strengthen(Order::Progress);

/// One row of the schedule. Its means are those of round 0.
#[derive(Clone, Copy)]
struct Plan {
    name: &'static str,
    /// How deeply matches nest, at each round.
    depth: fn(u32) -> u32,
    transitions: u64,
    work: u64,
    presumes: bool,
    computes: bool,
    method: Method,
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
    depth: |round| 4 + round,
    transitions: 1_000,
    work: 600_000,
    presumes: false,
    computes: false,
    method: BY_COST,
    is_essential: true,
    components: Components::All,
};
const PROGRESSING: Plan = Plan {
    name: "progressing",
    depth: |round| 3 + round / 2,
    transitions: 2_000,
    work: 1_200_000,
    method: BY_PROGRESS,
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
    depth: |round| 2 + round.div_ceil(2),
    transitions: 4_000,
    work: 24_000_000,
    computes: true,
    method: Method::Greedy,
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
        depth: |round| 3 + round / 3,
        transitions: 300,
        work: 1_200_000,
        is_essential: false,
        ..DEEP
    },
    // One match with large leaves, as in a derivative.
    WIDE,
    Plan {
        name: "shallow-presuming",
        depth: |round| 2 + round % 2,
        presumes: true,
        work: 800_000,
        ..SHALLOW
    },
    // Several arms that recurse, each on examples of its own.
    Plan {
        name: "covering",
        method: Method::Strengthen(Order::Covering),
        is_essential: false,
        ..PROGRESSING
    },
    // Recursion on what a component gives, as in a selection sort.
    COMPUTING,
    Plan {
        name: "computing-presuming",
        presumes: true,
        method: BY_COST,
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
    pub round: u32,
    pub bounds: Bounds,
    pub method: Method,
    pub work: u64,
}

impl Plan {
    fn at(&self, round: u32, components: ComponentSet) -> Effort {
        let scale = GROWTH_PER_ROUND.saturating_pow(round);
        let bounds = Bounds {
            depth: (self.depth)(round),
            transitions: self.transitions.saturating_mul(scale).min(MAX_TRANSITIONS),
            // The transitions run out first, except for a type with very few productions.
            leaf_cost: 9 + 2 * round,
            merges: true,
            presumes: self.presumes,
            computed_cost: if self.computes {
                3 + round + u32::from(self.method == Method::Greedy)
            } else {
                0
            },
            // Leaves that are found apart must agree on what descends.
            counts_beside_data: self.method != Method::Greedy,
            recurses: true,
            components,
        };
        Effort {
            name: self.name,
            round,
            bounds,
            method: self.method,
            work: self.work.saturating_mul(scale),
        }
    }
}

impl Effort {
    /// The searches of one round, in order. `subsets` are the sets of components that are worth a
    /// search.
    pub fn round(
        round: u32,
        max_size: u32,
        subsets: &[ComponentSet],
        schedule: Schedule,
    ) -> Vec<Effort> {
        if schedule == Schedule::Greedy {
            let recursive = GREEDY.at(round, ComponentSet::ALL);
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
            efforts.extend(sets.iter().map(|&components| plan.at(round, components)));
        }
        if max_size <= SMALL_SIZE {
            efforts.push(Effort {
                work: DEEP.at(round, ComponentSet::ALL).work,
                ..Effort::exhaustive(max_size)
            });
        }
        efforts
    }

    /// Whether it leaves programs out by design, and not only for their size.
    pub fn is_narrowed(&self) -> bool {
        self.bounds.presumes
            || self.method != BY_COST
            || self.bounds.components != ComponentSet::ALL
    }

    /// How many searches of this size may run at once, for their memory.
    pub fn width(&self) -> usize {
        (MAX_WORK_AT_ONCE / self.work).max(2) as usize
    }

    /// The searches for another program that fits the same examples.
    pub fn for_alternatives(round: u32) -> Vec<Effort> {
        let with_depth = |depth| Plan {
            depth,
            ..PROGRESSING
        };
        let plans = [
            Plan {
                method: BY_PROGRESS,
                ..WIDE
            },
            with_depth(|_| 2),
            PROGRESSING,
            COMPUTING,
        ];
        let effort = |plan: Plan| {
            Plan {
                work: plan.work.min(ALTERNATIVE_WORK),
                ..plan
            }
            .at(round, ComponentSet::ALL)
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
        if was_truncated && self.round == 0 {
            efforts = Effort::round(1, u32::MAX, &[], Schedule::Full);
            // A narrowed search may have missed anything; any other, mostly a larger leaf.
            efforts.retain(|effort| {
                !effort.bounds.presumes
                    && effort.method == BY_COST
                    && (effort.bounds.depth == 1 || self.is_narrowed() && cost <= SMALL_SIZE)
            });
        }
        // A large program has a cheaper alternative within reach far less often.
        let share = if cost <= SMALL_SIZE { 2 } else { 8 };
        for effort in &mut efforts {
            effort.work = effort.work.min(DEEP.work * GROWTH_PER_ROUND) / share;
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
            counts_beside_data: true,
            recurses: true,
            components: ComponentSet::ALL,
        };
        Effort {
            name: "exhaustive",
            round: 0,
            bounds,
            method: BY_COST,
            work: EXHAUSTIVE_WORK,
        }
    }
}
