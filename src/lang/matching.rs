//! The evaluator's pattern matching.

use rustc_hash::FxHashSet;

use super::eval::{Frame, Outcome};
use super::{
    Arm, Definitions, Expr, ExprKind, Fault, FuncId, Head, Machine, Pattern, Truth, Value,
};

/// Tells an arm from every other, for as long as its function lives.
fn address(arm: &Arm) -> usize {
    std::ptr::from_ref(arm).addr()
}

impl Machine {
    /// The body of the arm that matches, with its variables bound; `None` if an unknown decides it.
    #[inline]
    pub(super) fn select<'e>(
        &mut self,
        defs: &Definitions,
        frame: Frame,
        subject: &Expr,
        arms: &'e [Arm],
    ) -> Result<Option<&'e Expr>, Fault> {
        let subject = self.eval(defs, frame, subject)?;
        for arm in arms {
            let mut is_taken = self.bind(frame, &arm.pattern, subject);
            if let (Truth::True, Some(guard)) = (is_taken, &arm.guard) {
                is_taken = Truth::of(self.eval(defs, frame, guard)?);
            }
            match is_taken {
                Truth::False => {}
                Truth::Undecided => return Ok(None),
                Truth::True => {
                    if let Some(taken) = &mut self.arms_taken {
                        taken.insert(address(arm));
                    }
                    return Ok(Some(&arm.body));
                }
            }
        }
        Err(match subject {
            _ if !arms.is_empty() => Fault::NoMatch(frame.id),
            Value::FALSE => Fault::Breach(frame.id),
            _ => Fault::Raises(frame.id),
        })
    }

    /// `func` with some of its arguments. OCaml matches each against its pattern at once.
    pub(super) fn close(&mut self, defs: &Definitions, func: FuncId, args: &[Value]) -> Outcome {
        for (position, pattern) in defs[func].patterns_before(args.len()) {
            let frame = self.push_frame(defs, func, args);
            match self.bind(frame, pattern, args[position]) {
                Truth::True => {}
                Truth::False => return Err(Fault::NoMatch(func)),
                Truth::Undecided => self.skips += 1,
            }
            self.pop_frame(frame);
        }
        Ok(self.store.intern(Head::Closure(func), args))
    }

    /// Whether the pattern matches. Sets its variables on the way.
    fn bind(&mut self, frame: Frame, pattern: &Pattern, value: Value) -> Truth {
        match pattern {
            Pattern::Any => Truth::True,
            Pattern::Bind(var, inner) => {
                self.set(frame, *var, value);
                self.bind(frame, inner, value)
            }
            Pattern::Or(options) => options
                .iter()
                .map(|option| self.bind(frame, option, value))
                .find(|&outcome| outcome != Truth::False)
                .unwrap_or(Truth::False),
            Pattern::Int(number) => {
                let number = self.store.big_int(number);
                if self.store.is_unknown(value) && self.store.may_equal(value, number) {
                    return Truth::Undecided;
                }
                Truth::from(number == value)
            }
            Pattern::Ctor(..) if self.store.is_unknown(value) => {
                for var in pattern.vars() {
                    self.set(frame, var, Value::UNKNOWN);
                }
                if pattern.is_irrefutable() {
                    Truth::True
                } else {
                    Truth::Undecided
                }
            }
            Pattern::Ctor(ctor, _) if self.store.head(value) != Head::Ctor(*ctor) => Truth::False,
            Pattern::Ctor(_, fields) => {
                let mut outcome = Truth::True;
                for (index, field) in fields.iter().enumerate() {
                    outcome =
                        outcome.and(self.bind(frame, field, self.store.children(value)[index]));
                    if outcome == Truth::False {
                        break;
                    }
                }
                outcome
            }
        }
    }

    /// Starts to note the arms that are taken. The machine must be new: a memo would hide some.
    pub fn record_arms(&mut self) {
        self.arms_taken = Some(FxHashSet::default());
    }

    /// The arms of `funcs` that have not been taken, each with its function. What stands inside
    /// such an arm is left out.
    pub fn untaken_arms(&self, funcs: &[FuncId]) -> Vec<(FuncId, Arm)> {
        let Some(taken) = &self.arms_taken else {
            return Vec::new();
        };
        let mut untaken = Vec::new();
        for &func in funcs {
            let mut open = vec![&self.defs[func].body];
            while let Some(expr) = open.pop() {
                let ExprKind::Match(subject, arms) = &expr.kind else {
                    open.extend(expr.children());
                    continue;
                };
                open.push(subject);
                for arm in arms {
                    if taken.contains(&address(arm)) {
                        open.push(&arm.body);
                    } else {
                        untaken.push((func, arm.clone()));
                    }
                }
            }
        }
        untaken
    }
}
