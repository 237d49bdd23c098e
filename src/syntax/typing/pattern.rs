//! Type checking of patterns and arms.

use super::declare::{NewVariables, check_distinct};
use super::elaborator::{Access, Bound, Elaborator};
use super::local_contracts::Step;
use crate::lang::{Arm, CtorId, DataKind, Dialect, Expr, ExprKind, Origin, Pattern, Span, Ty, Var};
use crate::syntax::parse::ast::{self, Name, PatternKind, split_path};
use crate::syntax::{Diagnostic, Result};

/// The variables of one pattern.
#[derive(Default)]
pub struct Binders {
    names: Vec<(String, Var)>,
    /// What the first alternative of an enclosing or-pattern binds; the others must agree.
    shared: Vec<(String, Var)>,
    /// The names of inline records.
    records: Vec<(String, Bound)>,
    /// `.mls` can name all the fields of a constructor as one tuple, which the arm then builds.
    payloads: Vec<(Pattern, Expr)>,
}

impl Binders {
    pub fn wrap(&self, body: Expr) -> Expr {
        let bind = |body, (pattern, value)| Expr::binding(pattern, value, body);
        self.payloads.iter().cloned().fold(body, bind)
    }
}

impl Elaborator {
    pub fn arms(&mut self, subject: &Expr, arms: &[ast::Arm], expected: &Ty) -> Result<Vec<Arm>> {
        self.note_open_tags(arms);
        let mut checked = Vec::new();
        for arm in arms {
            let outer = self.pending.scope.len();
            let (pattern, binders) = match self.renaming(arm, &subject.ty)? {
                Some(bound) => bound,
                None => self.bind(&arm.pattern, &subject.ty)?,
            };
            let guard = arm
                .guard
                .as_ref()
                .map(|guard| self.check(guard, &Ty::bool()));
            let guard = guard.transpose()?;
            let steps = || {
                let taken = Step::Matches(subject.clone(), checked.clone(), pattern.clone());
                [taken]
                    .into_iter()
                    .chain(guard.clone().map(Step::Holds))
                    .collect()
            };
            let body = self.after(steps, |this| this.check(&arm.body, expected))?;
            self.pending.scope.truncate(outer);
            checked.push(Arm {
                pattern,
                guard: guard.map(|guard| binders.wrap(guard)),
                body: binders.wrap(body),
            });
        }
        Ok(checked)
    }

    /// In `Error _ as e` and `#t as e`, `e` may have another type than what is matched. So the arm
    /// builds it again.
    fn renaming(&mut self, arm: &ast::Arm, ty: &Ty) -> Result<Option<(Pattern, Binders)>> {
        let PatternKind::Bind(name, inner) = &arm.pattern.kind else {
            return Ok(None);
        };
        let span = inner.span;
        let (pattern, value) = match &inner.kind {
            PatternKind::AnyTagOf(part) => {
                let (pattern, part) = self.any_tag_of(part, span, ty)?;
                let whole = self.new_local("", ty.clone());
                let value = self.retagged(self.local_expr(whole), &part, &part, span)?;
                (Pattern::Bind(whole, Box::new(pattern)), value)
            }
            PatternKind::Ctor(ctor, payload)
                if !ctor.starts_with('`')
                    && payload.iter().all(|it| matches!(it.kind, PatternKind::Any)) =>
            {
                let (ctor, types) = self.constructor("pattern", ctor, span, ty)?;
                let held = Ty::tuple(self.defs[ctor].fields.clone()).vars();
                let params = &self.defs[self.defs[ctor].data].params;
                let is_plain =
                    self.defs[ctor].labels.is_empty() && payload.is_some() != types.is_empty();
                if !is_plain || params.iter().all(|param| held.contains(param)) {
                    return Ok(None);
                }
                let other = self.unifier.fresh();
                let same = self.instantiate_constructor("pattern", ctor, span, &other)?;
                self.expect("pattern", span, &Ty::tuple(same), &Ty::tuple(types.clone()))?;
                let (patterns, fields) = self.spread(&types);
                (
                    Pattern::Ctor(ctor, patterns),
                    Expr::new(ExprKind::Ctor(ctor, fields), other),
                )
            }
            _ => return Ok(None),
        };
        let var = self.new_local(name, value.ty.clone());
        self.pending
            .scope
            .push((name.clone(), Bound::Variable(var, Vec::new())));
        let payloads = vec![(Pattern::var(var), value)];
        Ok(Some((
            pattern,
            Binders {
                payloads,
                ..Binders::default()
            },
        )))
    }

