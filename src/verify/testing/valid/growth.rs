//! Large valid inputs from smaller ones.
//!
//! An invariant constrains the shape of a value, and then its numbers. A shape is kept from an
//! earlier input, with a part or two changed, and the premise is solved for the rest.

use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Premise;
use super::kinds::{KindId, Kinds};
use super::partial::{DeadEnd, PartialInput, Shape, Trail};
use super::symbolic::Solver;
use crate::lang::{Args, CtorId, Head, Machine, Store, Value};

/// Runs of the premise on one skeleton. A skeleton that needs more is seldom worth them.
const MAX_RUNS: usize = 10;
/// Choices of numbers for each solution.
const SAMPLES: usize = 3;
/// What a run costs apart from the steps of the premise, so that a trivial one counts too.
const STEPS_PER_RUN: u64 = 100;
/// Entries of the matrix of differences that take as long as one step.
const UPDATES_PER_STEP: u64 = 30;
/// Bounds the inputs that are drawn from nothing, for a premise that only large ones meet.
const MAX_FRESH_NODES: u32 = 300;
/// Five levels of a balanced tree, and a sibling of three.
const MAX_DEEPENED_NODES: u32 = 38;

/// An input, as far as it is settled before the premise is run.
#[derive(Clone)]
struct Skeleton {
    kind: KindId,
    form: Form,
}

#[derive(Clone)]
enum Form {
    Open {
        nodes: u32,
    },
    /// Open, and the same value as every other twin of its kind.
    Twin,
    Ctor(CtorId, Vec<Skeleton>),
}

impl Skeleton {
    fn open(kind: KindId, nodes: u32) -> Skeleton {
        Skeleton {
            kind,
            form: Form::Open { nodes },
        }
    }

    /// The constructors of `value`. With probability `blur`, one that cannot grow is left open too.
    fn of(
        store: &Store,
        kinds: &Kinds,
        value: Value,
        kind: KindId,
        blur: f32,
        rng: &mut Rng,
    ) -> Skeleton {
        let Head::Ctor(ctor) = store.head(value) else {
            return Skeleton::open(kind, 0);
        };
        if ctor == CtorId::CHAR || !kinds[kind].can_grow && rng.f32() < blur {
            return Skeleton::open(kind, 0);
        }
        let fields = store.children(value).iter().zip(kinds.fields(kind, ctor));
        let fields =
            fields.map(|(&field, &kind)| Skeleton::of(store, kinds, field, kind, blur, rng));
        Skeleton {
            kind,
            form: Form::Ctor(ctor, fields.collect()),
        }
    }

    /// The inner nodes of recursive types, which is what a person would call its size.
    fn nodes(&self, kinds: &Kinds) -> u32 {
        match &self.form {
            Form::Open { nodes } => *nodes,
            Form::Twin => 1,
            Form::Ctor(_, fields) => {
                let own = kinds[self.kind].is_recursive && !fields.is_empty();
                u32::from(own) + fields.iter().map(|field| field.nodes(kinds)).sum::<u32>()
            }
        }
    }

    /// Adds the paths to the parts that have a recursive type.
    fn places(&self, kinds: &Kinds, path: &mut Vec<usize>, found: &mut Vec<Vec<usize>>) {
        if kinds[self.kind].is_recursive {
            found.push(path.clone());
        }
        if let Form::Ctor(_, fields) = &self.form {
            for (index, field) in fields.iter().enumerate() {
                path.push(index);
                field.places(kinds, path, found);
                path.pop();
            }
        }
    }

    fn at(&mut self, path: &[usize]) -> &mut Skeleton {
        match (path.split_first(), self) {
            (
                Some((&index, deeper)),
                Skeleton {
                    form: Form::Ctor(_, fields),
                    ..
                },
            ) => fields[index].at(deeper),
            (_, whole) => whole,
        }
    }

    /// Puts a node in place of each empty subtree. Every path gets longer by one, so a balance is
    /// kept, even between two arguments.
    fn deepen(&mut self, kinds: &Kinds) {
        let Form::Ctor(_, fields) = &mut self.form else {
            return;
        };
        if fields.is_empty() && kinds[self.kind].is_recursive {
            let empty = self.clone();
            let widest = kinds[self.kind]
                .variants
                .iter()
                .max_by_key(|variant| variant.fields.len());
            if let Some(variant) = widest {
                let field = |&kind: &KindId| {
                    if kind == self.kind {
                        empty.clone()
                    } else {
                        Skeleton::open(kind, 0)
                    }
                };
                self.form = Form::Ctor(variant.ctor, variant.fields.iter().map(field).collect());
            }
            return;
        }
        for field in fields {
            field.deepen(kinds);
        }
    }

