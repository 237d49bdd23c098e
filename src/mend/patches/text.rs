//! A patch as an edit of the user's text.

use super::outline::{Outline, Site, contains};
use super::site::Patch;
use super::templates::Templates;
use crate::emit::{self, Surroundings};
use crate::lang::{Arm, Expr, ExprKind, Func, Local, Origin, Prim, Span, Var, first_free};
use crate::mend::draft::{Code, Draft, Edit};
use crate::syntax::{is_ocaml_keyword, words};

/// A patch stays on its line up to this column.
const WIDTH: usize = 100;

/// Writes code for one site.
pub struct Writer<'a> {
    draft: &'a Draft,
    outline: &'a Outline,
    templates: &'a Templates,
    site: &'a Site,
    words: Vec<(&'a str, Span)>,
    pub locals: Vec<Local>,
    /// The variables that stand for text of the user's, and those of them that may need parentheses.
    quotations: Vec<Var>,
    open: Vec<Var>,
    /// Holds the quotations.
    code: Code,
    /// The edits elsewhere that uncover a hidden variable.
    renamings: Vec<Edit>,
}

pub fn patched(
    draft: &Draft,
    outline: &Outline,
    templates: &Templates,
    patch: &Patch,
) -> Option<Draft> {
    let site = &outline.sites[patch.site];
    let mut writer = Writer::new(draft, outline, templates, site);
    for expr in patch.guard.iter().chain([&patch.code]) {
        writer.uncover(expr)?;
    }
    let body = writer.prepared(&patch.code);
    let Some(guard) = &patch.guard else {
        return writer.replaced(body);
    };
    match arm_of(outline, site) {
        Some((pattern, arm)) if arm.guard.is_none() && writer.renamings.is_empty() => {
            writer.with_arm(pattern, arm, guard, body)
        }
        _ => {
            let guard = writer.prepared(guard);
            let old = if writer.renamings.is_empty() {
                writer.quoted(site, false)
            } else {
                site.expr.clone()
            };
            writer.replaced(Expr::conditional(guard, body, old))
        }
    }
}

/// Each arm that the user wrote, with the spans of its pattern and its body.
pub fn arms(outline: &Outline) -> impl Iterator<Item = (Span, Span, &Arm)> {
    outline.sites.iter().flat_map(|site| {
        let arms = match &site.expr.kind {
            ExprKind::Match(_, arms) => &arms[..],
            _ => &[],
        };
        let texts = site.text.arms.iter().zip(arms);
        texts.map(|(text, arm)| (text.pattern, text.body, arm))
    })
}

/// The arm whose body a site is.
fn arm_of<'a>(outline: &'a Outline, site: &Site) -> Option<(Span, &'a Arm)> {
    let (pattern, _, arm) = arms(outline).find(|&(_, body, _)| body == site.text.span)?;
    Some((pattern, arm))
}

/// Whether the printer would write this token as its author did.
fn is_plain(word: &str) -> bool {
    const SYMBOLS: [&str; 12] = [
        "(", ")", "[", "]", ",", ";", "::", "@", "^", ".", "true", "false",
    ];
    let is_name = word
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '\'');
    is_name && !is_ocaml_keyword(word)
        || SYMBOLS.contains(&word)
        || Prim::ALL.iter().any(|prim| prim.symbol() == word)
}

