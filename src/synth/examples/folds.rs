//! Folds, whose examples say nothing of a single step. Each arm is a hole, which is filled from a
//! bank when a real run first comes to it.

use std::rc::Rc;

use fastrand::Rng;
use indexmap::IndexSet;

use super::goal::{Beam, Paused};
use super::language::Language;
use super::mask::{MAX_ROWS, Mask};
use super::recursion::{Angel, guess, parts_of_type};
use super::run::{Code, Stuck};
use super::scope::{Banks, Entry, ScopeId};
use super::term::{Op, Term, Type};
use crate::lang::{Args, CtorId, DataId, Ty, Value};
use crate::synth::cost::{self, UNUSED_SUBTREE};

/// The rows that keep the terms of one arm apart.
const ROWS_PER_ARM: usize = 14;
const MAX_CONDITIONS: usize = 24;
const FOLD: u32 = 5;
/// What counts against an arm for each field that it leaves out, other than a subtree.
const UNUSED_FIELD: u32 = 1;

#[derive(Clone)]
struct Hole {
    scope: ScopeId,
    /// The variables that it is expected to use, each with what it costs not to.
    expected: Vec<(Rc<Term>, u32)>,
    may_branch: bool,
}

/// A program with holes of the result's type.
pub struct Sketch {
    code: Rc<Term>,
    holes: Vec<Hole>,
}

impl Banks {
    /// Results that a recursive call or an earlier step may plausibly have given.
    fn guesses(&mut self, known: &[(Args, Value)]) -> Vec<Value> {
        let (defs, ty) = (self.language.defs(), self.language.problem.result_type());
        let store = &mut self.runner.machine.store;
        let mut guesses: IndexSet<Value> = known
            .iter()
            .flat_map(|&(_, result)| parts_of_type(defs, store, result, ty, ty))
            .collect();
        if ty.is_int() {
            guesses.extend((-1..10).map(|number| store.int(number)));
        } else if ty.is_bool() {
            guesses.extend([Value::TRUE, Value::FALSE]);
        }
        Vec::from_iter(guesses)
    }

    /// The inputs with each part of the subject in its place, and with further values made of those parts.
    fn varied_inputs(&mut self, known: &[(Args, Value)], subject: usize) -> Vec<Args> {
        let problem = self.language.problem.clone();
        let (defs, types) = (&problem.defs, problem.signature().param_types());
        let store = &mut self.runner.machine.store;
        let mut rng = Rng::with_seed(3);
        let mut inputs = Vec::new();
        for (ctor, fields) in defs.variants(&types[subject]) {
            let mut rows = IndexSet::new();
            for (args, _) in known.iter().cycle().take(4 * ROWS_PER_ARM) {
                let mut pick = |ty: &Ty| {
                    let parts =
                        |(&value, own): (&Value, &Ty)| parts_of_type(defs, store, value, own, ty);
                    let (other, _) = &known[rng.usize(..known.len())];
                    let own: Vec<Value> = args
                        .iter()
                        .zip(&types)
                        .chain([(&other[subject], &types[subject])])
                        .flat_map(parts)
                        .collect();
                    rng.choice(own)
                };
                if let Some(fields) = fields.iter().map(&mut pick).collect::<Option<Args>>() {
                    let mut row = args.clone();
                    row[subject] = store.ctor(ctor, &fields);
                    rows.insert(row);
                }
            }
            inputs.extend(rows.into_iter().take(ROWS_PER_ARM));
        }
        inputs.truncate(MAX_ROWS);
        inputs
    }

    /// A match on `subject` with a hole in each arm, or one hole if it needs no match.
    fn by_cases(&mut self, scope: ScopeId, subject: &Entry, holes: &mut Vec<Hole>) -> Rc<Term> {
        let ctors = self.language.ctors(subject.term.ty);
        let ty = self.language.result();
        let mut args = vec![subject.term.clone()];
        for &ctor in &ctors {
            let whole = self.language.ty(subject.term.ty).clone();
            let fields = self.language.pattern(&subject.term, ctor);
            let weigh = |field: Rc<Term>| {
                let is_subtree = self
                    .language
                    .defs()
                    .has_part(self.language.ty(field.ty), &whole);
                (
                    field,
                    if is_subtree {
                        UNUSED_SUBTREE
                    } else {
                        UNUSED_FIELD
                    },
                )
            };
            let expected: Vec<(Rc<Term>, u32)> = fields.into_iter().map(weigh).collect();
            let scope = if ctors.len() > 1 && !expected.is_empty() {
                self.arm(scope, subject, ctor).0
            } else {
                scope
            };
            args.push(Term::new(Op::Hole(holes.len()), ty, 0, Vec::new()));
            holes.push(Hole {
                scope,
                may_branch: !expected.is_empty(),
                expected,
            });
        }
        match &args[..] {
            [_, only] => only.clone(),
            _ => Term::new(
                Op::Match(ctors.into_iter().map(Some).collect()),
                ty,
                cost::BRANCH,
                args,
            ),
        }
    }

