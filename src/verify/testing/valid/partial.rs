//! An input whose parts are chosen only when the premise looks at them.

use std::cmp::Ordering;
use std::rc::Rc;

use fastrand::Rng;

use super::differences::{Differences, Number};
use super::kinds::{KindId, Kinds, Variant};
use crate::lang::{Args, CtorId, FuncId, Head, Machine, Value};

/// The values that are tried for an integer which arithmetic needs to know.
const GUESSES: usize = 4;
/// An input with more undecided parts than this is running away.
const MAX_HOLES: usize = 1_000;

/// Each constraint takes time in the square of this.
const MAX_NUMBERS: usize = 80;

/// The choices so far lead to no valid input.
pub struct DeadEnd;

#[derive(Clone)]
pub enum Shape {
    Hole(usize),
    Number(Number),
    Ctor(CtorId, Rc<[Shape]>),
    Closure(FuncId, Rc<[Shape]>),
    /// A function that is part of the input.
    Given(Value),
}

enum Hole {
    /// `nodes` is about how many constructors it should get.
    Open {
        kind: KindId,
        nodes: u32,
    },
    Filled(Shape),
}

struct Choice {
    /// Orders the options, alike in each run.
    seed: u64,
    taken: usize,
    count: usize,
}

/// The choices of one run. Backtracking changes the last that has options left, and runs again.
#[derive(Default)]
pub struct Trail {
    choices: Vec<Choice>,
    replayed: usize,
}

impl Trail {
    /// Says whether there was a choice to change.
    pub fn backtrack(&mut self) -> bool {
        self.replayed = 0;
        while let Some(mut last) = self.choices.pop() {
            last.taken += 1;
            if last.taken < last.count {
                self.choices.push(last);
                return true;
            }
        }
        false
    }
}

pub struct PartialInput<'a> {
    pub machine: &'a mut Machine,
    pub numbers: Differences,
    kinds: &'a Kinds,
    holes: Vec<Hole>,
    trail: &'a mut Trail,
    rng: &'a mut Rng,
}

impl<'a> PartialInput<'a> {
    pub fn new(
        machine: &'a mut Machine,
        kinds: &'a Kinds,
        trail: &'a mut Trail,
        rng: &'a mut Rng,
    ) -> Self {
        PartialInput {
            machine,
            numbers: Differences::default(),
            kinds,
            holes: Vec::new(),
            trail,
            rng,
        }
    }

    /// One of the options, which come best first.
    pub fn choose<T>(
        &mut self,
        options: impl FnOnce(&Self, &mut Rng) -> Vec<T>,
    ) -> Result<T, DeadEnd> {
        let position = self.trail.replayed;
        self.trail.replayed += 1;
        if position == self.trail.choices.len() {
            self.trail.choices.push(Choice {
                seed: self.rng.u64(..),
                taken: 0,
                count: 0,
            });
        }
        let options = options(self, &mut Rng::with_seed(self.trail.choices[position].seed));
        let choice = &mut self.trail.choices[position];
        choice.count = options.len();
        options.into_iter().nth(choice.taken).ok_or(DeadEnd)
    }

    /// Any value of `kind`.
    pub fn hole(&mut self, kind: KindId, nodes: u32) -> Shape {
        if self.kinds[kind].ty.is_int() {
            return Shape::Number(self.numbers.fresh());
        }
        self.holes.push(Hole::Open { kind, nodes });
        Shape::Hole(self.holes.len() - 1)
    }

    /// The shape as far as it has been chosen.
    pub fn current(&self, shape: &Shape) -> Shape {
        match shape {
            Shape::Hole(index) => match &self.holes[*index] {
                Hole::Filled(filling) => filling.clone(),
                Hole::Open { .. } => shape.clone(),
            },
            _ => shape.clone(),
        }
    }