    fn shape(&self, input: &mut PartialInput, twins: &mut FxHashMap<KindId, Shape>) -> Shape {
        match &self.form {
            Form::Open { nodes } => input.hole(self.kind, *nodes),
            Form::Twin => twins
                .entry(self.kind)
                .or_insert_with(|| input.hole(self.kind, 1))
                .clone(),
            Form::Ctor(ctor, fields) => Shape::Ctor(
                *ctor,
                fields
                    .iter()
                    .map(|field| field.shape(input, twins))
                    .collect(),
            ),
        }
    }
}

#[derive(Clone)]
pub struct Growth {
    /// The work done so far.
    pub steps: u64,
    /// The parts of valid inputs, with their numbers erased, by kind.
    parts: FxHashMap<KindId, IndexSet<Value, FxBuildHasher>>,
    /// Attempts since the last that succeeded.
    failures: u32,
    rng: Rng,
}

impl Default for Growth {
    fn default() -> Self {
        Growth {
            steps: 0,
            parts: FxHashMap::default(),
            failures: 0,
            rng: Rng::with_seed(3),
        }
    }
}

impl Growth {
    pub fn add_parent(&mut self, machine: &mut Machine, kinds: &Kinds, args: &Args) {
        let input = machine.store.tuple(args);
        let erased = machine.store.map_ints(input, &|_| 0);
        self.add_part(&machine.store, kinds, erased, Kinds::ARGUMENTS);
        self.failures = 0;
    }

    fn add_part(&mut self, store: &Store, kinds: &Kinds, value: Value, kind: KindId) {
        if let Head::Ctor(ctor) = store.head(value)
            && self.parts.entry(kind).or_default().insert(value)
        {
            for (&field, &kind) in store.children(value).iter().zip(kinds.fields(kind, ctor)) {
                self.add_part(store, kinds, field, kind);
            }
        }
    }

    /// A few inputs that probably meet the premise, or none. They get larger as more are `known`.
    pub fn offspring(
        &mut self,
        machine: &mut Machine,
        kinds: &Kinds,
        premise: &Premise,
        known: usize,
    ) -> Vec<Args> {
        let max_nodes = 6 + known.isqrt() as u32 / 2;
        self.failures += 1;
        let skeleton = self
            .changed_parent(&machine.store, kinds, max_nodes)
            .unwrap_or_else(|| {
                let most = (max_nodes + self.failures / 4).min(MAX_FRESH_NODES);
                Skeleton::open(Kinds::ARGUMENTS, self.rng.u32(0..=most))
            });
        let mut trail = Trail::default();
        for _ in 0..MAX_RUNS {
            if let Ok(inputs) = self.complete(machine, kinds, premise, &skeleton, &mut trail) {
                return inputs;
            }
            if !trail.backtrack() {
                break;
            }
        }
        Vec::new()
    }

    fn complete(
        &mut self,
        machine: &mut Machine,
        kinds: &Kinds,
        premise: &Premise,
        skeleton: &Skeleton,
        trail: &mut Trail,
    ) -> Result<Vec<Args>, DeadEnd> {
        self.steps += STEPS_PER_RUN;
        let defs = machine.defs.clone();
        let mut input = PartialInput::new(machine, kinds, trail, &mut self.rng);
        let whole = skeleton.shape(&mut input, &mut FxHashMap::default());
        let Shape::Ctor(_, arguments) = input.open(&whole, None)? else {
            return Err(DeadEnd);
        };
        let mut solver = Solver::new(&mut input, &defs, arguments);
        let outcome = solver.satisfy(premise);
        self.steps += solver.steps;
        self.steps += input.numbers.updates / UPDATES_PER_STEP;
        outcome?;
        input.open_all(&whole)?;
        let sample = |_| {
            input
                .sample(&whole)
                .map(|tuple| Args::from_slice(input.machine.store.children(tuple)))
        };
        (0..SAMPLES).map(sample).collect()
    }

