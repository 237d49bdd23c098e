//! The schedule of ever larger searches. Budgets count work, never time, so runs repeat exactly.

use crate::fta::Bounds;

/// The depth of the search that aims at the cheapest program outright.
const DEEP: u32 = 4;
/// Up to this size, trying every program may be within reach.
const SMALL_SIZE: u32 = 14;

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub level: u32,
    pub bounds: Bounds,
    pub work: u64,
}

impl Effort {
    /// Each level has four times the means of the last. It starts with a deep search, which is
    /// exact as far as it gets. Shallower ones then reach larger programs for the same work, and so do
    /// those that use one of the `subsets` of the components.
    pub fn level(level: u32, max_size: u32, subsets: &[u128]) -> Vec<Effort> {
        let scale = 4u64.saturating_pow(level);
        let effort = |depth, transitions: u64, work: u64| Effort {
            level,
            bounds: Bounds {
                depth,
                transitions: transitions.saturating_mul(scale).min(4_000_000),
                leaf_cost: 9 + 2 * level,
                merges: true,
                presumes: false,
                components: u128::MAX,
            },
            work: work.saturating_mul(scale),
        };
        let mut efforts = vec![
            effort(DEEP + level, 1_000, 600_000),
            effort(2, 1_000, 400_000),
            effort(3 + level / 3, 300, 600_000),
            effort(1, 8_000, 400_000),
        ];
        let presuming = |effort: Effort| Effort {
            bounds: Bounds { presumes: true, ..effort.bounds },
            work: effort.work.saturating_mul(2),
            ..effort
        };
        efforts.insert(1, presuming(efforts[0]));
        efforts.push(presuming(effort(2 + level % 2, 1_000, 400_000)));
        for (index, &components) in subsets.iter().enumerate() {
            let narrow = effort(DEEP, 500, 600_000);
            let narrow = Effort { bounds: Bounds { components, ..narrow.bounds }, ..narrow };
            efforts.insert(if index < 2 { 1 + index } else { efforts.len() }, narrow);
        }
        efforts
            .extend((max_size <= SMALL_SIZE).then(|| Effort { work: efforts[0].work, ..Effort::exhaustive(max_size) }));
        efforts
    }

    /// The searches that may still find something cheaper, after this one found a program of `cost`.
    pub fn follow_ups(self, was_truncated: bool, cost: u32) -> Vec<Effort> {
        let mut efforts = Effort::level(self.level.max(1), u32::MAX, &[]);
        // A narrowed search may have missed anything; any other, mostly a larger leaf.
        let is_narrowed = self.bounds.presumes || self.bounds.components != u128::MAX;
        efforts.retain(|effort| {
            was_truncated && self.level == 0 && !effort.bounds.presumes && (effort.bounds.depth == 1 || is_narrowed)
        });
        efforts.iter_mut().for_each(|effort| effort.work /= 2);
        efforts.extend((cost <= SMALL_SIZE).then(|| Effort::exhaustive(cost)));
        efforts
    }

    /// A search that hides no program below `cost`, and so can show that there is none.
    fn exhaustive(cost: u32) -> Effort {
        Effort {
            level: 0,
            bounds: Bounds {
                depth: cost / 2,
                transitions: u64::MAX,
                leaf_cost: cost,
                merges: false,
                presumes: false,
                components: u128::MAX,
            },
            work: 150_000,
        }
    }
}