    /// Recursion on one parameter, with an arm for each constructor. `args` are what a call passes for
    /// the others.
    pub fn recursion_sketch(
        &mut self,
        known: &[(Args, Value)],
        subject: usize,
        args: Vec<Rc<Term>>,
    ) -> Option<Sketch> {
        let param = self.language.parameters().swap_remove(subject);
        let ty = self.language.ty(param.ty);
        if !self.language.defs().is_recursive(ty) || self.language.defs().is_opaque(ty) {
            return None;
        }
        let guesses = self.guesses(known);
        // What the calls change is paid for once.
        let changes: u32 = args.iter().map(|arg| arg.cost - cost::VARIABLE).sum();
        let angel = Angel::guessing(args, subject, guesses);
        let inputs = self.varied_inputs(known, subject);
        let scope = self.root(&inputs, Some(Rc::new(angel)));
        let subject = Entry {
            term: param,
            values: self[scope].variables[subject].clone(),
            is_inherited: false,
        };
        let mut holes = Vec::new();
        let code = self.by_cases(scope, &subject, &mut holes);
        // The type gives a recursion its first match.
        let code = Term::at_cost(
            code.op.clone(),
            code.ty,
            cost::VARIABLE + changes / 2,
            code.args.clone(),
        );
        Some(Sketch { code, holes })
    }

    /// `List.fold_left` over a list of the root scope.
    pub fn fold_sketch(
        &mut self,
        known: &[(Args, Value)],
        root: ScopeId,
        source: &Rc<Entry>,
    ) -> Option<Sketch> {
        let items = self.items(root, source)?;
        let count = items.values.len();
        let rows: Vec<usize> = (0..count)
            .cycle()
            .take(count.clamp(2 * ROWS_PER_ARM, 3 * ROWS_PER_ARM))
            .collect();
        let (guesses, ty) = (self.guesses(known), self.language.result());
        let accumulators = (0..rows.len()).map(|row| guess(&guesses, row)).collect();
        let scope = self.child(items.scope, rows);
        self[scope].is_blind = true;
        self.bind(scope, vec![(ty, accumulators)]);
        let item_type = self.language.content(DataId::LIST, source.term.ty)?;
        let item = Entry {
            term: self.language.variable(items.level, item_type),
            values: self[scope].variables[items.level].clone(),
            is_inherited: false,
        };
        let accumulator = self.language.variable(items.level + 1, ty);
        let mut holes = vec![Hole {
            scope: root,
            expected: Vec::new(),
            may_branch: false,
        }];
        let ctors = self.language.ctors(item_type);
        let body = if ctors.len() > 1 && !ctors.contains(&CtorId::NIL) {
            self.by_cases(scope, &item, &mut holes)
        } else {
            holes.push(Hole {
                scope,
                expected: vec![(item.term, UNUSED_FIELD), (accumulator, UNUSED_SUBTREE)],
                may_branch: true,
            });
            Term::new(Op::Hole(1), ty, 0, Vec::new())
        };
        let start = Term::new(Op::Hole(0), ty, 0, Vec::new());
        Some(Sketch {
            code: Term::using(
                Language::WALK,
                Op::Fold(items.level),
                ty,
                FOLD,
                vec![source.term.clone(), body, start],
            ),
            holes,
        })
    }
}

/// A depth-first search for the fillings of one sketch.
struct Filling<'a> {
    banks: &'a mut Banks,
    beam: &'a mut Beam,
    /// The smallest first, since they come to the fewest holes.
    known: &'a [(Args, Value)],
    code: &'a Rc<Term>,
    ty: Type,
    fuel: u32,
    holes: Vec<Hole>,
    fills: Vec<Option<Rc<Term>>>,
}

impl Sketch {
    /// The same sketch with no `if` in its holes, which lets far larger arms be tried.
    pub fn without_branches(&self) -> Sketch {
        let holes = self.holes.iter().map(|hole| Hole {
            may_branch: false,
            ..hole.clone()
        });
        Sketch {
            code: self.code.clone(),
            holes: holes.collect(),
        }
    }

    /// Offers `beam` the programs whose fillings cost about `fuel` together.
    pub fn fill(
        &self,
        banks: &mut Banks,
        known: &[(Args, Value)],
        fuel: u32,
        beam: &mut Beam,
    ) -> Result<(), Paused> {
        let allowance = fuel + cost::BRANCH * (self.holes.len() as u32 - 1);
        let (holes, fills) = (self.holes.clone(), vec![None; self.holes.len()]);
        Filling {
            ty: self.code.ty,
            banks,
            beam,
            known,
            code: &self.code,
            fuel,
            holes,
            fills,
        }
        .extend(0, 0, allowance, 0)
    }
}

