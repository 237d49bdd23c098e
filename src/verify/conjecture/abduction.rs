//! Lemmas with premises, from a stuck case.
//!
//! The solver's model of the case makes some literals true that never hold together in tests. That
//! *conflict* is a lemma already. It is made more general by putting variables for its terms, with
//! a premise about each where it needs one, and by dropping the literals that it can do without.
//! Each such premise is then a conflict of its own.

use std::cmp::Reverse;

use fastrand::Rng;

use super::Conjecturer;
use super::samples::is_known;
use super::{Column, Lemma, Table};
use crate::lang::Value;
use crate::smt::{Op, Sort, Term};

/// The rows that come nearest to meeting the literals, of as many random ones as are drawn.
const NEAR_ROWS: usize = 200;
const DRAWN_ROWS: usize = 600;
const ROWS: usize = 450;
/// A conflict whose other literals hold in fewer rows than this is no evidence of anything.
const MIN_SUPPORT: usize = 4;
const MAX_LITERALS: usize = 30;
const MAX_SUBJECTS: usize = 14;
/// A larger conjecture is seldom true, and more seldom proved.
const MAX_PREMISES: usize = 4;
const MAX_PARTS: usize = 26;
const MAX_PREMISES_PER_TERM: usize = 2;
/// How deeply a premise may need premises.
const MAX_DEPTH: u32 = 3;

#[derive(Clone)]
struct Conflict {
    /// The literal that the others contradict.
    culprit: Term,
    others: Vec<Term>,
}

impl Conflict {
    fn literals(&self) -> Vec<Term> {
        self.others.iter().copied().chain([self.culprit]).collect()
    }
}

struct Abduction<'p, 'a> {
    conjecturer: &'p mut Conjecturer<'a>,
    table: Table,
    conflict: Conflict,
    /// What must be proved of the terms that variables now stand for.
    debts: Vec<Conflict>,
    rng: Rng,
}

