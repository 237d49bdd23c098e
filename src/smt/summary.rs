//! Functions that every data type has, for a proof to speak of where the spec has no word.

use super::{FunId, FunKind, Guarded, Op, Sort, Term, Theory};
use crate::lang::{CtorId, Prim};

/// What a function says of the items of a value. An item is a part of some given sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Summary {
    /// The constructors with fields that hold the same type, which for a list is its length.
    Size,
    /// Like [`Summary::Size`], with the sizes of the lists and trees inside it. A node of a tree counts
    /// for all its fields, and so outweighs the links that put its subtrees into a list.
    Weight,
    /// How often one constructor is among those that [`Summary::Size`] counts.
    Nodes(CtorId),
    /// How many items equal a given one.
    Occurrences(Sort),
    /// Whether an item equals a given one.
    Holds(Sort),
    /// Whether each item compares so with a given one.
    All(Prim, Sort),
}

impl Summary {
    fn item(self) -> Option<Sort> {
        match self {
            Summary::Size | Summary::Weight | Summary::Nodes(_) => None,
            Summary::Occurrences(item) | Summary::Holds(item) | Summary::All(_, item) => Some(item),
        }
    }

    pub fn map_item(self, change: impl FnOnce(Sort) -> Sort) -> Summary {
        match self {
            Summary::Size | Summary::Weight | Summary::Nodes(_) => self,
            Summary::Occurrences(item) => Summary::Occurrences(change(item)),
            Summary::Holds(item) => Summary::Holds(change(item)),
            Summary::All(order, item) => Summary::All(order, change(item)),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Summary::Size => "size",
            Summary::Weight => "weight",
            Summary::Nodes(_) => "nodes",
            Summary::Occurrences(_) => "occurrences",
            Summary::Holds(_) => "holds",
            Summary::All(Prim::Lt, _) => "all_below",
            Summary::All(Prim::Le, _) => "all_at_most",
            Summary::All(Prim::Gt, _) => "all_above",
            Summary::All(..) => "all_at_least",
        }
    }

    fn is_count(self) -> bool {
        matches!(
            self,
            Summary::Size | Summary::Weight | Summary::Nodes(_) | Summary::Occurrences(_)
        )
    }
}

impl Theory {
    /// Whether a value of `whole` can hold one of `part`. Numbers and characters have no parts.
    pub fn can_hold(&self, whole: Sort, part: Sort) -> bool {
        let parts = self.defs.parts_through(self.ty(whole), |ty| {
            !ty.is_text() && self.defs.peano(ty).is_none()
        });
        parts.contains(self.ty(part))
    }

    pub fn is_container(&self, sort: Sort) -> bool {
        !self.is_numeric(sort) && self.defs.is_recursive(self.ty(sort))
    }

    /// The summary of `whole`. `item` is the given item, which [`Summary::Size`] ignores.
    pub fn summarise(&mut self, summary: Summary, whole: Term, item: Term) -> Term {
        let fun = self.summary_fun(summary, self.sort(whole));
        let args = [whole, item];
        self.app(fun, &args[..self[fun].params.len()])
    }

    /// The size of a value, or the number that it is.
    pub fn size(&mut self, term: Term) -> Term {
        if self.is_numeric(self.sort(term)) {
            self.as_number(term)
        } else {
            self.summarise(Summary::Size, term, term)
        }
    }

    pub fn summary_fun(&mut self, summary: Summary, sort: Sort) -> FunId {
        if let Some(&known) = self.summaries.get(&(summary, sort)) {
            return known;
        }
        let whole = self.fresh("whole", sort);
        let item = summary.item().map(|item| self.fresh("item", item));
        let result = if summary.is_count() {
            Sort::INT
        } else {
            Sort::BOOL
        };
        let fun = self.declare(
            summary.name(),
            FunKind::Summary(summary),
            [whole].into_iter().chain(item).collect(),
            result,
        );
        self.summaries.insert((summary, sort), fun);
        let mut body = None;
        for ctor in self.ctors(sort).to_vec().into_iter().rev() {
            let case = self.summary_case(summary, fun, ctor);
            let is_this = self.is(ctor, whole);
            body = Some(body.map_or(case, |others| self.ite(is_this, case, others)));
        }
        self[fun].body = body;
        self[fun].domain = Term::TRUE;
        self[fun].controls = vec![0];
        fun
    }

    fn summary_case(&mut self, summary: Summary, fun: FunId, ctor: CtorId) -> Term {
        let whole = self[fun].params[0];
        let item = *self[fun].params.last().unwrap_or(&whole);
        let sort = self.sort(whole);
        let guard = self.is(ctor, whole);
        let fields = self.fields(ctor, whole);
        let mut total = match summary {
            Summary::Weight if ctor != CtorId::CONS => self.int(fields.len()),
            Summary::Size | Summary::Weight => self.int(u8::from(!fields.is_empty())),
            Summary::Nodes(counted) => self.int(u8::from(ctor == counted)),
            Summary::Occurrences(_) => self.int(0),
            Summary::Holds(_) => Term::FALSE,
            Summary::All(..) => Term::TRUE,
        };
        for field in fields {
            let share = if summary.item() == Some(self.sort(field)) {
                self.summary_of_item(summary, field, item)
            } else if self.can_hold(self.sort(field), summary.item().unwrap_or(sort))
                || summary == Summary::Weight && self.is_container(self.sort(field))
            {
                let call = self.summarise(summary, field, item);
                self[fun].calls.push(Guarded { guard, call });
                call
            } else {
                continue;
            };
            total = match summary {
                Summary::Holds(_) => self.or(total, share),
                Summary::All(..) => self.and(total, share),
                _ => self.arithmetic(Op::Add, total, share),
            };
        }
        total
    }

    /// What one part contributes that is itself an item.
    pub fn summary_of_item(&mut self, summary: Summary, part: Term, item: Term) -> Term {
        let is_equal = self.eq(part, item);
        match summary {
            Summary::All(order, _) => {
                let [part, item] = [part, item].map(|term| self.as_number(term));
                match order {
                    Prim::Lt => self.lt(part, item),
                    Prim::Le => self.le(part, item),
                    Prim::Gt => self.lt(item, part),
                    _ => self.le(item, part),
                }
            }
            Summary::Holds(_) => is_equal,
            _ => {
                let [one, zero] = [1, 0].map(|number| self.int(number));
                self.ite(is_equal, one, zero)
            }
        }
    }

    pub fn summary_of(&self, term: Term) -> Option<Summary> {
        self[self.applied(term)?].summary()
    }

    /// Whether the term is a sum of ones, and so at least zero.
    pub fn is_count(&self, term: Term) -> bool {
        self.applied(term).is_some_and(|fun| {
            self.is_length(fun)
                || matches!(self[fun].kind, FunKind::Iterations(_))
                || self[fun].summary().is_some_and(Summary::is_count)
        })
    }
}
