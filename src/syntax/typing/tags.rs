//! Polymorphic variants. Each set of tags is one data type, with a parameter for each payload.
//! Where the type of a tag is not known yet, it is chosen at the end of the definition.

use super::declare::NewVariables;
use super::elaborator::{Elaborator, Pending};
use crate::lang::{
    Arm, Ctor, CtorId, Data, DataId, DataKind, Expr, ExprKind, Origin, Pattern, Span, Ty, Var,
};
use crate::syntax::parse::ast::{self, Name, PatternKind, Type, Variant};
use crate::syntax::{Diagnostic, Result};

/// Constructors from here on stand in for tags.
const FIRST_STAND_IN: usize = 1 << 30;
/// Stands for every tag that a match leaves to its wildcard.
const OTHER_TAG: &str = "`Other'";

#[derive(Clone, Debug)]
pub struct TagUse {
    ty: Ty,
    name: String,
    payload: Option<Ty>,
    span: Span,
    bound: Bound,
}

/// What one use says of the other tags of its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Bound {
    /// It is built, so there may be any.
    Built,
    /// It is matched beside a wildcard, which others must be able to reach.
    Open,
    /// It is matched, and no tag beyond the patterns is allowed.
    Closed,
}

/// The number by which OCaml orders tags.
pub fn hash(tag: &str) -> i32 {
    let step = |hash: i32, byte: u8| hash.wrapping_mul(223).wrapping_add(byte.into());
    tag.bytes().skip(1).fold(0, step) << 1 >> 1
}

fn limit(span: Span, message: String) -> Diagnostic {
    Diagnostic {
        is_limit: true,
        ..Diagnostic::at(span, message)
    }
}

/// Notes the positions of the tags and the wildcards in a pattern.
fn positions(
    pattern: &ast::Pattern,
    at: &str,
    tags: &mut Vec<(String, Span)>,
    wildcards: &mut Vec<String>,
) {
    let mut below = |step: &str, inner| positions(inner, &format!("{at}{step}/"), tags, wildcards);
    match &pattern.kind {
        PatternKind::Any => wildcards.push(at.to_owned()),
        PatternKind::Bind(_, inner) | PatternKind::Annotated(inner, _) => {
            positions(inner, at, tags, wildcards)
        }
        PatternKind::Or(options) => options
            .iter()
            .for_each(|it| positions(it, at, tags, wildcards)),
        PatternKind::Tuple(items) | PatternKind::Array(items) => items
            .iter()
            .enumerate()
            .for_each(|(index, it)| below(&index.to_string(), it)),
        PatternKind::Record(fields) => fields.iter().for_each(|(name, it)| below(name.last(), it)),
        PatternKind::Ctor(name, payload) => {
            payload.iter().for_each(|it| below(name, it));
            tags.extend(name.starts_with('`').then(|| (at.to_owned(), pattern.span)));
        }
        PatternKind::AnyTagOf(_) => tags.push((at.to_owned(), pattern.span)),
        PatternKind::Number(_)
        | PatternKind::Chars(_)
        | PatternKind::Text(_)
        | PatternKind::Exception(_)
        | PatternKind::Unsupported(..) => {}
    }
}

impl Elaborator {
    pub fn note_open_tags(&mut self, arms: &[ast::Arm]) {
        let (mut tags, mut wildcards) = (Vec::new(), Vec::new());
        for arm in arms {
            positions(&arm.pattern, "", &mut tags, &mut wildcards);
        }
        tags.retain(|(at, _)| wildcards.iter().any(|wildcard| at.starts_with(wildcard)));
        self.pending
            .open_tags
            .extend(tags.into_iter().map(|(_, span)| span));
    }

    /// The tags of a type, each with the type of its payload.
    pub fn tags_of(&self, ty: &Ty, span: Span) -> Result<Vec<(String, Option<Ty>)>> {
        let ty = self.resolve(ty, span)?;
        if self.defs.kind_of(&ty) != DataKind::Tags {
            let features = "coercions and inclusions, other than of known polymorphic variants,";
            return Err(Diagnostic::unsupported(span, features));
        }
        let tag =
            |(ctor, mut fields): (CtorId, Vec<Ty>)| (self.defs[ctor].name.clone(), fields.pop());
        Ok(self.defs.variants(&ty).into_iter().map(tag).collect())
    }

    pub fn written_tags(
        &mut self,
        own: &[Variant],
        included: &[Type],
        span: Span,
        new: NewVariables,
    ) -> Result<Ty> {
        let mut tags = Vec::new();
        for tag in own {
            let payload = tag.fields.first().map(|ty| self.ty(ty, new)).transpose()?;
            tags.push((tag.name.text.clone(), payload));
        }
        for other in included {
            let other = self.ty(other, new)?;
            tags.extend(self.tags_of(&other, span)?);
        }
        Ok(self.type_of_tags(tags))
    }