impl Conjecturer<'_> {
    /// Conjectures that would together rule out `literals`.
    pub fn abduce(&mut self, mut literals: Vec<Term>) -> Vec<Lemma> {
        literals.truncate(MAX_LITERALS);
        let whole = self.theory.all(literals.clone());
        let key = self.canonical(whole);
        self.remembered(key, |conjecturer| {
            let mut table = conjecturer.near_misses(&literals);
            let Some(conflict) = conjecturer.find_culprit(&mut table, literals) else {
                return Vec::new();
            };
            let mut lemmas = Vec::new();
            conjecturer
                .explain(conflict, table, 0, &mut lemmas)
                .map_or(Vec::new(), |()| lemmas)
        })
    }

    /// Adds the conjectures for `conflict`, unless one of them is too large or fails a test.
    fn explain(
        &mut self,
        conflict: Conflict,
        table: Table,
        depth: u32,
        lemmas: &mut Vec<Lemma>,
    ) -> Option<()> {
        let mut abduction = Abduction {
            conjecturer: self,
            table,
            conflict: conflict.clone(),
            debts: Vec::new(),
            rng: Rng::with_seed(5),
        };
        abduction.generalise(depth < MAX_DEPTH);
        let general = std::mem::replace(&mut abduction.conflict, conflict);
        abduction.drop_needless();
        let Abduction {
            debts,
            conflict: special,
            ..
        } = abduction;
        lemmas.push(self.as_conjecture(general)?);
        // The special form brings the summaries that the general one speaks of into later queries.
        let needs_bridge = depth > 0 && !debts.is_empty();
        for debt in debts {
            let table = self.near_misses(&debt.literals());
            self.explain(debt, table, depth + 1, lemmas)?;
        }
        if needs_bridge {
            lemmas.extend(self.as_conjecture(special));
        }
        Some(())
    }

    /// `a <> x` together with `b = x` is `a <> b`. No call would bring a lemma to its `x`.
    fn without_loose_variable(&mut self, conflict: Conflict) -> Conflict {
        let theory = &mut *self.theory;
        let sides = theory.args(conflict.culprit);
        let calls: Vec<Term> = theory
            .parts(&conflict.literals())
            .into_iter()
            .filter(|&part| theory.applied(part).is_some())
            .collect();
        let in_calls = theory.parts(&calls);
        let loose = sides
            .iter()
            .position(|&side| theory.is_var(side) && !in_calls.contains(&side));
        let Some(loose) = loose.filter(|_| theory.op(conflict.culprit) == Op::Eq) else {
            return conflict;
        };
        let Some(user) = conflict
            .others
            .iter()
            .position(|&literal| theory.parts(&[literal]).contains(&sides[loose]))
        else {
            return conflict;
        };
        let mut others: Vec<Term> = conflict
            .others
            .iter()
            .map(|&literal| theory.replace(literal, &[sides[loose]], &[sides[1 - loose]]))
            .collect();
        Conflict {
            culprit: others.remove(user),
            others,
        }
    }

    fn as_conjecture(&mut self, conflict: Conflict) -> Option<Lemma> {
        let conflict = self.without_loose_variable(conflict);
        if conflict.others.len() > MAX_PREMISES
            || self.theory.parts(&conflict.literals()).len() > MAX_PARTS
        {
            return None;
        }
        let premise = self.theory.all(conflict.others);
        let conclusion = self.theory.not(conflict.culprit);
        let formula = self.theory.implies(premise, conclusion);
        let formula = self.canonical(formula);
        self.survives_tests(formula)
            .then(|| Lemma::new(self.theory, formula))
    }

    /// A table whose first rows meet as many of the literals as rows can.
    fn near_misses(&mut self, literals: &[Term]) -> Table {
        let mut drawn = Table::new(DRAWN_ROWS);
        let mut column = |term| drawn.column(self.theory, &mut self.lab.samples, term);
        let truths: Vec<Column> = literals.iter().map(|&literal| column(literal)).collect();
        let mut rows: Vec<usize> = (0..DRAWN_ROWS).collect();
        rows.sort_by_key(|&row| {
            truths
                .iter()
                .filter(|truth| truth[row] != Value::TRUE)
                .count()
        });
        let chosen: Vec<usize> = rows[..NEAR_ROWS]
            .iter()
            .copied()
            .chain(0..ROWS - NEAR_ROWS)
            .collect();
        let mut table = Table::new(ROWS);
        for var in self
            .theory
            .parts(literals)
            .into_iter()
            .filter(|&part| self.theory.is_var(part))
        {
            let values = column(var);
            table.set(var, chosen.iter().map(|&row| values[row]).collect());
        }
        table
    }

    /// The culprit is the literal with a call in it whose removal leaves the most rows.
    fn find_culprit(&mut self, table: &mut Table, mut others: Vec<Term>) -> Option<Conflict> {
        let theory = &*self.theory;
        let mut count = |literals: &[Term]| {
            table
                .rows_where(theory, &mut self.lab.samples, literals)
                .len()
        };
        if count(&others) > 0 {
            return None;
        }
        let mut best = None;
        for index in 0..others.len() {
            let calls = theory
                .parts(&[others[index]])
                .into_iter()
                .filter(|&part| theory.applied(part).is_some())
                .count();
            let support = count(&[&others[..index], &others[index + 1..]].concat());
            if calls > 0 {
                // That a call gives some constructor is the setting of a conflict, and seldom its
                // point.
                let is_setting = theory
                    .parts(&[others[index]])
                    .iter()
                    .all(|&part| !matches!(theory.op(part), Op::Le | Op::Eq));
                let is_setting = is_setting
                    && theory
                        .parts(&[others[index]])
                        .iter()
                        .any(|&part| matches!(theory.op(part), Op::Is(_)));
                best = best.max(Some((
                    support.min(MIN_SUPPORT),
                    calls,
                    !is_setting,
                    Reverse(index),
                )));
            }
        }
        let (support, .., Reverse(index)) = best?;
        if support == 0 {
            // There are several conflicts, and one will do.
            let needless = (0..others.len())
                .rev()
                .find(|&index| count(&others[index..=index]) == 0)
                .unwrap_or(others.len() - 1);
            others.remove(needless);
            return self.find_culprit(table, others);
        }
        Some(Conflict {
            culprit: others.remove(index),
            others,
        })
    }
}

