//! Unification of types.

use crate::lang::{Ty, TyVar};

/// Types can grow exponentially with the source, so each operation visits at most this many nodes.
const MAX_TYPE_NODES: usize = 5000;

#[derive(Clone, Debug)]
enum Slot {
    Open,
    /// A variable of the signature, which stands for any type and so equals no other.
    Rigid,
    Solved(Ty),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clash {
    Mismatch,
    Infinite,
    TooLarge,
}

#[derive(Clone, Debug)]
pub struct Unifier {
    slots: Vec<Slot>,
}

impl Default for Unifier {
    /// Variable 0 is the parameter of the built-in types and operators.
    fn default() -> Self {
        Unifier {
            slots: vec![Slot::Rigid],
        }
    }
}

fn spend(fuel: &mut usize) -> Result<(), Clash> {
    *fuel = fuel.checked_sub(1).ok_or(Clash::TooLarge)?;
    Ok(())
}

impl Unifier {
    fn add(&mut self, slot: Slot) -> TyVar {
        self.slots.push(slot);
        TyVar(self.slots.len() as u32 - 1)
    }

    pub fn fresh(&mut self) -> Ty {
        Ty::Var(self.add(Slot::Open))
    }

    pub fn rigid(&mut self) -> TyVar {
        self.add(Slot::Rigid)
    }

    /// Keeps a variable of a finished definition from being solved.
    pub fn freeze(&mut self, var: TyVar) {
        self.slots[var.0 as usize] = Slot::Rigid;
    }

    /// `ty` with its outermost variable solved.
    pub fn head(&self, ty: &Ty) -> Ty {
        let mut ty = ty;
        while let Ty::Var(var) = ty
            && let Slot::Solved(solution) = &self.slots[var.0 as usize]
        {
            ty = solution;
        }
        ty.clone()
    }

    pub fn resolve(&self, ty: &Ty) -> Result<Ty, Clash> {
        self.resolve_within(ty, &mut { MAX_TYPE_NODES })
    }

    fn resolve_within(&self, ty: &Ty, fuel: &mut usize) -> Result<Ty, Clash> {
        spend(fuel)?;
        match self.head(ty) {
            Ty::Con(con, args) if !args.is_empty() => Ok(Ty::Con(
                con,
                args.iter()
                    .map(|arg| self.resolve_within(arg, fuel))
                    .collect::<Result<_, _>>()?,
            )),
            simple => Ok(simple),
        }
    }

    /// On failure nothing has changed.
    pub fn unify(&mut self, a: &Ty, b: &Ty) -> Result<(), Clash> {
        let mut solved = Vec::new();
        let outcome = self.unify_within(a, b, &mut solved, &mut { MAX_TYPE_NODES });
        if outcome.is_err() {
            solved
                .into_iter()
                .for_each(|var: TyVar| self.slots[var.0 as usize] = Slot::Open);
        }
        outcome
    }

    fn unify_within(
        &mut self,
        a: &Ty,
        b: &Ty,
        solved: &mut Vec<TyVar>,
        fuel: &mut usize,
    ) -> Result<(), Clash> {
        spend(fuel)?;
        match (self.head(a), self.head(b)) {
            (Ty::Var(a), Ty::Var(b)) if a == b => Ok(()),
            (Ty::Var(var), other) | (other, Ty::Var(var))
                if matches!(self.slots[var.0 as usize], Slot::Open) =>
            {
                let other = self.resolve(&other)?;
                if other.vars().contains(&var) {
                    return Err(Clash::Infinite);
                }
                self.slots[var.0 as usize] = Slot::Solved(other);
                solved.push(var);
                Ok(())
            }
            (Ty::Con(con, args), Ty::Con(other, others))
                if con == other && args.len() == others.len() =>
            {
                args.iter()
                    .zip(others.iter())
                    .try_for_each(|(a, b)| self.unify_within(a, b, solved, fuel))
            }
            _ => Err(Clash::Mismatch),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn open_variables_are_solved_and_rigid_ones_are_not() {
        let mut unifier = Unifier::default();
        let open = unifier.fresh();
        let rigid = Ty::Var(unifier.rigid());
        assert_eq!(unifier.unify(&rigid, &Ty::int()), Err(Clash::Mismatch));
        assert_eq!(unifier.unify(&open, &rigid), Ok(()));
        assert_eq!(unifier.resolve(&open), Ok(rigid));
    }

    #[test]
    fn a_failure_changes_nothing() {
        let mut unifier = Unifier::default();
        let open = unifier.fresh();
        let twice = Ty::tuple(vec![open.clone(), open.clone()]);
        assert_eq!(
            unifier.unify(&twice, &Ty::tuple(vec![Ty::int(), Ty::bool()])),
            Err(Clash::Mismatch)
        );
        assert_eq!(unifier.unify(&open, &twice), Err(Clash::Infinite));
        assert_eq!(unifier.resolve(&open), Ok(open));
    }
}
