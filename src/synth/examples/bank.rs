//! Bottom-up enumeration. Each scope has a bank of terms, in order of cost, no two of which have the
//! same values on its rows.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::language::{Language, is_ordered};
use super::productions::Production;
use super::scope::{Banks, Entry, Items, ScopeId};
use super::term::{Op, Term, Traversal, Type};
use crate::lang::{Args, DataId, Value};
use crate::synth::cost;

/// A bank stops growing before it has tried more terms than this.
const MAX_TRANSITIONS: usize = 400_000;
/// The scope of a `fun` takes over the terms of the scope around it up to this cost.
const MAX_INHERITED_COST: u32 = 14;
/// The most that the argument of a view may cost.
const MAX_VIEWED_COST: u32 = 6;
/// Traversals are enumerated over this many lists, each of at most this cost.
const MAX_SOURCES: usize = 8;
const MAX_SOURCE_COST: u32 = 10;
const TERM_WORK: u64 = 6;

/// The terms of one type, in order of cost.
#[derive(Default)]
pub struct TermsOfType {
    entries: Rc<Vec<Rc<Entry>>>,
    /// For each cost up to that of the last term, the position of the first that costs no less.
    starts: Vec<usize>,
    seen: FxHashSet<Rc<[Value]>>,
}

impl TermsOfType {
    fn push(&mut self, entry: Entry) {
        let levels = self.starts.len().max(entry.term.cost as usize + 1);
        self.starts.resize(levels, self.entries.len());
        Rc::make_mut(&mut self.entries).push(Rc::new(entry));
    }

    /// The positions of the terms that cost from `least` to `most`.
    fn range(&self, least: u32, most: u32) -> Range<usize> {
        let start = |cost: u32| {
            let known = self.starts.get(cost as usize);
            known.map_or(self.entries.len(), |&start| start)
        };
        start(least.min(most + 1))..start(most + 1)
    }
}

/// Some consecutive terms of one type.
#[derive(Clone, Default)]
pub struct Terms {
    entries: Rc<Vec<Rc<Entry>>>,
    range: Range<usize>,
}

impl std::ops::Deref for Terms {
    type Target = [Rc<Entry>];
    fn deref(&self) -> &[Rc<Entry>] {
        &self.entries[self.range.clone()]
    }
}

#[derive(Clone, Copy)]
enum Origin {
    Seed,
    Parent { is_atom: bool },
    Built,
}

/// For each argument, positions among the terms of its type.
type Choices = SmallVec<[Range<usize>; 3]>;

/// Every application of one production to some terms.
struct Batch<'a> {
    production: &'a Production,
    args: Choices,
}

impl Banks {
    /// The terms of a type that cost at most `cost`.
    pub fn terms(&mut self, scope: ScopeId, ty: Type, cost: u32) -> Terms {
        self.grow(scope, cost);
        self.between(scope, ty, 0, cost)
    }

    /// The terms that cost at most `cost`, of the types that are `wanted`, the cheapest first.
    pub fn terms_where(
        &mut self,
        scope: ScopeId,
        cost: u32,
        wanted: impl Fn(&Language, Type) -> bool,
    ) -> Vec<Rc<Entry>> {
        self.grow(scope, cost);
        let types = self
            .language
            .types()
            .filter(|&ty| wanted(&self.language, ty));
        let mut entries: Vec<Rc<Entry>> = types
            .filter_map(|ty| self[scope].by_type.get(ty.0))
            .flat_map(|terms| &terms.entries[terms.range(0, cost)])
            .cloned()
            .collect();
        entries.sort_by_key(|entry| entry.term.cost);
        self.runner.work += entries.len() as u64;
        entries
    }

    /// The lists that are worth a traversal. One over a map is a traversal of the map's own list.
    pub fn sources(&mut self, scope: ScopeId, cost: u32) -> Vec<Rc<Entry>> {
        let mut lists = self.terms_where(scope, cost, |language, ty| {
            language.ty(ty).is_data(DataId::LIST)
        });
        let is_map = |term: &Term| {
            matches!(term.op, Op::Traverse(Traversal::Map, _)) && term.args[1].op != Op::Recurse
        };
        lists.retain(|list| !list.term.is_constant() && !is_map(&list.term));
        lists
    }