impl<'a> Writer<'a> {
    pub fn new(
        draft: &'a Draft,
        outline: &'a Outline,
        templates: &'a Templates,
        site: &'a Site,
    ) -> Writer<'a> {
        Writer {
            draft,
            outline,
            templates,
            site,
            words: words(&draft.text),
            locals: outline.defs[site.func].locals.to_vec(),
            quotations: Vec::new(),
            open: Vec::new(),
            code: Code::default(),
            renamings: Vec::new(),
        }
    }

    fn words_in(&self, span: Span) -> impl Iterator<Item = &(&'a str, Span)> + Clone {
        self.words.iter().filter(move |it| contains(span, it.1))
    }

    /// Renames the pattern variables that hide those which `expr` uses.
    fn uncover(&mut self, expr: &Expr) -> Option<()> {
        let variables = &self.site.scope().variables;
        let used = self.outline.mentions(&self.templates.defs, expr).variables;
        for hidden in variables
            .iter()
            .filter(|it| it.is_hidden && used.contains(&it.var))
        {
            let inner = variables
                .iter()
                .find(|it| it.name == hidden.name && !it.is_hidden)?;
            if self.locals[inner.var.index()].name != inner.name {
                continue;
            }
            let (pattern, ..) =
                arms(self.outline).find(|it| it.2.pattern.vars().contains(&inner.var))?;
            let is_taken = |name: &str| self.words.iter().any(|it| it.0 == name);
            let name = first_free(&[&format!("{}'", inner.name)], is_taken);
            let binders = self.words_in(pattern).filter(|it| it.0 == inner.name);
            let uses = self.outline.sites.iter().filter(|other| {
                other.text.owner == self.site.text.owner
                    && other.expr.as_var() == Some(inner.var)
                    && !self.site.holds(other)
            });
            let spans = binders.map(|it| it.1).chain(uses.map(|it| it.text.span));
            let edits: Vec<Edit> = spans.map(|span| Edit::at(span, &name)).collect();
            self.renamings.extend(edits);
            self.locals[inner.var.index()].name = name;
        }
        Some(())
    }

    /// `expr` with its templates written out, and with the user's own text where printing it again
    /// could change it.
    pub fn prepared(&mut self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        if self.renamings.is_empty() {
            self.quote_within(&mut expr);
        }
        let defs = &self.templates.defs;
        expr.rewrite(&mut |part| {
            if let ExprKind::Call(func, args) = &part.kind
                && self.templates.all.iter().any(|it| it.func == *func)
                && defs[*func].origin == Origin::User
            {
                *part = defs[*func].inlined(args.clone(), &mut self.locals);
            }
        });
        expr
    }

    fn quote_within(&mut self, expr: &mut Expr) {
        let (own, sites) = (self.site, self.outline.sites.iter());
        let is_same =
            |it: &&Site| it.is_written && it.text.owner == own.text.owner && it.expr == *expr;
        let same = sites.filter(is_same).max_by_key(|it| own.holds(it));
        let is_delicate = |site: &&Site| {
            let span = site.text.span;
            !self.words_in(span).all(|it| is_plain(it.0))
                || self.draft.text.text_at(span).contains("(*")
        };
        match same.filter(is_delicate) {
            Some(site) => *expr = self.quoted(site, !self.is_atom(site.text.span)),
            None if expr.as_literal().is_some() => {}
            None => expr
                .children_mut()
                .into_iter()
                .for_each(|child| self.quote_within(child)),
        }
    }

    /// Whether it is one token, or stands between brackets.
    fn is_atom(&self, span: Span) -> bool {
        let mut depth = 0;
        let closes = self.words_in(span).filter(|(word, _)| {
            depth += match *word {
                "(" | "[" | "{" | "begin" => 1,
                ")" | "]" | "}" | "end" => -1,
                _ => 0,
            };
            depth == 0
        });
        closes.count() == 1
    }

    fn quoted(&mut self, site: &Site, is_open: bool) -> Expr {
        let text = self.code.quote(self.draft, site.text.span);
        let variable = Expr::new_local(&mut self.locals, text, &site.expr.ty);
        self.quotations.extend(variable.as_var());
        self.open.extend(variable.as_var().filter(|_| is_open));
        variable
    }

    fn print(
        &self,
        body: Expr,
        print: fn(&crate::lang::Definitions, Func, &Surroundings) -> String,
    ) -> String {
        let named = self
            .site
            .scope()
            .variables
            .iter()
            .filter(|it| !it.name.is_empty());
        let func = Func {
            params: named
                .map(|it| it.var)
                .chain(self.quotations.clone())
                .collect(),
            ..Func::new("", Origin::User, 0, self.locals.clone(), body)
        };
        let around = Surroundings {
            scope: self.site.scope(),
            open: &self.open,
            width: WIDTH
                .saturating_sub(self.draft.line_before(self.site.text.span).len())
                .max(WIDTH / 2),
        };
        print(&self.templates.defs, func, &around)
    }

    fn replaced(self, body: Expr) -> Option<Draft> {
        let text = self.print(body, emit::expression_in_place);
        let code = Code { text, ..self.code };
        self.draft
            .with_code(self.site.text.span, code, &self.renamings, WIDTH)
    }

    /// The text of the first arm of `matching`, from its pattern on.
    pub fn arm(self, matching: Expr) -> Code {
        let text = self.print(matching, emit::arm_in_place);
        Code { text, ..self.code }
    }

    /// Puts a narrower copy of the arm before it.
    fn with_arm(mut self, pattern: Span, arm: &Arm, guard: &Expr, body: Expr) -> Option<Draft> {
        let head = self.refined(pattern, arm, guard, &body).unwrap_or_else(|| {
            let guard = self.prepared(guard);
            let guard = self.print(guard, emit::expression_in_place);
            format!("{} when {guard}", self.code.quote(self.draft, pattern))
        });
        let body = self.print(body, emit::arm_body_in_place);
        let text = format!("{head} -> {body}");
        self.draft
            .with_arm_before(pattern, Code { text, ..self.code })
    }

    /// The pattern with a constant in place of a variable, if the guard just compares the two.
    fn refined(&self, pattern: Span, arm: &Arm, guard: &Expr, body: &Expr) -> Option<String> {
        let ExprKind::Prim(Prim::Eq, sides) = &guard.kind else {
            return None;
        };
        let (variable, constant) = match sides[0].as_var() {
            Some(variable) => (variable, &sides[1]),
            None => (sides[1].as_var()?, &sides[0]),
        };
        let is_constant = constant.as_literal().is_some()
            || matches!(&constant.kind, ExprKind::Ctor(_, fields) if fields.is_empty());
        let name = &self.locals[variable.index()].name;
        let binders: Vec<_> = self.words_in(pattern).filter(|it| it.0 == name).collect();
        let is_simple =
            self.words_in(pattern).all(|it| is_plain(it.0)) && self.quotations.is_empty();
        let [&(_, binder)] = binders[..] else {
            return None;
        };
        let is_free = arm.pattern.vars().contains(&variable) && !body.uses(variable);
        let text = |start: u32, end: u32| &self.draft.text.text[start as usize..end as usize];
        (is_constant && is_simple && is_free).then(|| {
            let constant = self.print(constant.clone(), emit::expression_in_place);
            let (before, after) = (
                text(pattern.start, binder.start),
                text(binder.end, pattern.end),
            );
            let words: Vec<_> = self
                .words_in(pattern)
                .filter(|it| it.1.end <= binder.start)
                .collect();
            match words[..] {
                [.., ("(" | ",", _), (item, span), ("::", _)] | [(item, span), ("::", _)]
                    if constant == "[]" && *item != ")" && *item != "]" =>
                {
                    format!("{}[{item}]{after}", text(pattern.start, span.start))
                }
                _ => format!("{before}{constant}{after}"),
            }
        })
    }
}