    /// The shape with its head chosen, as `preferred` if possible.
    pub fn open(&mut self, shape: &Shape, preferred: Option<CtorId>) -> Result<Shape, DeadEnd> {
        let Shape::Hole(index) = *shape else {
            return Ok(shape.clone());
        };
        let Hole::Open { kind, nodes } = self.holes[index] else {
            return Ok(self.current(shape));
        };
        if self.holes.len() > MAX_HOLES || self.numbers.variables().count() > MAX_NUMBERS {
            return Err(DeadEnd);
        }
        let kinds = self.kinds;
        let mut rng = self.choose(|_, rng| vec![rng.fork()])?;
        let filling = if !kinds[kind].ty.is_listed_whole() {
            let samples = (0..GUESSES).map(|_| {
                let Machine {
                    defs,
                    store,
                    generator,
                    ..
                } = &mut *self.machine;
                generator.random(defs, store, &kinds[kind].ty, 4, &mut rng)
            });
            let samples: Vec<Value> = samples.collect();
            let sample = self.choose(|_, _| samples)?;
            self.shape_of(sample)?
        } else {
            let variant =
                self.choose(|_, rng| variants_in_order(kinds, kind, nodes, preferred, rng))?;
            self.construct(variant, nodes, &mut rng)
        };
        self.holes[index] = Hole::Filled(filling.clone());
        Ok(filling)
    }

    /// Shares the nodes among the fields that can grow, evenly or at random.
    fn construct(&mut self, variant: &Variant, nodes: u32, rng: &mut Rng) -> Shape {
        let kinds = self.kinds;
        let mut growing = variant
            .fields
            .iter()
            .filter(|&&field| kinds[field].can_grow)
            .count() as u32;
        let mut left = nodes.saturating_sub(u32::from(variant.ctor != CtorId::TUPLE));
        let is_even = rng.bool();
        let mut fields = Vec::new();
        for &field in &variant.fields {
            let share = match growing {
                _ if !kinds[field].can_grow => 0,
                1 => left,
                _ if is_even => (left + rng.u32(0..growing)) / growing,
                _ => rng.u32(0..=left),
            };
            growing -= u32::from(kinds[field].can_grow);
            left -= share;
            fields.push(self.hole(field, share));
        }
        Shape::Ctor(variant.ctor, fields.into())
    }

    /// Commits to how two numbers are ordered, as one of the `allowed` ways.
    pub fn order(
        &mut self,
        a: Number,
        b: Number,
        allowed: impl Fn(Ordering) -> bool,
    ) -> Result<Ordering, DeadEnd> {
        let numbers = &self.numbers;
        let mut possible = vec![Ordering::Less, Ordering::Equal, Ordering::Greater];
        possible.retain(|&order| {
            allowed(order)
                && match order {
                    Ordering::Less => numbers.allows(a.plus(1), b),
                    Ordering::Equal => numbers.allows(a, b) && numbers.allows(b, a),
                    Ordering::Greater => numbers.allows(b.plus(1), a),
                }
        });
        let order = self.choose_any(possible)?;
        match order {
            Ordering::Less => self.numbers.require(a.plus(1), b),
            Ordering::Equal => self.numbers.equate(a, b),
            Ordering::Greater => self.numbers.require(b.plus(1), a),
        }
        Ok(order)
    }

    /// Commits to whether `a <= b`, and to no more than that.
    pub fn is_at_most(
        &mut self,
        a: Number,
        b: Number,
        required: Option<bool>,
    ) -> Result<bool, DeadEnd> {
        let sides = |holds: bool| if holds { (a, b) } else { (b.plus(1), a) };
        let mut possible = vec![true, false];
        possible.retain(|&holds| {
            let (low, high) = sides(holds);
            required != Some(!holds) && self.numbers.allows(low, high)
        });
        let holds = self.choose_any(possible)?;
        let (low, high) = sides(holds);
        self.numbers.require(low, high);
        Ok(holds)
    }

    pub fn choose_any<T>(&mut self, mut options: Vec<T>) -> Result<T, DeadEnd> {
        if options.len() <= 1 {
            return options.pop().ok_or(DeadEnd);
        }
        self.choose(|_, rng| {
            rng.shuffle(&mut options);
            options
        })
    }

    /// Commits to a value for the number.
    pub fn fix(&mut self, number: Number) -> Result<i64, DeadEnd> {
        if let Some(known) = self.numbers.value(number) {
            return Ok(known);
        }
        let value = self.choose(|this, rng| {
            let width = 3 + rng.i64(0..12);
            (0..GUESSES)
                .map(|_| pick(&this.numbers, number, width, &[], rng))
                .collect()
        })?;
        self.numbers.equate(number, Number::constant(value));
        Ok(value)
    }

