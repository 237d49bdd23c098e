//! Scopes: the variables at some place in a program, with their values on the examples that reach it.

use std::ops::{Index, IndexMut, Range};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::bank::TermsOfType;
use super::conditions::Condition;
use super::language::Language;
use super::mask::MAX_ROWS;
use super::recursion::Angel;
use super::run::{self, Runner};
use super::term::{Op, Term, Type};
use crate::lang::{Args, CtorId, DataId, Prim, Value};

/// How deeply traversals nest, and tuples are taken apart.
const MAX_NESTING: u32 = 3;
/// In words and in values: each is about 250 MB.
const MAX_STORED: usize = 50_000_000;
const MAX_VALUES: usize = 4_000_000;
const SCOPE_WORK: u64 = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ScopeId(usize);

/// A term with its value on each row of a scope.
pub struct Entry {
    pub term: Rc<Term>,
    pub values: Rc<[Value]>,
    /// Whether it is a term of the scope around.
    pub is_inherited: bool,
}

#[derive(Default)]
pub struct Scope {
    pub rows: usize,
    /// The scope around it, and the row there that each row comes from.
    pub parent: Option<(ScopeId, Rc<[usize]>)>,
    /// The values of the variables, by their numbers.
    pub variables: Vec<Rc<[Value]>>,
    /// The variables that hold a part of the parameter on which the function recurses.
    pub parts: Vec<usize>,
    pub angel: Option<Rc<Angel>>,
    /// Whether its results are unknown, so that nothing can be deduced from them.
    pub is_blind: bool,
    nesting: u32,
    /// Its own variables, their projections and the recursive calls on them.
    pub seeds: Vec<Rc<Entry>>,
    pub by_type: Vec<TermsOfType>,
    /// The cost up to which the bank is complete.
    pub grown: u32,
    pub transitions: usize,
    pub conditions: FxHashMap<u32, Rc<[Condition]>>,
    items: FxHashMap<Rc<Term>, Option<Rc<Items>>>,
    arms: FxHashMap<(Rc<Term>, CtorId), ScopeId>,
}

/// The scope of a `fun` that is run on each item of a list.
pub struct Items {
    pub scope: ScopeId,
    pub source: Rc<Entry>,
    /// The number of the item's variable.
    pub level: usize,
    pub values: Rc<[Value]>,
    /// Where the items of each row of the outer scope start, and where the last end.
    starts: Vec<usize>,
}

impl Items {
    /// The rows that come from one row of the outer scope.
    pub fn of(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }
}

/// All the scopes of one search.
pub struct Banks {
    pub language: Language,
    pub runner: Runner,
    /// The work at which the search pauses.
    pub budget: u64,
    /// The words that the banks hold.
    pub stored: usize,
    pub buffer: Vec<Value>,
    scopes: Vec<Scope>,
}

impl Index<ScopeId> for Banks {
    type Output = Scope;
    fn index(&self, id: ScopeId) -> &Scope {
        &self.scopes[id.0]
    }
}

impl IndexMut<ScopeId> for Banks {
    fn index_mut(&mut self, id: ScopeId) -> &mut Scope {
        &mut self.scopes[id.0]
    }
}