impl Abduction<'_, '_> {
    fn generalise(&mut self, may_borrow: bool) {
        if let Some(solved) = Some(self.without_equations(self.conflict.clone()))
            .filter(|solved| self.is_conflict(solved))
        {
            self.conflict = solved;
        }
        self.abstract_each(Self::abstract_freely);
        if may_borrow {
            self.abstract_each(Self::abstract_with_premises);
        }
        self.drop_needless();
        self.abstract_each(Self::abstract_freely);
        self.drop_needless();
    }

    /// Tries each term within the culprit once, the larger first.
    fn abstract_each(&mut self, attempt: fn(&mut Self, Term)) {
        let mut tried = Vec::new();
        while tried.len() < MAX_SUBJECTS && !self.conjecturer.is_spent() {
            let theory = &self.conjecturer.theory;
            let is_subject = |part: &Term| {
                !theory.is_var(*part)
                    && !theory.is_value(*part)
                    && theory.sort(*part) != Sort::BOOL
                    && theory.op(*part) != Op::ToInt
                    && !tried.contains(part)
            };
            let subjects = theory
                .parts(&[self.conflict.culprit])
                .into_iter()
                .filter(is_subject);
            let Some(subject) = subjects.max_by_key(|&part| theory.parts(&[part]).len()) else {
                return;
            };
            tried.push(subject);
            attempt(self, subject);
        }
    }

    fn rows_where(&mut self, literals: &[Term]) -> Vec<usize> {
        self.table.rows_where(
            self.conjecturer.theory,
            &mut self.conjecturer.lab.samples,
            literals,
        )
    }

    /// A conflict without a call is one that the solver would have seen.
    fn is_conflict(&mut self, conflict: &Conflict) -> bool {
        let literals = conflict.literals();
        let theory = &self.conjecturer.theory;
        // Nor does a solver need to be told that a count is at least zero.
        let calls: Vec<Term> = theory
            .parts(&literals)
            .into_iter()
            .filter(|&part| theory.applied(part).is_some())
            .collect();
        let is_bare_count = |call: Term| {
            theory.sort(call) == Sort::INT
                && theory.summary_of(call).is_some()
                && theory.args(call).iter().all(|&arg| theory.is_var(arg))
        };
        let has_call = calls.iter().any(|&call| !is_bare_count(call));
        // A variable outside every call could never be instantiated.
        let in_calls = theory.parts(&calls);
        let has_call = has_call
            && theory.parts(&[conflict.culprit]).iter().all(|part| {
                !theory.is_var(*part)
                    || in_calls.contains(part)
                    || theory.parts(&conflict.others).contains(part)
            });
        has_call
            && conflict.culprit != Term::FALSE
            && self.rows_where(&literals).is_empty()
            && self.rows_where(&conflict.others).len() >= MIN_SUPPORT
    }

    /// A new variable whose values are often those of `subject`, and often almost those.
    fn variable_for(&mut self, subject: Term) -> Term {
        let Conjecturer { theory, lab, .. } = &mut *self.conjecturer;
        let var = theory.fresh_like(subject);
        let original = self.table.column(theory, &mut lab.samples, subject);
        let pool = lab.samples.pool(theory, theory.sort(var));
        let value = |row: usize| {
            let value = match self.rng.u32(0..4) {
                0 | 1 if row < NEAR_ROWS => original[row],
                0 | 2 => original[self.rng.usize(..ROWS)],
                _ => Value::UNKNOWN,
            };
            if is_known(value) {
                value
            } else {
                pool[self.rng.usize(..pool.len())]
            }
        };
        self.table.set(var, (0..ROWS).map(value).collect());
        var
    }

    fn replaced(&mut self, conflict: &Conflict, from: Term, to: Term) -> Conflict {
        let theory = &mut self.conjecturer.theory;
        let mut others: Vec<Term> = conflict
            .others
            .iter()
            .map(|&literal| theory.replace(literal, &[from], &[to]))
            .collect();
        others.retain(|&literal| literal != Term::TRUE);
        Conflict {
            culprit: theory.replace(conflict.culprit, &[from], &[to]),
            others,
        }
    }