    /// Code may not use a constructor or a field that a signature hides, nor build a private value.
    pub fn check_access(&self, ctor: CtorId, builds: bool, span: Span) -> Result<()> {
        let data = self.defs[ctor].data;
        let state = match self
            .types
            .access
            .get(&data)
            .filter(|_| !self.pending.sees_ghosts)
        {
            Some(Access::Hidden) => "abstract",
            Some(Access::Private) if builds => "private",
            Some(Access::Private) | None => return Ok(()),
        };
        let message = format!("the type `{}` is {state} here", self.defs[data].name);
        Err(Diagnostic::at(span, message))
    }

    /// Checks a pattern and brings its variables into scope.
    pub fn bind(&mut self, pattern: &ast::Pattern, ty: &Ty) -> Result<(Pattern, Binders)> {
        let mut binders = Binders::default();
        let pattern = self.pattern(pattern, ty, &mut binders)?;
        let variables = binders
            .names
            .iter()
            .map(|(name, var)| (name.clone(), Bound::Variable(*var, Vec::new())));
        self.pending
            .scope
            .extend(variables.chain(binders.records.iter().cloned()));
        Ok((pattern, binders))
    }

    /// Finds a constructor, preferring the type that is expected, and gives the types of its
    /// fields.
    pub fn constructor(
        &mut self,
        what: &str,
        name: &str,
        span: Span,
        expected: &Ty,
    ) -> Result<(CtorId, Vec<Ty>)> {
        let (modules, last) = split_path(name);
        let mut of_expected = self
            .defs
            .ctors_of(&self.unifier.head(expected))
            .iter()
            .copied();
        // Exceptions share one type, so only the scope tells which one a name means.
        let is_nameable = |ctor: CtorId| {
            let data = &self.defs[self.defs[ctor].data];
            let is_internal = data.origin == Origin::Library && last.ends_with('_');
            !is_internal && data.kind != DataKind::Exceptions
        };
        let of_expected = of_expected.find(|&ctor| {
            modules.is_empty()
                && self.dialect.ctor_name(&self.defs, ctor) == last
                && is_nameable(ctor)
        });
        let ctor = of_expected.map_or_else(|| self.names.ctor(name, span), Ok)?;
        Ok((
            ctor,
            self.instantiate_constructor(what, ctor, span, expected)?,
        ))
    }

    /// Requires `expected` to be the type of `ctor`, and gives the types of its fields there.
    pub fn instantiate_constructor(
        &mut self,
        what: &str,
        ctor: CtorId,
        span: Span,
        expected: &Ty,
    ) -> Result<Vec<Ty>> {
        self.check_access(ctor, false, span)?;
        let data = self.defs[ctor].data;
        let mut ty = self.unifier.head(expected);
        if !ty.is_data(data) {
            ty = Ty::data(
                data,
                (0..self.defs[data].params.len())
                    .map(|_| self.unifier.fresh())
                    .collect(),
            );
            self.expect(what, span, &ty, expected)?;
        }
        Ok(self.defs.fields(ctor, &ty))
    }

    /// The types of the `width` items of a tuple.
    pub fn tuple_items(
        &mut self,
        what: &str,
        width: usize,
        span: Span,
        expected: &Ty,
    ) -> Result<Vec<Ty>> {
        let items: Vec<Ty> = (0..width).map(|_| self.unifier.fresh()).collect();
        self.expect(what, span, &Ty::tuple(items.clone()), expected)?;
        Ok(items)
    }

    /// New variables for the items of a tuple: as patterns, and as expressions.
    pub fn spread(&mut self, items: &[Ty]) -> (Vec<Pattern>, Vec<Expr>) {
        let vars: Vec<Var> = items
            .iter()
            .map(|ty| self.new_local("", ty.clone()))
            .collect();
        vars.into_iter()
            .map(|var| (Pattern::var(var), self.local_expr(var)))
            .unzip()
    }

    fn patterns(
        &mut self,
        items: &[ast::Pattern],
        types: &[Ty],
        binders: &mut Binders,
    ) -> Result<Vec<Pattern>> {
        items
            .iter()
            .zip(types)
            .map(|(item, ty)| self.pattern(item, ty, binders))
            .collect()
    }

