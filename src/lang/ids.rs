//! The table that finds a value's id by its hash.
//!
//! Unlike a general hash table, it shows where a search will start, so that a batch of searches can
//! share their waits for memory.

const FIRST_CAPACITY: usize = 256;

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    id: u32,
}

const EMPTY: Slot = Slot {
    hash: 0,
    id: u32::MAX,
};

/// The empty slot at which a search has ended.
pub struct Vacancy(usize);

/// Open addressing with linear probing. Its size is a power of two, and it is never full.
#[derive(Clone)]
pub struct Ids {
    slots: Vec<Slot>,
    count: usize,
}

impl Default for Ids {
    fn default() -> Ids {
        Ids {
            slots: vec![EMPTY; FIRST_CAPACITY],
            count: 0,
        }
    }
}

impl Ids {
    #[inline]
    fn wrapped(&self, position: usize) -> usize {
        position & (self.slots.len() - 1)
    }

    /// The id in the first slot that a search looks at, if its hash is right, and otherwise zero.
    #[inline]
    pub fn likeliest(&self, hash: u32) -> u32 {
        let slot = self.slots[self.wrapped(hash as usize)];
        slot.id * u32::from(slot.hash == hash && slot.id != EMPTY.id)
    }

    #[inline]
    pub fn find(&self, hash: u32, is_same: impl Fn(u32) -> bool) -> Result<u32, Vacancy> {
        let mut position = self.wrapped(hash as usize);
        loop {
            let slot = self.slots[position];
            if slot.id == EMPTY.id {
                return Err(Vacancy(position));
            } else if slot.hash == hash && is_same(slot.id) {
                return Ok(slot.id);
            }
            position = self.wrapped(position + 1);
        }
    }

    #[inline]
    pub fn insert(&mut self, Vacancy(position): Vacancy, hash: u32, id: u32) {
        self.slots[position] = Slot { hash, id };
        self.count += 1;
        if self.count * 8 > self.slots.len() * 5 {
            self.grow();
        }
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![EMPTY; 2 * self.slots.len()];
        let old = std::mem::replace(&mut self.slots, larger);
        for slot in old.into_iter().filter(|slot| slot.id != EMPTY.id) {
            if let Err(Vacancy(position)) = self.find(slot.hash, |_| false) {
                self.slots[position] = slot;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_found_after_collisions_and_growth() {
        let hash = |id: u32| u32::MAX - id % 97;
        let mut ids = Ids::default();
        for id in 1..=1_000 {
            let Err(vacancy) = ids.find(hash(id), |other| other == id) else {
                panic!("{id} is new");
            };
            ids.insert(vacancy, hash(id), id);
        }
        assert!((1..=1_000).all(|id| ids.find(hash(id), |other| other == id).ok() == Some(id)));
    }
}
