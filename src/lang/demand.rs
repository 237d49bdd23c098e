//! Reads off the value that a formula forces on an unknown, as `result = e` does.

use super::eval::Frame;
use super::{Definitions, Expr, ExprKind, FuncId, Head, Machine, Prim, Ty, Value};

/// A reference that takes longer is of no use to a search.
const STEPS: u64 = 200_000;
/// How many calls deep an equation is looked for.
const MAX_CALLS: u32 = 8;

/// What the named unknowns must be, by number.
pub type Forced = Vec<(u32, Value)>;

impl Machine {
    /// A value of type `ty` made of tuples and named unknowns.
    pub fn placeholder(&mut self, ty: &Ty, next_name: &mut u32) -> Value {
        if ty.is_tuple() {
            let items: Vec<Value> = ty
                .args()
                .iter()
                .map(|item| self.placeholder(item, next_name))
                .collect();
            return self.store.tuple(&items);
        }
        *next_name += 1;
        self.store.intern(Head::Unknown(*next_name), &[])
    }

    /// Records what must hold of the named unknowns for `formula args` to be true.
    pub fn demand(&mut self, formula: FuncId, args: &[Value], forced: &mut Forced) {
        let defs = self.begin(STEPS);
        let frame = self.push_frame(&defs, formula, args);
        self.demand_true(&defs, frame, &defs[formula].body, forced, 0);
    }

    /// The placeholder with every unknown replaced, if all of them are forced.
    pub fn resolve(&mut self, placeholder: Value, forced: &Forced) -> Option<Value> {
        if let Head::Unknown(name) = self.store.head(placeholder) {
            return forced
                .iter()
                .find(|entry| entry.0 == name)
                .map(|entry| entry.1);
        }
        let items = self.store.children(placeholder).to_vec();
        let items: Option<Vec<Value>> = items
            .into_iter()
            .map(|item| self.resolve(item, forced))
            .collect();
        Some(self.store.tuple(&items?))
    }

    fn demand_true(
        &mut self,
        defs: &Definitions,
        frame: Frame,
        expr: &Expr,
        forced: &mut Forced,
        calls: u32,
    ) -> Option<()> {
        match &expr.kind {
            ExprKind::Prim(Prim::And, args) => {
                self.demand_true(defs, frame, &args[0], forced, calls);
                self.demand_true(defs, frame, &args[1], forced, calls)
            }
            ExprKind::Prim(prim @ (Prim::Or | Prim::Implies), args) => {
                let left = self.eval(defs, frame, &args[0]).ok()?;
                if left != Value::bool(*prim == Prim::Implies) {
                    return None;
                }
                self.demand_true(defs, frame, &args[1], forced, calls)
            }
            ExprKind::Prim(Prim::Eq, args) => {
                let sides = self.eval_all(defs, frame, args).ok()?;
                self.equate(sides[0], sides[1], forced);
                self.equate(sides[1], sides[0], forced);
                Some(())
            }
            ExprKind::Prim(Prim::Not, args) => {
                let value = self.eval(defs, frame, &args[0]).ok()?;
                self.equate(value, Value::FALSE, forced);
                Some(())
            }
            ExprKind::Match(subject, arms) => {
                let body = self.select(defs, frame, subject, arms).ok()??;
                self.demand_true(defs, frame, body, forced, calls)
            }
            ExprKind::Call(func, args) if calls < MAX_CALLS => {
                let args = self.eval_all(defs, frame, args).ok()?;
                let inner = self.push_frame(defs, *func, &args);
                self.demand_true(defs, inner, &defs[*func].body, forced, calls + 1)
            }
            _ => {
                let value = self.eval(defs, frame, expr).ok()?;
                self.equate(value, Value::TRUE, forced);
                Some(())
            }
        }
    }

    fn equate(&self, open: Value, other: Value, forced: &mut Forced) {
        match self.store.head(open) {
            Head::Unknown(name) if name > 0 && !self.store.is_partial(other) => {
                forced.push((name, other))
            }
            head if self.store.is_partial(open) && head == self.store.head(other) => {
                for (&a, &b) in self
                    .store
                    .children(open)
                    .iter()
                    .zip(self.store.children(other))
                {
                    self.equate(a, b, forced);
                }
            }
            _ => {}
        }
    }
}