    fn pattern(
        &mut self,
        pattern: &ast::Pattern,
        ty: &Ty,
        binders: &mut Binders,
    ) -> Result<Pattern> {
        let span = pattern.span;
        Ok(match &pattern.kind {
            PatternKind::Any => Pattern::Any,
            PatternKind::Bind(name, inner) => {
                let inner = self.pattern(inner, ty, binders)?;
                Pattern::Bind(self.binder(name, span, ty, binders)?, Box::new(inner))
            }
            PatternKind::Number(number) => {
                self.pending
                    .numerals
                    .push((ty.clone(), number.clone(), span));
                Pattern::Int(number.clone())
            }
            PatternKind::Chars(range) => {
                self.expect("pattern", span, &Ty::char(), ty)?;
                let mut options: Vec<Pattern> = range.clone().map(Pattern::char).collect();
                if options.len() == 1 {
                    options.remove(0)
                } else {
                    Pattern::Or(options)
                }
            }
            PatternKind::Text(bytes) => {
                self.expect("pattern", span, &Ty::string(), ty)?;
                Pattern::string(bytes)
            }
            PatternKind::Annotated(inner, annotation) => {
                let annotation = self.ty(annotation, NewVariables::Inferred)?;
                self.expect("pattern", span, &annotation, ty)?;
                self.pattern(inner, ty, binders)?
            }
            PatternKind::Tuple(items) => {
                let types = self.tuple_items("pattern", items.len(), span, ty)?;
                Pattern::Ctor(CtorId::TUPLE, self.patterns(items, &types, binders)?)
            }
            PatternKind::Record(fields) => {
                let (ctor, types) = self.record_with(
                    &fields.iter().map(|(name, _)| name).collect::<Vec<_>>(),
                    span,
                    ty,
                )?;
                Pattern::Ctor(ctor, self.field_patterns(ctor, &types, fields, binders)?)
            }
            PatternKind::Or(options) => self.alternatives(options, ty, binders)?,
            PatternKind::Array(items) => {
                let ctor = self.library_ctor("Array_");
                let list = self
                    .instantiate_constructor("pattern", ctor, span, ty)?
                    .remove(0);
                let items =
                    self.patterns(items, &vec![list.args()[0].clone(); items.len()], binders)?;
                let cons = |rest, item| Pattern::Ctor(CtorId::CONS, vec![item, rest]);
                let empty = Pattern::Ctor(CtorId::NIL, Vec::new());
                Pattern::Ctor(ctor, vec![items.into_iter().rfold(empty, cons)])
            }
            PatternKind::AnyTagOf(name) => self.any_tag_of(name, span, ty)?.0,
            PatternKind::Exception(_) => {
                return Err(Diagnostic::at(
                    span,
                    "`exception` stands only at the top of a case",
                ));
            }
            PatternKind::Ctor(name, payload) if name.starts_with('`') => {
                let (ctor, types) = self.tag(name, payload.is_some(), false, span, ty)?;
                let payload = payload.as_deref().map_or(&[][..], std::slice::from_ref);
                Pattern::Ctor(ctor, self.patterns(payload, &types, binders)?)
            }
            PatternKind::Ctor(name, payload) => {
                let (ctor, types) = self.constructor("pattern", name, span, ty)?;
                let fields = self.payload_patterns(ctor, types, payload.as_deref(), binders)?;
                Pattern::Ctor(
                    ctor,
                    fields.ok_or_else(|| wrong_arity(name, self.defs[ctor].fields.len(), span))?,
                )
            }
            PatternKind::Unsupported(features, _) => {
                return Err(Diagnostic::unsupported(span, features));
            }
        })
    }

