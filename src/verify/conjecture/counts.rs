//! What functions do to a count: to a length, or to the occurrences of an item.

use indexmap::IndexSet;

use super::Conjecturer;
use super::Lemma;
use crate::lang::Value;
use crate::smt::{FunId, Sort, Summary, Term, TermSet, Theory};

const MAX_COUNTS: usize = 3;
const MAX_FUNCTIONS: usize = 16;

/// A number that a function gives for a container, and perhaps an item.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Count {
    call: Term,
    whole: Term,
    item: Option<Term>,
}

impl Count {
    /// The count that `call` takes of one of its arguments.
    pub(super) fn new(theory: &Theory, call: Term) -> Option<Count> {
        let is_container = |arg: Term| {
            !theory.is_numeric(theory.sort(arg))
                && theory.defs.is_recursive(theory.ty(theory.sort(arg)))
        };
        let holds = |whole: Term, item: Term| {
            is_container(whole)
                && theory.sort(whole) != theory.sort(item)
                && theory.can_hold(theory.sort(whole), theory.sort(item))
        };
        match theory.args(call)[..] {
            [whole] if is_container(whole) => Some(Count {
                call,
                whole,
                item: None,
            }),
            [whole, item] | [item, whole] if holds(whole, item) => Some(Count {
                call,
                whole,
                item: Some(item),
            }),
            _ => None,
        }
    }

    /// The same count of another value, by a summary where the function itself does not fit.
    fn of(self, theory: &mut Theory, other: Term) -> Option<Term> {
        let sort = theory.sort(other);
        if sort == theory.sort(self.whole) {
            let args: Vec<Term> = theory
                .args(self.call)
                .into_iter()
                .map(|arg| if arg == self.whole { other } else { arg })
                .collect();
            return Some(theory.remake(self.call, &args));
        }
        let is_container = theory.is_container(sort);
        match self.item {
            Some(item) if theory.sort(item) == sort => {
                Some(theory.summary_of_item(Summary::Occurrences(sort), other, item))
            }
            Some(item) if is_container && theory.can_hold(sort, theory.sort(item)) => {
                Some(theory.summarise(Summary::Occurrences(theory.sort(item)), other, item))
            }
            None if is_container => Some(theory.size(other)),
            _ => None,
        }
    }
}