    /// Chooses the whole of the shape, apart from its numbers.
    pub fn open_all(&mut self, shape: &Shape) -> Result<(), DeadEnd> {
        match self.open(shape, None)? {
            Shape::Ctor(_, fields) => fields.iter().try_for_each(|field| self.open_all(field)),
            _ => Ok(()),
        }
    }

    /// Commits to everything in the shape.
    pub fn settle(&mut self, shape: &Shape) -> Result<Value, DeadEnd> {
        let (head, parts) = match self.open(shape, None)? {
            Shape::Given(value) => return Ok(value),
            Shape::Number(number) => {
                return self
                    .fix(number)
                    .map(|number| self.machine.store.int(number));
            }
            Shape::Ctor(ctor, fields) => (Head::Ctor(ctor), fields),
            Shape::Closure(func, args) => (Head::Closure(func), args),
            Shape::Hole(_) => return Err(DeadEnd),
        };
        let parts = parts
            .iter()
            .map(|part| self.settle(part))
            .collect::<Result<Args, _>>()?;
        Ok(self.machine.store.intern(head, &parts))
    }

    pub fn shape_of(&self, value: Value) -> Result<Shape, DeadEnd> {
        let store = &self.machine.store;
        match store.head(value) {
            Head::Int(_) => Ok(Shape::Number(Number::constant(
                value.as_small().ok_or(DeadEnd)?,
            ))),
            Head::Ctor(ctor) => {
                let fields = store
                    .children(value)
                    .iter()
                    .map(|&field| self.shape_of(field));
                Ok(Shape::Ctor(ctor, fields.collect::<Result<_, _>>()?))
            }
            _ => Ok(Shape::Given(value)),
        }
    }

    /// One value of a shape that is wholly open. The numbers stay free for another.
    pub fn sample(&mut self, shape: &Shape) -> Result<Value, DeadEnd> {
        let constraints = self.numbers.clone();
        let mut variables: Vec<Number> = constraints.variables().collect();
        self.rng.shuffle(&mut variables);
        // A free number comes last, so that it can be a key of the tree that it is looked up in.
        variables.sort_by_key(|&variable| constraints.is_free(variable));
        let width = 2 + self.rng.i64(0..=2 * variables.len() as i64);
        let mut used = Vec::new();
        for variable in variables {
            if self.numbers.value(variable).is_none() {
                let value = pick(&self.numbers, variable, width, &used, self.rng);
                self.numbers.equate(variable, Number::constant(value));
                used.push(value);
            }
        }
        let value = self.settle(shape);
        self.numbers = constraints;
        value
    }
}

/// First the preferred constructor, then those that suit the number of nodes, then the others.
fn variants_in_order<'k>(
    kinds: &'k Kinds,
    kind: KindId,
    nodes: u32,
    preferred: Option<CtorId>,
    rng: &mut Rng,
) -> Vec<&'k Variant> {
    let mut variants: Vec<&Variant> = kinds[kind].variants.iter().collect();
    rng.shuffle(&mut variants);
    variants.sort_by_key(|variant| {
        let goes_on = variant.fields.iter().any(|&field| kinds[field].can_grow);
        let excess = if nodes == 0 && goes_on {
            variant.least_size
        } else {
            0
        };
        (
            Some(variant.ctor) != preferred,
            goes_on != (nodes > 0),
            excess,
        )
    });
    variants
}

/// A value within the number's bounds: often one that is `used` or next to it, else one from -2 to
/// `width`.
fn pick(numbers: &Differences, number: Number, width: i64, used: &[i64], rng: &mut Rng) -> i64 {
    let bounds = numbers.bounds(number);
    if rng.bool()
        && let Some(known) = rng.choice(used)
    {
        let near = known + [0, 0, 0, 1, -1][rng.usize(..5)];
        if bounds.contains(&near) {
            return near;
        }
    }
    let (least, most) = bounds.into_inner();
    let low = least.max((-2).min(most - width / 2));
    let high = most.min(width.max(low + width / 2));
    rng.i64(low..=high)
}