impl Banks {
    pub fn new(language: Language, runner: Runner) -> Banks {
        Banks {
            language,
            runner,
            budget: 0,
            stored: 0,
            buffer: Vec::new(),
            scopes: Vec::new(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.stored > MAX_STORED || self.runner.machine.store.population() > MAX_VALUES
    }

    pub fn is_spent(&self) -> bool {
        self.runner.work > self.budget || self.is_full() || self.runner.machine.is_interrupted()
    }

    fn push(&mut self, scope: Scope) -> ScopeId {
        self.runner.work += SCOPE_WORK;
        self.scopes.push(scope);
        ScopeId(self.scopes.len() - 1)
    }

    /// The scope of the whole function, with a row for each input.
    pub fn root(&mut self, inputs: &[Args], angel: Option<Rc<Angel>>) -> ScopeId {
        let is_blind = angel.as_ref().is_some_and(|angel| angel.guesses());
        let scope = self.push(Scope {
            rows: inputs.len(),
            angel,
            is_blind,
            ..Scope::default()
        });
        let columns: Vec<(Type, Rc<[Value]>)> = self
            .language
            .problem
            .signature()
            .param_types()
            .iter()
            .enumerate()
            .map(|(position, ty)| {
                (
                    self.language.intern(ty),
                    inputs.iter().map(|args| args[position]).collect(),
                )
            })
            .collect();
        self.bind(scope, columns);
        scope
    }

    /// A scope within `parent`, whose rows come from these of the parent's.
    pub fn child(&mut self, parent: ScopeId, rows: Vec<usize>) -> ScopeId {
        let outer = &self[parent];
        let spread = |values: &Rc<[Value]>| rows.iter().map(|&row| values[row]).collect();
        let scope = Scope {
            rows: rows.len(),
            variables: outer.variables.iter().map(spread).collect(),
            parts: outer.parts.clone(),
            angel: outer.angel.clone(),
            is_blind: outer.is_blind,
            nesting: outer.nesting,
            parent: Some((parent, rows.into())),
            ..Scope::default()
        };
        self.push(scope)
    }

    /// Adds variables, with their types and values.
    pub fn bind(&mut self, scope: ScopeId, columns: Vec<(Type, Rc<[Value]>)>) {
        let first = self[scope].variables.len();
        self[scope]
            .variables
            .extend(columns.iter().map(|(_, values)| values.clone()));
        for (index, (ty, values)) in columns.into_iter().enumerate() {
            self.seed(scope, self.language.variable(first + index, ty), values, 0);
        }
    }

    /// Adds a variable, the recursive calls on it or on its items, and their fields if they need no match.
    fn seed(&mut self, scope: ScopeId, term: Rc<Term>, values: Rc<[Value]>, depth: u32) {
        let entry = Rc::new(Entry {
            term,
            values,
            is_inherited: false,
        });
        // Where the two look alike, the call is the more likely to be meant.
        let call = self.recursive_call(scope, &entry).map(Rc::new);
        self[scope]
            .seeds
            .extend(call.into_iter().chain([entry.clone()]));
        let calls = self.recursive_calls(scope, &entry);
        self[scope].seeds.extend(calls);
        if let [only] = self.language.ctors(entry.term.ty)[..]
            && depth < MAX_NESTING
        {
            self.seed_fields(scope, &entry.term, &entry.values, only, depth + 1);
        }
    }

    fn seed_fields(
        &mut self,
        scope: ScopeId,
        subject: &Rc<Term>,
        values: &[Value],
        ctor: CtorId,
        depth: u32,
    ) {
        for field in self.language.pattern(subject, ctor) {
            let values = values
                .iter()
                .map(|&value| self.runner.apply(&field.op, &[value]))
                .collect();
            self.seed(scope, field, values, depth);
        }
        if let Some(test) = self.childless(subject, ctor) {
            let test = self.evaluate(scope, test);
            self[scope].seeds.push(test);
        }
    }

    /// The test that all the subtrees of a node are empty, if it has several.
    fn childless(&mut self, subject: &Rc<Term>, ctor: CtorId) -> Option<Rc<Term>> {
        let mut subtrees = self.language.pattern(subject, ctor);
        subtrees.retain(|field| field.ty == subject.ty);
        let language = &self.language;
        let empty = language.constants.iter().find(|it| it.ty == subject.ty)?;
        let is_empty =
            |subtree: &Rc<Term>| language.prim(Prim::Eq, vec![subtree.clone(), empty.clone()]);
        let (first, others) = subtrees.split_first().filter(|_| subtrees.len() > 1)?;
        let both = |all, next| language.prim(Prim::And, vec![all, is_empty(next)]);
        let all = others.iter().fold(is_empty(first), both);
        let cost = is_empty(first).cost;
        Some(Term::at_cost(
            all.op.clone(),
            all.ty,
            cost,
            all.args.clone(),
        ))
    }

    /// The scope of the arm for `ctor` in a match on `subject`, with the rows that take it.
    pub fn arm(&mut self, scope: ScopeId, subject: &Entry, ctor: CtorId) -> (ScopeId, Vec<usize>) {
        let store = &self.runner.machine.store;
        let rows: Vec<usize> = (0..subject.values.len())
            .filter(|&row| run::ctor_of(store, subject.values[row]) == Some(ctor))
            .collect();
        let key = (subject.term.clone(), ctor);
        if let Some(&arm) = self[scope].arms.get(&key) {
            return (arm, rows);
        }
        let arm = self.child(scope, rows.clone());
        let values: Vec<Value> = rows.iter().map(|&row| subject.values[row]).collect();
        self.seed_fields(arm, &subject.term, &values, ctor, 0);
        self[scope].arms.insert(key, arm);
        (arm, rows)
    }

    /// The scope of a `fun` on the items of `source`, unless there are none or too many.
    pub fn items(&mut self, scope: ScopeId, source: &Rc<Entry>) -> Option<Rc<Items>> {
        if let Some(known) = self[scope].items.get(&source.term) {
            return known.clone();
        }
        let items = self.new_items(scope, source).map(Rc::new);
        self[scope].items.insert(source.term.clone(), items.clone());
        items
    }

    fn new_items(&mut self, outer: ScopeId, source: &Rc<Entry>) -> Option<Items> {
        let ty = self.language.content(DataId::LIST, source.term.ty)?;
        let (mut values, mut rows, mut starts) = (Vec::new(), Vec::new(), vec![0]);
        for (row, &list) in source.values.iter().enumerate() {
            values.extend(run::items(&self.runner.machine.store, list));
            rows.resize(values.len(), row);
            starts.push(values.len());
        }
        if values.is_empty() || values.len() > MAX_ROWS || self[outer].nesting >= MAX_NESTING {
            return None;
        }
        let scope = self.child(outer, rows);
        let level = self[scope].variables.len();
        self[scope].nesting += 1;
        if self.is_part(outer, &source.term) {
            self[scope].parts.push(level);
        }
        let values: Rc<[Value]> = values.into();
        self.bind(scope, vec![(ty, values.clone())]);
        Some(Items {
            scope,
            source: source.clone(),
            level,
            values,
            starts,
        })
    }

    /// A term that does not recurse, with its values.
    pub fn evaluate(&mut self, scope: ScopeId, term: Rc<Term>) -> Rc<Entry> {
        let is_runnable = !term.contains(&|part| part.op == Op::Recurse);
        let rows = self[scope].rows;
        let value = |row: usize| {
            let variables: Args = self[scope]
                .variables
                .iter()
                .map(|values| values[row])
                .collect();
            if is_runnable {
                self.runner.result(&term, &variables)
            } else {
                Value::BOTTOM
            }
        };
        let values = (0..rows).map(value).collect();
        Rc::new(Entry {
            term,
            values,
            is_inherited: false,
        })
    }

    /// Whether `term` is a proper part of the parameter on which the function recurses.
    pub fn is_part(&self, scope: ScopeId, term: &Term) -> bool {
        let Some(angel) = &self[scope].angel else {
            return false;
        };
        match term.op {
            Op::Var(level) => self[scope].parts.contains(&level),
            Op::Field(..) => {
                term.args[0].op == Op::Var(angel.subject) || self.is_part(scope, &term.args[0])
            }
            _ => false,
        }
    }
}