impl Conjecturer<'_> {
    /// For each count among the calls, its law for each function that the goal can reach.
    pub(super) fn about_counts(&mut self, calls: &TermSet, goal: Term) -> Vec<Lemma> {
        let mut roots = self.theory.all_parts(&[goal]);
        roots.extend(
            calls
                .iter()
                .filter(|&&call| self.theory.summary_of(call) != Some(Summary::Size)),
        );
        let mut counts = IndexSet::new();
        for &call in &roots {
            if let Some(fun) = self
                .theory
                .applied(call)
                .filter(|_| self.theory.is_number(call))
            {
                let plain = self.theory.generic_call(fun);
                counts.extend(Count::new(self.theory, plain));
            }
        }
        let mut funs: Vec<FunId> = self
            .theory
            .funs_below(goal)
            .into_iter()
            .filter(|&fun| self.theory[fun].defined.is_some())
            .collect();
        funs.truncate(MAX_FUNCTIONS);
        let mut found = Vec::new();
        let twins: Vec<[Term; 2]> = funs.iter().flat_map(|&fun| self.twin_calls(fun)).collect();
        for count in counts.into_iter().take(MAX_COUNTS) {
            for twin in &twins {
                if let [Some(first), Some(second)] = twin.map(|part| count.of(self.theory, part)) {
                    found.extend(self.joint_law(first, second));
                }
            }
            for result in funs
                .iter()
                .flat_map(|&fun| self.results_of(fun))
                .collect::<Vec<_>>()
            {
                let is_container = !self.theory.is_numeric(self.theory.sort(result));
                if let Some(call) = count
                    .of(self.theory, result)
                    .filter(|&call| is_container && self.theory.applied(call).is_some())
                {
                    found.extend(self.count_law(count, call));
                }
            }
        }
        self.simplest_first(&mut found);
        found
    }

    /// The calls in `fun` to two functions on the same arguments, as in a split, made general.
    fn twin_calls(&mut self, fun: FunId) -> Vec<[Term; 2]> {
        let theory = &mut *self.theory;
        let calls: Vec<Term> = theory[fun]
            .calls
            .iter()
            .map(|made| made.call)
            .filter(|&call| theory.is_container(theory.sort(call)))
            .collect();
        let mut twins = IndexSet::new();
        for (position, &second) in calls.iter().enumerate() {
            let alike = calls[..position]
                .iter()
                .filter(|&&first| first != second && theory.args(first) == theory.args(second));
            twins.extend(
                alike.filter_map(|&first| theory.applied(first).zip(theory.applied(second))),
            );
        }
        let general = |(first, second): (FunId, FunId)| {
            [first, second].map(|twin| theory.app(twin, &theory[first].params.clone()))
        };
        twins.into_iter().map(general).collect()
    }

    /// An equation for two counts such as `count v (take k xs)` and `count v (drop k xs)` together.
    pub(super) fn joint_law(&mut self, first: Term, second: Term) -> Vec<Lemma> {
        let pair = self.key(&[first, second]);
        let pair = self.canonical(pair);
        let [first, second] = [0, 1].map(|index| self.theory.args(pair)[index]);
        self.remembered(pair, |conjecturer| {
            let lemma = Count::new(conjecturer.theory, second)
                .and_then(|count| conjecturer.conservation(count, count, &[first]));
            Vec::from_iter(
                lemma.filter(|lemma| conjecturer.theory.parts(&[lemma.formula]).contains(&first)),
            )
        })
    }

    /// A call to `fun` on variables of its own, or its components.
    fn results_of(&mut self, fun: FunId) -> Vec<Term> {
        let params: Vec<Term> = self.theory[fun]
            .params
            .clone()
            .into_iter()
            .map(|param| self.theory.fresh_like(param))
            .collect();
        let call = self.theory.app(fun, &params);
        let product = self
            .theory
            .defs
            .product(self.theory.ty(self.theory.sort(call)));
        product.map_or(vec![call], |ctor| self.theory.fields(ctor, call))
    }

    fn count_law(&mut self, count: Count, call: Term) -> Vec<Lemma> {
        let call = self.canonical(call);
        let key = self.key(&[call]);
        self.remembered(key, |conjecturer| {
            let Some(own) = Count::new(conjecturer.theory, call) else {
                return Vec::new();
            };
            let call_at_item = match count.item.zip(own.item) {
                Some((from, to)) => conjecturer.theory.replace(count.call, &[from], &[to]),
                None => count.call,
            };
            Vec::from_iter(conjecturer.conservation(
                Count {
                    call: call_at_item,
                    item: own.item,
                    ..count
                },
                own,
                &[],
            ))
        })
    }

    /// `subject` in terms of `count` of the variables in it, and of `siblings` such as `count (g
    /// x)`.
    pub(super) fn conservation(
        &mut self,
        count: Count,
        subject: Count,
        siblings: &[Term],
    ) -> Option<Lemma> {
        let theory = &mut *self.theory;
        let vars = theory.free_vars(subject.whole);
        let mut basis = vec![theory.int(1)];
        let mut removals = Vec::new();
        for &var in &vars {
            let is_number =
                theory.sort(var) == Sort::INT || theory.peano(theory.sort(var)).is_some();
            let share = count.of(theory, var).or(is_number.then_some(var));
            basis.extend(share.map(|share| theory.as_number(share)));
            removals.extend(
                vars.iter()
                    .filter_map(|&item| removal(theory, count, var, item)),
            );
        }
        basis.extend(
            siblings
                .iter()
                .map(|&sibling| theory.as_number(sibling))
                .chain(removals),
        );
        let number = theory.as_number(subject.call);
        let equation = self.linear_equation(number, &basis)?;
        let is_covered =
            self.theory.free_vars(equation).len() == self.theory.free_vars(subject.call).len();
        Some(if is_covered {
            Lemma::on(self.theory, equation, &[subject.call])
        } else {
            Lemma::new(self.theory, equation)
        })
    }

    /// A relation between two containers may hold whenever they have the same items.
    pub fn about_relations(&mut self, goal: Term) -> Vec<Lemma> {
        let mut relations = self.theory.parts(&[goal]);
        relations.retain(|&part| {
            self.theory.sort(part) == Sort::BOOL && self.theory.has_definition(part)
        });
        let funs: IndexSet<FunId> = relations
            .into_iter()
            .filter_map(|call| self.theory.applied(call))
            .collect();
        let mut found = Vec::new();
        for fun in funs
            .into_iter()
            .filter(|&fun| self.theory[fun].defined.is_some())
            .collect::<Vec<_>>()
        {
            let call = self.theory.generic_call(fun);
            found.extend(self.remembered(call, |it| match it.extensionality(call) {
                Some(laws) => [it.membership_by_counts(call), laws.into()].concat(),
                None => Vec::new(),
            }));
        }
        found
    }

    /// That it holds if every item occurs equally often in both, and only then.
    fn extensionality(&mut self, call: Term) -> Option<[Lemma; 2]> {
        let [first, second] = self.theory.args(call)[..] else {
            return None;
        };
        let sort = self.theory.sort(first);
        let item = self
            .theory
            .ty(sort)
            .args()
            .first()
            .cloned()
            .filter(|_| self.theory.sort(second) == sort)?;
        let item = self.theory.sort_for(&item);
        let item = self.theory.fresh("item", item);
        let [these, those] = [first, second].map(|whole| {
            self.theory
                .summarise(Summary::Occurrences(self.theory.sort(item)), whole, item)
        });
        let agree = self.theory.eq(these, those);
        let is_plausible =
            self.many_values(call).contains(&Value::TRUE) && self.seems_to_imply(call, agree);
        let always_agree = self.theory.for_all(&[item], agree);
        let laws = [(always_agree, call), (call, always_agree)].map(|(premise, conclusion)| {
            let law = self.theory.implies(premise, conclusion);
            Lemma::on(self.theory, law, &[call])
        });
        is_plausible.then_some(laws)
    }
}

/// What taking `item` out of `whole` does to the count: one, if it is there and is what is counted.
fn removal(theory: &mut Theory, count: Count, whole: Term, item: Term) -> Option<Term> {
    let sort = theory.sort(item);
    if theory.sort(whole) == sort
        || theory.is_numeric(theory.sort(whole))
        || !theory.can_hold(theory.sort(whole), sort)
    {
        return None;
    }
    let zero = theory.int(0);
    let one = theory.int(1);
    let (is_there, share) = match count.item {
        Some(counted) if theory.sort(counted) == sort => {
            let occurrences = count.of(theory, whole)?;
            let occurrences = theory.as_number(occurrences);
            (theory.lt(zero, occurrences), count.of(theory, item)?)
        }
        Some(_) => return None,
        None => (theory.summarise(Summary::Holds(sort), whole, item), one),
    };
    Some(theory.ite(is_there, share, zero))
}