impl Filling<'_> {
    /// The first `passed` examples are met. The fillings so far cost `spent` of the `allowance`.
    ///
    /// Few fillings meet a further example, so up to `refund` of what the last one cost is then given back.
    fn extend(
        &mut self,
        mut passed: usize,
        spent: u32,
        mut allowance: u32,
        mut refund: u32,
    ) -> Result<(), Paused> {
        while let Some((args, wanted)) = self.known.get(passed) {
            let code = Code {
                whole: self.code,
                fills: &self.fills,
            };
            match self.banks.runner.run(self.code, &mut args.to_vec(), code) {
                Ok(result) if result == *wanted => {
                    let store = &self.banks.runner.machine.store;
                    let earned =
                        refund.min(store.size(result)) * u32::from(self.ty != Language::BOOL);
                    (allowance, refund) = (allowance + earned, refund - earned);
                    passed += 1;
                }
                Ok(_) | Err(Stuck::Fails) => return Ok(()),
                Err(Stuck::Needs(hole)) => return self.try_each(hole, passed, spent, allowance),
            }
        }
        match self.fills.iter().position(Option::is_none) {
            Some(unreached) => self.try_each(unreached, passed, spent + cost::NEARBY, allowance),
            None => {
                self.offer(spent);
                Ok(())
            }
        }
    }

    fn offer(&mut self, spent: u32) {
        fn filled(term: &Rc<Term>, fills: &[Option<Rc<Term>>]) -> Rc<Term> {
            term.replacing(&|part| match part.op {
                Op::Hole(hole) => fills[hole].as_ref().map(|fill| filled(fill, fills)),
                _ => None,
            })
        }
        let program = filled(self.code, &self.fills);
        let (op, args) = (program.op.clone(), program.args.clone());
        let program = Term {
            op,
            args,
            cost: self.code.cost + spent,
            ..*program
        };
        self.beam.offer(&self.banks.language, Rc::new(program));
    }

    fn try_each(
        &mut self,
        hole: usize,
        passed: usize,
        spent: u32,
        allowance: u32,
    ) -> Result<(), Paused> {
        let Hole {
            scope,
            expected,
            may_branch,
        } = self.holes[hole].clone();
        let others = self.fills.iter().filter(|fill| fill.is_none()).count() as u32 - 1;
        let left = |filling: &Self| {
            allowance
                .min(filling.beam.bound.saturating_sub(filling.code.cost))
                .saturating_sub(spent + cost::VARIABLE * others)
        };
        let most = left(self).min(self.fuel);
        for entry in self.banks.terms(scope, self.ty, most).iter() {
            if self.banks.is_spent() {
                return Err(Paused);
            }
            if entry.term.cost > left(self) {
                break;
            }
            let cost = entry.term.cost
                + expected
                    .iter()
                    .filter(|(variable, _)| !entry.term.has(variable))
                    .map(|(_, weight)| weight)
                    .sum::<u32>();
            self.banks.runner.work += 4;
            if cost <= left(self) {
                self.fills[hole] = Some(entry.term.clone());
                self.extend(passed, spent + cost, allowance, cost * 2 / 3)?;
            }
        }
        // An `if` is paid for, but takes none of the allowance, as its arms are tried one by one.
        let effort = left(self).saturating_sub(2 * cost::VARIABLE);
        let conditions = if may_branch {
            self.banks.conditions(scope, effort.min(3 * cost::BRANCH))
        } else {
            Rc::default()
        };
        let all: Mask = (0..self.banks[scope].rows).collect();
        let mut tried = IndexSet::new();
        let mut is_new = |holds: Mask| !tried.contains(&(all & !holds)) && tried.insert(holds);
        for condition in conditions
            .iter()
            .filter(|condition| {
                condition.fails.is_empty()
                    && condition.term.cost <= effort
                    && is_new(condition.holds)
            })
            .take(MAX_CONDITIONS)
        {
            let first = self.holes.len();
            let [then, otherwise] =
                [first, first + 1].map(|hole| Term::new(Op::Hole(hole), self.ty, 0, Vec::new()));
            self.fills[hole] = Some(Language::conditional(&condition.term, &then, &otherwise));
            self.holes.resize(
                first + 2,
                Hole {
                    scope,
                    expected: Vec::new(),
                    may_branch: false,
                },
            );
            self.fills.resize(first + 2, None);
            self.extend(
                passed,
                spent + condition.term.cost + cost::BRANCH,
                allowance + cost::BRANCH + condition.term.cost / 2,
                0,
            )?;
            self.holes.truncate(first);
            self.fills.truncate(first);
        }
        self.fills[hole] = None;
        Ok(())
    }
}