    /// `None` now and then, for an input drawn from nothing.
    fn changed_parent(&mut self, store: &Store, kinds: &Kinds, max_nodes: u32) -> Option<Skeleton> {
        if self.rng.u32(0..8) == 0 {
            return None;
        }
        let mut skeleton = self.known_part(store, kinds, Kinds::ARGUMENTS)?;
        if self.rng.u32(0..6) == 0 {
            skeleton.deepen(kinds);
            return Some(skeleton).filter(|skeleton| {
                skeleton.nodes(kinds) <= MAX_DEEPENED_NODES.min(2 * max_nodes + 3)
            });
        }
        for _ in 0..self.rng.u32(1..=2) {
            let mut places = Vec::new();
            skeleton.places(kinds, &mut Vec::new(), &mut places);
            let place = self.rng.choice(&places)?;
            let twin = skeleton.at(self.rng.choice(&places)?).clone();
            self.change(store, kinds, skeleton.at(place), twin);
        }
        Some(skeleton).filter(|skeleton| skeleton.nodes(kinds) <= max_nodes + self.failures / 4)
    }

    /// The later of two, because later parts are larger.
    fn known_part(&mut self, store: &Store, kinds: &Kinds, kind: KindId) -> Option<Skeleton> {
        let parts = self.parts.get(&kind)?;
        let index = self
            .rng
            .usize(..parts.len())
            .max(self.rng.usize(..parts.len()));
        let blur = [0.0, 0.0, 0.3, 1.0][self.rng.usize(..4)];
        Some(Skeleton::of(
            store,
            kinds,
            parts[index],
            kind,
            blur,
            &mut self.rng,
        ))
    }

    /// `twin` is another part of the same input.
    fn change(&mut self, store: &Store, kinds: &Kinds, part: &mut Skeleton, twin: Skeleton) {
        match self.rng.u32(0..8) {
            0 | 1 => {
                *part = Skeleton::open(part.kind, part.nodes(kinds).min(4) + self.rng.u32(0..=2))
            }
            2 | 3 => {
                *part = self
                    .known_part(store, kinds, part.kind)
                    .unwrap_or(part.clone())
            }
            4 if twin.kind == part.kind => *part = twin,
            5 => *part = self.nested(kinds, part.kind).unwrap_or(part.clone()),
            _ => self.wrap(store, kinds, part),
        }
    }

    /// A node inside one like it, with a field in common. Simplifiers have rules for such things as
    /// `And (a, And (a, b))`.
    fn nested(&mut self, kinds: &Kinds, kind: KindId) -> Option<Skeleton> {
        let mut choices = Vec::new();
        for variant in &kinds[kind].variants {
            let indices = 0..variant.fields.len();
            for place in indices
                .clone()
                .filter(|&index| variant.fields[index] == kind)
            {
                choices.extend(
                    indices
                        .clone()
                        .filter(|&common| common != place)
                        .map(|common| (variant, place, common)),
                );
            }
        }
        let (variant, place, common) = self.rng.choice(choices)?;
        let mut fields: Vec<Skeleton> = variant
            .fields
            .iter()
            .map(|&field| Skeleton::open(field, 0))
            .collect();
        fields[common].form = Form::Twin;
        let node = |fields| Skeleton {
            kind,
            form: Form::Ctor(variant.ctor, fields),
        };
        fields[place] = node(fields.clone());
        Some(node(fields))
    }

    /// Puts a constructor on top. Its other fields are copies, which keeps any balance, or earlier
    /// parts.
    fn wrap(&mut self, store: &Store, kinds: &Kinds, part: &mut Skeleton) {
        let kind = part.kind;
        let holders: Vec<_> = kinds[kind]
            .variants
            .iter()
            .filter(|variant| variant.fields.contains(&kind))
            .collect();
        let Some(variant) = self.rng.choice(holders) else {
            return;
        };
        let mut fields = Vec::new();
        for &field in &variant.fields {
            let other = match self.rng.u32(0..3) {
                0 => self
                    .known_part(store, kinds, field)
                    .filter(|_| kinds[field].can_grow),
                _ => Some(part.clone()).filter(|_| field == kind),
            };
            fields.push(other.unwrap_or_else(|| Skeleton::open(field, self.rng.u32(0..=2))));
        }
        let places = (0..fields.len()).filter(|&index| variant.fields[index] == kind);
        if let Some(place) = self.rng.choice(places.collect::<Vec<_>>()) {
            fields[place] = part.clone();
        }
        part.form = Form::Ctor(variant.ctor, fields);
    }
}