    fn between(&self, scope: ScopeId, ty: Type, least: u32, most: u32) -> Terms {
        let terms = |terms: &TermsOfType| Terms {
            entries: terms.entries.clone(),
            range: terms.range(least, most),
        };
        self[scope]
            .by_type
            .get(ty.0)
            .map_or_else(Terms::default, terms)
    }

    /// The positions of the terms of a type that cost just so much.
    fn range(&self, scope: ScopeId, ty: Type, cost: u32) -> Range<usize> {
        let terms = self[scope].by_type.get(ty.0);
        terms.map_or(0..0, |terms| terms.range(cost, cost))
    }

    /// Grows a bank one cost at a time, for as long as the budget lasts.
    fn grow(&mut self, scope: ScopeId, cost: u32) {
        for level in self[scope].grown + 1..=cost {
            if !self.is_spent() {
                self.complete(scope, level);
            }
        }
    }

    fn complete(&mut self, scope: ScopeId, cost: u32) {
        while self[scope].grown < cost && self[scope].transitions <= MAX_TRANSITIONS {
            let level = self[scope].grown + 1;
            self.add_variables(scope, level);
            self.inherit(scope, level);
            self.add_applications(scope, level);
            self[scope].grown = level;
            self.add_traversals(scope, level);
        }
    }

    /// Adds a term unless one has the same values, or it never has one. Variables and constants are
    /// all kept, since a few examples often make them look alike.
    fn add(
        &mut self,
        scope: ScopeId,
        ty: Type,
        values: &[Value],
        origin: Origin,
        term: impl FnOnce() -> Rc<Term>,
    ) {
        self.runner.work += 2;
        let by_type = &mut self[scope].by_type;
        if by_type.len() <= ty.0 {
            by_type.resize_with(ty.0 + 1, TermsOfType::default);
        }
        let terms = &mut by_type[ty.0];
        let is_atom = matches!(origin, Origin::Seed | Origin::Parent { is_atom: true });
        if !is_atom && terms.seen.contains(values)
            || values.iter().all(|&value| value == Value::BOTTOM)
        {
            return;
        }
        let values: Rc<[Value]> = values.into();
        terms.seen.insert(values.clone());
        self.stored += values.len() + 32;
        self[scope].by_type[ty.0].push(Entry {
            term: term(),
            values,
            is_inherited: matches!(origin, Origin::Parent { .. }),
        });
        self.runner.work += TERM_WORK;
    }

    fn add_variables(&mut self, scope: ScopeId, level: u32) {
        let seeds = self[scope].seeds.clone();
        for seed in seeds.iter().filter(|seed| seed.term.cost == level) {
            self.add(scope, seed.term.ty, &seed.values, Origin::Seed, || {
                seed.term.clone()
            });
        }
        let constants = if self[scope].parent.is_none() {
            self.language.constants.clone()
        } else {
            Vec::new()
        };
        for constant in constants.iter().filter(|constant| constant.cost == level) {
            if let Op::Const(value) = constant.op {
                self.add(
                    scope,
                    constant.ty,
                    &vec![value; self[scope].rows],
                    Origin::Seed,
                    || constant.clone(),
                );
            }
        }
    }

    fn inherit(&mut self, scope: ScopeId, level: u32) {
        let Some((parent, rows)) = self[scope].parent.clone() else {
            return;
        };
        if level > MAX_INHERITED_COST && self[scope].variables.len() > self[parent].variables.len()
        {
            return;
        }
        self.complete(parent, level);
        let mut values = Vec::new();
        for ty in self.language.types() {
            if self.range(parent, ty, level).is_empty() {
                continue;
            }
            for entry in self.between(parent, ty, level, level).iter() {
                values.clear();
                values.extend(rows.iter().map(|&row| entry.values[row]));
                let is_atom = matches!(
                    entry.term.op,
                    Op::Var(_) | Op::Const(_) | Op::Field(..) | Op::Recurse
                );
                self.add(scope, ty, &values, Origin::Parent { is_atom }, || {
                    entry.term.clone()
                });
            }
        }
    }