    /// `None` if the payload does not fit the number of fields.
    fn payload_patterns(
        &mut self,
        ctor: CtorId,
        types: Vec<Ty>,
        payload: Option<&ast::Pattern>,
        binders: &mut Binders,
    ) -> Result<Option<Vec<Pattern>>> {
        let is_mls = self.dialect == Dialect::Mls;
        let Some(payload) = payload else {
            return Ok((types.is_empty() || is_mls).then(|| vec![Pattern::Any; types.len()]));
        };
        Ok(Some(match &payload.kind {
            PatternKind::Any => vec![Pattern::Any; types.len()],
            PatternKind::Record(fields) if !self.defs[ctor].labels.is_empty() => {
                self.field_patterns(ctor, &types, fields, binders)?
            }
            // In a formula, the fields of an inline record may also be given in order.
            PatternKind::Tuple(items)
                if self.pending.sees_ghosts && items.len() == types.len() && types.len() > 1 =>
            {
                self.patterns(items, &types, binders)?
            }
            PatternKind::Bind(name, inner) if !self.defs[ctor].labels.is_empty() => {
                let Some(fields) =
                    self.payload_patterns(ctor, types.clone(), Some(inner), binders)?
                else {
                    return Ok(None);
                };
                self.name_inline_record(
                    ctor,
                    &types,
                    &Name {
                        text: name.clone(),
                        span: payload.span,
                    },
                    fields,
                    binders,
                )?
            }
            _ if !self.defs[ctor].labels.is_empty() => return Ok(None),
            _ if types.len() == 1 => vec![self.pattern(payload, &types[0], binders)?],
            PatternKind::Tuple(items) if items.len() == types.len() => {
                self.patterns(items, &types, binders)?
            }
            PatternKind::Bind(..) if is_mls => {
                let (fields, items) = self.spread(&types);
                let whole = self.pattern(payload, &Ty::tuple(types), binders)?;
                binders.payloads.push((whole, Expr::tuple(items)));
                fields
            }
            _ => return Ok(None),
        }))
    }

    fn field_patterns(
        &mut self,
        ctor: CtorId,
        types: &[Ty],
        fields: &[(Name, ast::Pattern)],
        binders: &mut Binders,
    ) -> Result<Vec<Pattern>> {
        check_distinct("field", fields.iter().map(|(name, _)| name))?;
        let mut patterns = vec![Pattern::Any; types.len()];
        for (name, field) in fields {
            let index = self.position_of(ctor, name)?;
            patterns[index] = self.pattern(field, &types[index], binders)?;
        }
        Ok(patterns)
    }

    /// Binds a variable to each field, for `name.field` to mean.
    fn name_inline_record(
        &mut self,
        ctor: CtorId,
        types: &[Ty],
        name: &Name,
        fields: Vec<Pattern>,
        binders: &mut Binders,
    ) -> Result<Vec<Pattern>> {
        let mut vars = Vec::new();
        for (label, ty) in self.defs[ctor].labels.clone().iter().zip(types) {
            vars.push(self.binder(&format!("{}.{label}", name.text), name.span, ty, binders)?);
        }
        binders
            .records
            .push((name.text.clone(), Bound::Fields(ctor, vars.clone())));
        Ok(vars
            .into_iter()
            .zip(fields)
            .map(|(var, field)| Pattern::Bind(var, Box::new(field)))
            .collect())
    }

    fn binder(&mut self, name: &str, span: Span, ty: &Ty, binders: &mut Binders) -> Result<Var> {
        if binders.names.iter().any(|(bound, _)| bound == name) {
            return Err(
                Diagnostic::at(span, format!("`{name}` is bound twice in this pattern"))
                    .hint("compare two variables with `when`"),
            );
        }
        let var = match binders.shared.iter().find(|(bound, _)| bound == name) {
            Some(&(_, var)) => var,
            None => self.new_local(name, ty.clone()),
        };
        self.expect("variable", span, ty, &self.local_expr(var).ty)?;
        binders.names.push((name.to_owned(), var));
        Ok(var)
    }

    fn alternatives(
        &mut self,
        options: &[ast::Pattern],
        ty: &Ty,
        binders: &mut Binders,
    ) -> Result<Pattern> {
        let outer = binders.names.len();
        let mut checked = vec![self.pattern(&options[0], ty, binders)?];
        let first = binders.names[outer..].to_vec();
        binders.shared.extend(first.iter().cloned());
        for option in &options[1..] {
            binders.names.truncate(outer);
            checked.push(self.pattern(option, ty, binders)?);
            let bound = &binders.names[outer..];
            if bound.len() != first.len() || !first.iter().all(|binder| bound.contains(binder)) {
                return Err(Diagnostic::at(
                    option.span,
                    "both sides of `|` must bind the same variables",
                ));
            }
        }
        Ok(Pattern::Or(checked))
    }
}

pub fn wrong_arity(ctor: &str, fields: usize, span: Span) -> Diagnostic {
    let error = Diagnostic::at(
        span,
        format!(
            "`{ctor}` takes {fields} argument{}",
            if fields == 1 { "" } else { "s" }
        ),
    );
    match fields {
        0 => error,
        1 => error.hint(format!("write `({ctor} x)`")),
        _ => error.hint(format!(
            "write `({ctor} ({}))`",
            vec!["_"; fields].join(", ")
        )),
    }
}