    fn type_of_tags(&mut self, mut tags: Vec<(String, Option<Ty>)>) -> Ty {
        tags.sort_by_key(|(name, _)| hash(name));
        tags.dedup_by(|a, b| a.0 == b.0);
        let spelled = |(name, payload): &(String, Option<Ty>)| {
            format!("{name}{}", if payload.is_some() { " of _" } else { "" })
        };
        let name = format!(
            "[ {} ]",
            tags.iter().map(spelled).collect::<Vec<_>>().join(" | ")
        );
        let payloads: Vec<Ty> = tags
            .iter()
            .filter_map(|(_, payload)| payload.clone())
            .collect();
        if let Some(known) = self.defs.datas.iter().position(|data| data.name == name) {
            return Ty::data(DataId(known as u32), payloads);
        }
        let id = self.next_data();
        let params: Vec<_> = payloads.iter().map(|_| self.unifier.rigid()).collect();
        let mut unused = params.clone().into_iter().map(Ty::Var);
        self.defs.datas.push(Data {
            kind: DataKind::Tags,
            name,
            params,
            ctors: Vec::new(),
            group: id,
            origin: self.origin,
        });
        for (name, payload) in tags {
            let ctor = Ctor {
                name,
                data: id,
                fields: payload.and_then(|_| unused.next()).into_iter().collect(),
                labels: Vec::new(),
            };
            self.defs.add_ctor(ctor, false);
        }
        Ty::data(id, payloads)
    }

    /// What stands in for the constructor of a tag, with the type of its payload.
    pub fn tag(
        &mut self,
        name: &str,
        has_payload: bool,
        is_built: bool,
        span: Span,
        ty: &Ty,
    ) -> Result<(CtorId, Vec<Ty>)> {
        let tag = TagUse {
            ty: ty.clone(),
            name: name.to_owned(),
            payload: has_payload.then(|| self.unifier.fresh()),
            span,
            bound: match self.pending.open_tags.contains(&span) {
                _ if is_built => Bound::Built,
                true => Bound::Open,
                false => Bound::Closed,
            },
        };
        let fields = tag.payload.iter().cloned().collect();
        if self.unifier.head(ty).con().is_some() {
            self.check_tag(&tag)?;
        } else {
            self.pending.tags.push(tag);
        }
        self.types.tags.push(name.to_owned());
        Ok((
            CtorId((FIRST_STAND_IN + self.types.tags.len() - 1) as u32),
            fields,
        ))
    }

    fn check_tag(&mut self, tag: &TagUse) -> Result<()> {
        let tags = self.tags_of(&tag.ty, tag.span).unwrap_or_default();
        match (
            tags.iter().find(|(name, _)| *name == tag.name),
            &tag.payload,
        ) {
            (Some((_, None)), None) => Ok(()),
            (Some((_, Some(declared))), Some(own)) => {
                self.expect("payload", tag.span, own, declared)
            }
            _ => {
                let ty = self.show(&tag.ty, tag.span)?;
                Err(limit(
                    tag.span,
                    format!("the type `{ty}` is not known to have this tag"),
                ))
            }
        }
    }

    /// The variables of the types that are still to be chosen.
    pub fn types_of_tags(&self) -> impl Iterator<Item = &Ty> {
        let tags = self.pending.tags.iter();
        tags.flat_map(|tag| tag.payload.iter().chain([&tag.ty]))
    }

    pub fn settle_tags(&mut self, pending: &Pending) -> Result<()> {
        let mut waiting: Vec<&TagUse> = pending.tags.iter().collect();
        while let Some(first) = waiting.first() {
            let is_known = |tag: &&TagUse| self.unifier.head(&tag.ty).con().is_some();
            if let Some(known) = waiting.iter().position(is_known) {
                self.check_tag(waiting.remove(known))?;
                continue;
            }
            let var = self.unifier.head(&first.ty);
            let uses = waiting
                .iter()
                .filter(|tag| self.unifier.head(&tag.ty) == var);
            let uses: Vec<&TagUse> = uses.copied().collect();
            let least = if self.is_in_an_input(&var, pending) {
                Bound::Open
            } else {
                Bound::Built
            };
            let is_closed = uses.iter().any(|tag| tag.bound == Bound::Closed);
            if least == Bound::Open && !is_closed && self.is_compared(&var, pending) {
                let features = "comparisons of two values of an open variant type";
                return Err(Diagnostic::unsupported(first.span, features)
                    .hint("annotate them with a closed type"));
            }
            let chosen = self.choose_tags(&uses, least);
            self.expect("tag", first.span, &chosen, &var)?;
        }
        Ok(())
    }

    /// One tag stands for all that a definition does not name, so two of those would be equal.
    fn is_compared(&self, ty: &Ty, pending: &Pending) -> bool {
        let is_unknown = |side: &Expr| {
            let own = self.unifier.resolve(&side.ty);
            !matches!(&side.unmarked().kind, ExprKind::Ctor(ctor, _) if ctor.index() >= FIRST_STAND_IN)
                && own.into_iter().any(|own| own.contains(&|part| part == ty))
        };
        let compares = |expr: &Expr| match &expr.kind {
            ExprKind::Prim(_, sides) | ExprKind::Call(_, sides) => {
                let is_users = |func| pending.funcs.iter().any(|(id, _)| *id == func);
                !expr.callee().is_some_and(is_users)
                    && sides
                        .iter()
                        .filter(|side| !side.ty.is_function() && is_unknown(side))
                        .count()
                        > 1
            }
            _ => false,
        };
        pending
            .funcs
            .iter()
            .any(|(_, func)| func.body.contains(&compares))
    }