    fn add_applications(&mut self, scope: ScopeId, level: u32) {
        let productions = self.language.productions.clone();
        let is_blind = self[scope].is_blind;
        let mut batches = Vec::new();
        for production in productions
            .iter()
            .filter(|production| is_blind || !production.is_inverted)
        {
            if let Some(left) = level.checked_sub(production.cost) {
                self.list_batches(scope, production, left, &mut Choices::new(), &mut batches);
            }
        }
        self.runner.work += productions.len() as u64;
        let size = |batch: &Batch| {
            batch
                .args
                .iter()
                .map(Range::len)
                .fold(1, usize::saturating_mul)
        };
        self[scope].transitions = batches
            .iter()
            .map(size)
            .fold(self[scope].transitions, usize::saturating_add);
        if self[scope].transitions <= MAX_TRANSITIONS {
            let mut chosen = Vec::new();
            for batch in &batches {
                self.add_batch(scope, batch, &mut chosen);
            }
        }
    }

    /// The ways to share the cost that is `left` among the arguments after those `chosen`.
    fn list_batches<'a>(
        &self,
        scope: ScopeId,
        production: &'a Production,
        left: u32,
        chosen: &mut Choices,
        batches: &mut Vec<Batch<'a>>,
    ) {
        let Some(&ty) = production.params.get(chosen.len()) else {
            let is_mirrored = production.is_commutative && chosen[0].start < chosen[1].start;
            if left == 0 && !is_mirrored {
                let args = chosen.clone();
                batches.push(Batch { production, args });
            }
            return;
        };
        let is_last = chosen.len() + 1 == production.params.len();
        let least = if is_last { left } else { cost::VARIABLE };
        let most = if production.is_view {
            left.min(MAX_VIEWED_COST)
        } else {
            left
        };
        for cost in least..=most {
            let options = self.range(scope, ty, cost);
            if !options.is_empty() {
                chosen.push(options);
                self.list_batches(scope, production, left - cost, chosen, batches);
                chosen.pop();
            }
        }
    }

    fn add_batch(&mut self, scope: ScopeId, batch: &Batch, chosen: &mut Vec<Rc<Entry>>) {
        let production = batch.production;
        if let Some(options) = batch.args.get(chosen.len()) {
            let must_be_constant = production.needs_constant && !chosen.is_empty();
            let ty = production.params[chosen.len()];
            // Of two operands that cost the same, one order is enough.
            let is_square = production.is_commutative && batch.args[0] == batch.args[1];
            let mut is_skipping = is_square && !chosen.is_empty();
            for position in options.clone() {
                let option = self[scope].by_type[ty.0].entries[position].clone();
                is_skipping = is_skipping && !Rc::ptr_eq(&chosen[0], &option);
                if !is_skipping && (!must_be_constant || option.term.is_constant()) {
                    chosen.push(option);
                    self.add_batch(scope, batch, chosen);
                    chosen.pop();
                }
            }
            return;
        }
        let has_parent_made_it = !production.is_inverted
            && self[scope].parent.is_some()
            && chosen.iter().all(|arg| arg.is_inherited);
        let is_constant = !chosen.is_empty() && chosen.iter().all(|arg| arg.term.is_constant());
        let pairs_a_list_with_itself =
            production.is_view && matches!(&chosen[..], [a, b] if Rc::ptr_eq(a, b));
        if has_parent_made_it
            || is_constant
            || pairs_a_list_with_itself
            || self.runner.machine.is_interrupted()
        {
            return;
        }
        let mut values = std::mem::take(&mut self.buffer);
        values.clear();
        let mut args = Args::from_elem(Value::BOTTOM, chosen.len());
        for row in 0..self[scope].rows {
            for (value, arg) in args.iter_mut().zip(chosen.iter()) {
                *value = arg.values[row];
            }
            values.push(self.runner.apply(&production.op, &args));
        }
        self.add(scope, production.result, &values, Origin::Built, || {
            let args = chosen.iter().map(|arg| arg.term.clone()).collect();
            Term::using(
                production.uses,
                production.op.clone(),
                production.result,
                production.cost,
                args,
            )
        });
        self.buffer = values;
    }

    fn add_traversals(&mut self, scope: ScopeId, level: u32) {
        let least = Traversal::Map.cost() + cost::VARIABLE;
        let most = level.saturating_sub(least).min(MAX_SOURCE_COST);
        let mut sources = self.sources(scope, most);
        sources.retain(|source| {
            !matches!(source.term.op, Op::Traverse(Traversal::Filter, _))
                || source.term.cost + least + 2 >= level
        });
        for source in sources.iter().take(MAX_SOURCES) {
            if let Some(items) = self.items(scope, source) {
                self.complete(
                    items.scope,
                    level - source.term.cost - Traversal::Map.cost(),
                );
                for ty in self.language.types() {
                    for &(traversal, result) in self.traversals(source.term.ty, ty).iter() {
                        self.add_traversal(scope, level, &items, traversal, [ty, result]);
                    }
                }
            }
        }
    }

    /// The traversals that are enumerated over a list with a body of this type, and what they give.
    fn traversals(&mut self, list: Type, body: Type) -> Rc<[(Traversal, Type)]> {
        if let Some(known) = self.language.traversals.get(&(list, body)) {
            return known.clone();
        }
        let listed: Rc<[_]> = self.list_traversals(list, body).into();
        self.language
            .traversals
            .insert((list, body), listed.clone());
        listed
    }

    fn list_traversals(&mut self, list: Type, body: Type) -> Vec<(Traversal, Type)> {
        use Traversal::{
            ConcatMap, DropWhile, Exists, Filter, Find, ForAll, Map, MaxBy, MinBy, SortDown,
            SortUp, TakeWhile,
        };
        let language = &mut self.language;
        let Some(item) = language
            .content(DataId::LIST, list)
            .filter(|_| language.is_enumerated(body))
        else {
            return Vec::new();
        };
        let (found, mapped) = (language.option_of(item), language.list_of(body));
        let mut traversals = vec![(Map, mapped)];
        if body == Language::BOOL {
            traversals.extend([
                (Filter, list),
                (TakeWhile, list),
                (DropWhile, list),
                (Find, found),
                (Exists, body),
                (ForAll, body),
            ]);
        } else if is_ordered(language.ty(body)) {
            traversals.extend([
                (SortUp, list),
                (SortDown, list),
                (MaxBy, found),
                (MinBy, found),
            ]);
        } else if language.ty(body).is_data(DataId::LIST) {
            traversals.push((ConcatMap, body));
        }
        traversals.retain(|&(_, result)| language.is_enumerated(result));
        traversals
    }

    fn add_traversal(
        &mut self,
        scope: ScopeId,
        level: u32,
        items: &Items,
        traversal: Traversal,
        [body, result]: [Type; 2],
    ) {
        let source = &items.source;
        let own = self.language.cost_of_traversal(traversal, body);
        let Some(cost) = level.checked_sub(source.term.cost + own) else {
            return;
        };
        let is_key = matches!(
            traversal,
            Traversal::SortUp | Traversal::SortDown | Traversal::MaxBy | Traversal::MinBy
        );
        let bodies = self.between(items.scope, body, cost, cost);
        // A key is a field or a measure, and no formula.
        let is_formula =
            |body: &Entry| matches!(body.term.op, Op::Prim(_)) && cost > 2 * cost::BRANCH;
        let is_useful = |body: &&Rc<Entry>| !(body.is_inherited || is_key && is_formula(body));
        for body in bodies.iter().filter(is_useful) {
            let at = |row: usize| match source.values[row] {
                Value::BOTTOM => Value::BOTTOM,
                _ => self.runner.traverse(
                    traversal,
                    &items.values[items.of(row)],
                    &body.values[items.of(row)],
                ),
            };
            let values: Vec<Value> = (0..source.values.len()).map(at).collect();
            self.add(scope, result, &values, Origin::Built, || {
                let args = vec![source.term.clone(), body.term.clone()];
                Term::using(
                    Language::WALK,
                    Op::Traverse(traversal, items.level),
                    result,
                    own,
                    args,
                )
            });
        }
    }
}
