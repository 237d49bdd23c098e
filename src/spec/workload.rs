//! Families of inputs that differ only in size, for measuring growth.

use std::cell::OnceCell;
use std::rc::Rc;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::lang::{Args, CtorId, Definitions, Machine, Ty, Value};

/// Items start here, above the constants that a program is likely to compare them with.
const FIRST_ITEM: i64 = 1_000;
const LONGEST_PERIOD: u64 = 3;
/// Of the items of a periodic family.
const SMALL_SCALE: u32 = 2;

/// Which of its subtrees a node gives its size to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Balanced,
    Left,
    Right,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Exception {
    None,
    /// This parameter stays small.
    Small(usize),
    /// This integer parameter is beyond every item.
    Beyond(usize),
}

/// What a container holds.
#[derive(Clone, Copy)]
enum Items {
    /// Integers, with this difference from each to the next.
    Ramp(i64),
    /// A few small values in turn, which the seed picks.
    Periodic { seed: u64 },
}

#[derive(Clone, Copy)]
pub struct Family {
    shape: Shape,
    items: Items,
    exception: Exception,
}

impl Family {
    pub const PLAIN: Family = Family {
        shape: Shape::Right,
        items: Items::Ramp(1),
        exception: Exception::None,
    };

    pub fn all(shape: Shape, params: &[Ty]) -> Vec<Family> {
        let mut exceptions = vec![Exception::None];
        for (position, ty) in params.iter().enumerate().filter(|_| params.len() > 1) {
            exceptions.push(Exception::Small(position));
            if ty.is_int() {
                exceptions.push(Exception::Beyond(position));
            }
        }
        exceptions
            .into_iter()
            .flat_map(|exception| {
                [1, -1, 0].map(|stride| Family {
                    shape,
                    items: Items::Ramp(stride),
                    exception,
                })
            })
            .collect()
    }

    pub fn periodic(shape: Shape, seed: u64) -> Family {
        Family {
            shape,
            items: Items::Periodic { seed },
            exception: Exception::None,
        }
    }

    pub fn input(self, machine: &mut Machine, params: &[Ty], size: u32) -> Args {
        let argument = |(position, ty): (usize, &Ty)| {
            let size = match self.exception {
                Exception::Small(small) if small == position => 1,
                Exception::Beyond(large) if large == position => size * FIRST_ITEM as u32,
                _ => size,
            };
            Builder {
                family: self,
                machine,
                made: 0,
                layouts: FxHashMap::default(),
            }
            .value(ty, size)
        };
        params.iter().enumerate().map(argument).collect()
    }
}

struct Builder<'a> {
    family: Family,
    machine: &'a mut Machine,
    /// How many items there are so far.
    made: u64,
    layouts: FxHashMap<Ty, Rc<Layout>>,
}

/// How a large value of one type is made.
struct Layout {
    is_recursive: bool,
    /// The constructor with the most fields that grow, and for each field whether it does.
    widest: Option<(CtorId, Vec<(Ty, bool)>)>,
    /// Made when it is first needed.
    least: OnceCell<Value>,
}

fn growing(fields: &[(Ty, bool)]) -> u32 {
    fields.iter().filter(|(_, grows)| *grows).count() as u32
}

impl Layout {
    fn of(defs: &Definitions, ty: &Ty) -> Layout {
        let is_recursive = defs.is_recursive(ty);
        let marked = |field: Ty| {
            let grows = !is_recursive || defs.has_part(&field, ty);
            (field, grows)
        };
        let variants = defs
            .variants(ty)
            .into_iter()
            .map(|(ctor, fields)| (ctor, fields.into_iter().map(marked).collect::<Vec<_>>()));
        Layout {
            is_recursive,
            widest: variants
                .max_by_key(|(_, fields)| growing(fields))
                .filter(|_| !ty.is_char()),
            least: OnceCell::new(),
        }
    }
}

impl Builder<'_> {
    fn value(&mut self, ty: &Ty, size: u32) -> Value {
        if ty.is_int() {
            return self.machine.store.int(size.into());
        }
        let layout = self
            .layouts
            .entry(ty.clone())
            .or_insert_with(|| Layout::of(&self.machine.defs, ty).into())
            .clone();
        let Some((ctor, fields)) = layout
            .widest
            .as_ref()
            .filter(|_| size > 0 || !layout.is_recursive)
        else {
            return *layout.least.get_or_init(|| self.random(ty, 0, 1));
        };
        let mut shares = self
            .shares(size.saturating_sub(1), growing(fields))
            .into_iter();
        let field = |(field, grows): &(Ty, bool)| match (layout.is_recursive, grows) {
            (false, _) => self.value(field, size),
            (true, true) => self.value(field, shares.next().unwrap_or(0)),
            (true, false) => self.item(field),
        };
        let fields: Args = fields.iter().map(field).collect();
        self.machine.store.ctor(*ctor, &fields)
    }

    fn shares(&self, total: u32, parts: u32) -> Vec<u32> {
        let share = |part: u32| match self.family.shape {
            Shape::Balanced => (total + part) / parts,
            Shape::Left => total * u32::from(part == 0),
            Shape::Right => total * u32::from(part + 1 == parts),
        };
        (0..parts).map(share).collect()
    }

    fn item(&mut self, ty: &Ty) -> Value {
        match self.family.items {
            Items::Ramp(stride) if ty.is_int() => {
                self.made += 1;
                return self
                    .machine
                    .store
                    .int(FIRST_ITEM + stride * self.made as i64);
            }
            Items::Ramp(_) => {}
            Items::Periodic { seed } => {
                self.made += 1;
                let phase = self.made % (1 + seed % LONGEST_PERIOD);
                return self.random(ty, SMALL_SCALE, seed * LONGEST_PERIOD + phase);
            }
        }
        let Some(ctor) = self
            .machine
            .defs
            .product(ty)
            .filter(|_| !self.machine.defs.is_recursive(ty))
        else {
            return self.value(ty, 2);
        };
        let fields: Args = self
            .machine
            .defs
            .fields(ctor, ty)
            .iter()
            .map(|field| self.item(field))
            .collect();
        self.machine.store.ctor(ctor, &fields)
    }

    fn random(&mut self, ty: &Ty, scale: u32, seed: u64) -> Value {
        let Machine {
            defs,
            store,
            generator,
            ..
        } = self.machine;
        generator.random(defs, store, ty, scale, &mut Rng::with_seed(seed))
    }
}
