//! Questions about the whole of an expression.

use super::ast::{Expr, ExprKind};

impl Expr {
    /// Whether evaluating it does no work, so that OCaml lets it be polymorphic.
    pub fn is_value(&self) -> bool {
        match &self.kind {
            ExprKind::Name(_)
            | ExprKind::Number(_)
            | ExprKind::Char(_)
            | ExprKind::Text(_)
            | ExprKind::Fun(..) => true,
            ExprKind::Ctor(..)
            | ExprKind::Tuple(_)
            | ExprKind::Record(None, _)
            | ExprKind::Annotated(..) => self.children().into_iter().all(Expr::is_value),
            _ => false,
        }
    }

    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Name(_)
            | ExprKind::Number(_)
            | ExprKind::Char(_)
            | ExprKind::Text(_)
            | ExprKind::Ctor(_, None)
            | ExprKind::Hole
            | ExprKind::Unsupported(_) => Vec::new(),
            ExprKind::Ctor(_, Some(inner))
            | ExprKind::Field(inner, _)
            | ExprKind::Open(_, inner)
            | ExprKind::Assert(inner)
            | ExprKind::Annotated(inner, _)
            | ExprKind::Coerced(inner, _)
            | ExprKind::Quantified(_, _, inner)
            | ExprKind::Project(inner, _)
            | ExprKind::Payload(_, inner) => vec![inner],
            ExprKind::Tuple(items) => items.iter().collect(),
            ExprKind::If(parts) => parts.iter().collect(),
            ExprKind::Record(base, fields) => base
                .as_deref()
                .into_iter()
                .chain(fields.iter().map(|(_, field)| field))
                .collect(),
            ExprKind::Apply(function, args) => args
                .iter()
                .map(|arg| &arg.value)
                .chain([&**function])
                .collect(),
            ExprKind::Fun(param, body) => param.default.iter().chain([&**body]).collect(),
            ExprKind::Match(subject, arms) => {
                let parts = arms
                    .iter()
                    .flat_map(|arm| arm.guard.iter().chain([&arm.body]));
                std::iter::once(&**subject).chain(parts).collect()
            }
            ExprKind::Let(bindings, body) => bindings
                .iter()
                .map(|binding| &binding.value)
                .chain([&**body])
                .collect(),
        }
    }

    pub fn contains(&self, wanted: &impl Fn(&Expr) -> bool) -> bool {
        wanted(self)
            || self
                .children()
                .into_iter()
                .any(|child| child.contains(wanted))
    }

    /// Whether a local function in it has a contract.
    pub fn holds_contract(&self) -> bool {
        self.contains(&|part| {
            matches!(&part.kind, ExprKind::Let(bindings, _) if bindings.iter().any(|it| it.contract.is_some()))
        })
    }

    /// Appends the names that occur outside `bound` and outside their own binders.
    pub fn collect_free<'a>(&'a self, bound: &mut Vec<&'a str>, free: &mut Vec<&'a str>) {
        let outer = bound.len();
        match &self.kind {
            ExprKind::Name(name)
                if !bound.contains(&name.as_str()) && !free.contains(&name.as_str()) =>
            {
                free.push(name)
            }
            ExprKind::Fun(param, body) => {
                if let Some(default) = &param.default {
                    default.collect_free(bound, free);
                }
                bound.extend(param.pattern.names());
                body.collect_free(bound, free);
            }
            ExprKind::Quantified(_, pattern, body) => {
                bound.extend(pattern.names());
                body.collect_free(bound, free);
            }
            ExprKind::Match(subject, arms) => {
                subject.collect_free(bound, free);
                for arm in arms {
                    bound.extend(arm.pattern.names());
                    for part in arm.guard.iter().chain([&arm.body]) {
                        part.collect_free(bound, free);
                    }
                    bound.truncate(outer);
                }
            }
            ExprKind::Let(bindings, body) => {
                bound.extend(
                    bindings
                        .iter()
                        .filter_map(|binding| binding.recursive_name.as_deref()),
                );
                for binding in bindings {
                    binding.value.collect_free(bound, free);
                }
                bound.extend(bindings.iter().flat_map(|binding| binding.pattern.names()));
                body.collect_free(bound, free);
            }
            _ => self
                .children()
                .into_iter()
                .for_each(|child| child.collect_free(bound, free)),
        }
        bound.truncate(outer);
    }
}
