//! The operators of the core language as terms.

use super::encode::Encoder;
use super::encode::{Encoded, Frame};
use super::{Op, Term, Unsupported};
use crate::lang::{Expr, Prim};

impl Encoder<'_> {
    pub(super) fn prim(&mut self, frame: &mut Frame, prim: Prim, args: &[Expr]) -> Encoded<Term> {
        let left = self.expr(frame, &args[0])?;
        if prim == Prim::Not {
            return Ok(self.theory.not(left.term()?));
        }
        if prim.short_circuit().is_some() {
            return self.connective(frame, prim, left.term()?, &args[1]);
        }
        let right = self.expr(frame, &args[1])?;
        if self.defs.functions_have_identity
            && let Some((a, b)) = left.as_declaration().zip(right.as_declaration())
        {
            return Ok(Term::bool((a == b) == (prim == Prim::Eq)));
        }
        let a = left.term()?;
        let b = right.term()?;
        let theory = &mut *self.theory;
        let term = match prim {
            Prim::Add => theory.arithmetic(Op::Add, a, b),
            Prim::Sub => theory.arithmetic(Op::Sub, a, b),
            Prim::Mul => theory.arithmetic(Op::Mul, a, b),
            Prim::Div => self.divide(Op::Div, a, b),
            Prim::Mod => self.divide(Op::Mod, a, b),
            Prim::Le | Prim::Gt => theory.at_most(a, b)?,
            Prim::Ge | Prim::Lt => theory.at_most(b, a)?,
            Prim::Eq | Prim::Ne => theory.eq(a, b),
            Prim::And | Prim::Or | Prim::Implies | Prim::Not => {
                return Err(Unsupported("a connective between values"));
            }
        };
        Ok(if matches!(prim, Prim::Gt | Prim::Lt | Prim::Ne) {
            self.theory.not(term)
        } else {
            term
        })
    }

    /// The right side of `&&`, `||` and `==>` runs only if the left does not settle it.
    pub(super) fn connective(
        &mut self,
        frame: &mut Frame,
        prim: Prim,
        left: Term,
        right: &Expr,
    ) -> Encoded<Term> {
        let goes_on = if prim == Prim::Or {
            self.theory.not(left)
        } else {
            left
        };
        let right = self.under(goes_on, |this| this.term(frame, right))?;
        Ok(if prim == Prim::And {
            self.theory.and(goes_on, right)
        } else {
            self.theory.implies(goes_on, right)
        })
    }

    /// Rounding towards zero is Euclidean division of the magnitude, with the dividend's sign.
    pub(super) fn divide(&mut self, op: Op, a: Term, b: Term) -> Term {
        let theory = &mut *self.theory;
        let zero = theory.int(0);
        let magnitude = theory.arithmetic(Op::Sub, zero, a);
        let plain = theory.arithmetic(op, a, b);
        let mirrored = theory.arithmetic(op, magnitude, b);
        let negated = theory.arithmetic(Op::Sub, zero, mirrored);
        let is_plain = theory.non_negative(a);
        let by_zero = theory.eq(b, zero);
        let result = theory.ite(is_plain, plain, negated);
        let allowed = theory.not(by_zero);
        self.require(allowed);
        result
    }
}