    /// Puts its value for each variable that a premise defines.
    fn without_equations(&mut self, conflict: Conflict) -> Conflict {
        let theory = &self.conjecturer.theory;
        let bare = |side: Term| theory.number_source(side);
        let equations = conflict
            .others
            .iter()
            .filter(|&&literal| theory.op(literal) == Op::Eq)
            .map(|&literal| theory.args(literal));
        let mut ways = equations.flat_map(|sides| {
            [
                (bare(sides[1]), bare(sides[0])),
                (bare(sides[0]), bare(sides[1])),
            ]
        });
        let defines = |&(var, value): &(Term, Term)| {
            theory.is_var(var)
                && theory.sort(var) == theory.sort(value)
                && !theory.parts(&[value]).contains(&var)
        };
        let Some((var, value)) = ways.find(defines) else {
            return conflict;
        };
        let smaller = self.replaced(&conflict, var, value);
        self.without_equations(smaller)
    }

    fn abstract_freely(&mut self, subject: Term) {
        let var = self.variable_for(subject);
        let general = self.replaced(&self.conflict.clone(), subject, var);
        let general = self.without_equations(general);
        if self.is_conflict(&general) {
            self.conflict = general;
        }
    }

    fn abstract_with_premises(&mut self, subject: Term) {
        let Conflict { culprit, others } = self.conflict.clone();
        let theory = &self.conjecturer.theory;
        if theory.is_ctor(subject)
            || theory
                .parts(&[subject])
                .iter()
                .all(|&part| theory.applied(part).is_none())
            || !self.is_deep(subject)
        {
            return;
        }
        let rows = self.rows_where(&others);
        let mut premises = self
            .conjecturer
            .statements_about(subject, &self.conflict.literals());
        let claim = self.conjecturer.theory.not(culprit);
        premises.retain(|&premise| {
            let truths = self.table.column(
                self.conjecturer.theory,
                &mut self.conjecturer.lab.samples,
                premise,
            );
            premise != claim
                && premise != Term::TRUE
                && !others.contains(&premise)
                && rows.iter().all(|&row| truths[row] == Value::TRUE)
        });
        let var = self.variable_for(subject);
        let mut suffices = |premises: &[Term]| {
            let general = self.replaced(
                &Conflict {
                    culprit,
                    others: [&others, premises].concat(),
                },
                subject,
                var,
            );
            self.is_conflict(&general).then_some(general)
        };
        let Some(mut general) = suffices(&premises) else {
            return;
        };
        for premise in premises.clone() {
            let fewer: Vec<Term> = premises
                .iter()
                .copied()
                .filter(|&other| other != premise)
                .collect();
            if let Some(more_general) = suffices(&fewer) {
                general = more_general;
                premises = fewer;
            }
        }
        if premises.len() > MAX_PREMISES_PER_TERM {
            return;
        }
        for premise in premises {
            self.debts.push(Conflict {
                culprit: self.conjecturer.theory.not(premise),
                others: others.clone(),
            });
        }
        self.conflict = general;
    }

    /// Whether two calls or selectors stand above the term. A premise about any other would only
    /// say the culprit again, except that an item of a container is bounded as all its items are.
    fn is_deep(&self, subject: Term) -> bool {
        let theory = &self.conjecturer.theory;
        let mut above = theory.parts(&[self.conflict.culprit]);
        above.retain(|&part| part != subject && theory.parts(&[part]).contains(&subject));
        let calls = above
            .iter()
            .filter(|&&part| theory.applied(part).is_some())
            .count();
        let is_opened = above
            .iter()
            .any(|&part| matches!(theory.op(part), Op::Field(ctor, _) if !ctor.is_product()));
        calls > 1 || is_opened && !theory.is_numeric(theory.sort(subject))
    }

    fn drop_needless(&mut self) {
        let mut order = self.conflict.others.clone();
        order.sort_by_key(|&literal| Reverse(self.conjecturer.theory.parts(&[literal]).len()));
        for literal in order {
            let mut fewer = self.conflict.clone();
            fewer.others.retain(|&other| other != literal);
            if self.is_conflict(&fewer) {
                self.conflict = fewer;
            }
        }
    }
}