    /// Whether values of this type may come from outside the definition, with any other tag.
    fn is_in_an_input(&self, ty: &Ty, pending: &Pending) -> bool {
        let mut inputs = Vec::new();
        for (id, func) in &pending.funcs {
            if pending.owner.is_none_or(|owner| owner == *id)
                || !func.is_ghost && func.origin == Origin::User
            {
                inputs.extend(&func.params);
            }
            func.body.visit(&mut |expr| {
                if let ExprKind::Quantified(_, var, _) = expr.kind {
                    inputs.push(var);
                }
            });
        }
        let types = inputs
            .into_iter()
            .flat_map(|var: Var| self.unifier.resolve(&pending.locals[var.index()].ty));
        types
            .into_iter()
            .any(|input| input.contains(&|part| part == ty))
    }

    /// The latest type that allows these uses, or else a new one.
    fn choose_tags(&mut self, uses: &[&TagUse], least: Bound) -> Ty {
        let bound = uses.iter().map(|tag| tag.bound).chain([least]).max();
        let fits = |data: &Data| {
            let names = || data.ctors.iter().map(|&ctor| &self.defs[ctor].name);
            let has_more = names().any(|name| uses.iter().all(|tag| tag.name != *name));
            data.kind == DataKind::Tags
                && uses.iter().all(|tag| names().any(|name| *name == tag.name))
                && bound != Some(if has_more { Bound::Closed } else { Bound::Open })
        };
        if let Some(index) = self.defs.datas.iter().rposition(fits) {
            let count = self.defs.datas[index].params.len();
            return Ty::data(
                DataId(index as u32),
                (0..count).map(|_| self.unifier.fresh()).collect(),
            );
        }
        let own = uses
            .iter()
            .map(|tag| (tag.name.clone(), tag.payload.clone()));
        let other = (bound == Some(Bound::Open)).then(|| (OTHER_TAG.to_owned(), None));
        self.type_of_tags(own.chain(other).collect())
    }

    /// The constructor of `ty` that `ctor` stands in for, or else `ctor` itself.
    pub fn settled_tag(&self, ctor: CtorId, ty: &Ty) -> CtorId {
        let name: Option<&String> = ctor
            .index()
            .checked_sub(FIRST_STAND_IN)
            .map(|index| &self.types.tags[index]);
        let named = |name: &String| {
            self.defs
                .ctors_of(ty)
                .iter()
                .find(|it: &&CtorId| self.defs[**it].name == *name)
        };
        name.and_then(named).copied().unwrap_or(ctor)
    }

    /// `#t`: a pattern for each tag of `t`. Gives `t` too.
    pub fn any_tag_of(&mut self, name: &Name, span: Span, ty: &Ty) -> Result<(Pattern, Ty)> {
        let params = vec![Type::Any(span); self.names.ty(name)?.params.len()];
        let part = self.ty(&Type::Named(name.clone(), params), NewVariables::Inferred)?;
        let mut options = Vec::new();
        for (tag, payload) in self.tags_of(&part, span)? {
            let (ctor, fields) = self.tag(&tag, payload.is_some(), false, span, ty)?;
            for (field, payload) in fields.iter().zip(payload) {
                self.expect("payload", span, field, &payload)?;
            }
            options.push(Pattern::Ctor(ctor, vec![Pattern::Any; fields.len()]));
        }
        Ok((Pattern::Or(options), part))
    }

    /// `value` at another type of tags. `common` has the tags that it can be.
    pub fn retagged(&mut self, value: Expr, common: &Ty, to: &Ty, span: Span) -> Result<Expr> {
        let mut arms = Vec::new();
        for (tag, payload) in self.tags_of(common, span)? {
            let has_payload = payload.is_some();
            let (from, old) = self.tag(&tag, has_payload, true, span, &value.ty)?;
            let (into, new) = self.tag(&tag, has_payload, true, span, to)?;
            for (old, new) in old.iter().zip(&new) {
                self.expect("payload", span, old, new)?;
            }
            let (patterns, fields) = self.spread(&old);
            let built = Expr::new(ExprKind::Ctor(into, fields), to.clone());
            arms.push(Arm::new(Pattern::Ctor(from, patterns), built));
        }
        Ok(Expr::new(
            ExprKind::Match(Box::new(value), arms),
            to.clone(),
        ))
    }

    /// `(inner :> to)`.
    pub fn coercion(&mut self, inner: &ast::Expr, to: &Ty, span: Span) -> Result<Expr> {
        let value = self.infer(inner)?;
        if self.unifier.unify(&value.ty, to).is_ok() {
            return Ok(value);
        }
        self.retagged(value.clone(), &value.ty, to, span)
    }
}
