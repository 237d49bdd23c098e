//! The holes of an `.ml` file, and the places where it could be changed.

use super::ast::{self, ExprKind as Syntax, PatternKind};
use super::attributes::{Attribute, attributes};
use super::elaborator::{Bound, Elaborator};
use super::names::Names;
use super::{Result, Snippet};
use crate::lang::{Expr, ExprKind, Func, FuncId, Origin, Span, Ty, Var};

/// An expression within the definition of `owner`.
#[derive(Clone, Debug)]
pub struct Site {
    pub span: Span,
    pub ty: Ty,
    pub owner: FuncId,
    /// The variables in scope, the innermost first.
    pub variables: Vec<(String, Ty)>,
}

#[derive(Clone, Debug)]
pub struct Hole {
    pub site: Site,
    /// An unwritten function of the variables in scope.
    pub func: FuncId,
    /// The functions in scope that capture nothing, by the names that they have there.
    pub functions: Vec<(String, FuncId)>,
    /// What `[@@seraph.components]` lists, if it is there.
    pub listed: Option<Vec<FuncId>>,
    pub(super) names: Names,
}

/// A constructor in the pattern of an arm.
#[derive(Clone, Debug)]
pub struct Case {
    pub owner: FuncId,
    pub ctor: String,
    /// Of the constructor with its arguments.
    pub span: Span,
    pub whole_pattern: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub sites: Vec<Site>,
    pub cases: Vec<Case>,
    pub holes: Vec<Hole>,
}

impl Survey {
    /// For the holes of the definition that ends before `attribute`.
    fn list_components(&mut self, attribute: Span, names: &[(String, Span)]) -> Result<()> {
        let sites = self
            .sites
            .iter()
            .chain(self.holes.iter().map(|hole| &hole.site));
        let last = sites
            .filter(|site| site.span.start < attribute.start)
            .max_by_key(|site| site.span.start);
        let owner = last.map(|site| site.owner);
        for hole in self
            .holes
            .iter_mut()
            .filter(|hole| Some(hole.site.owner) == owner)
        {
            let listed = names
                .iter()
                .map(|(name, span)| Ok(hole.names.value(name, *span)?.func));
            hole.listed = Some(listed.collect::<Result<_>>()?);
        }
        Ok(())
    }

    fn note_cases(&mut self, owner: FuncId, pattern: &ast::Pattern, whole_pattern: Span) {
        match &pattern.kind {
            PatternKind::Ctor(ctor, argument) => {
                self.cases.push(Case {
                    owner,
                    ctor: ctor.clone(),
                    span: pattern.span,
                    whole_pattern,
                });
                if let Some(argument) = argument {
                    self.note_cases(owner, argument, whole_pattern);
                }
            }
            PatternKind::Tuple(parts) => parts
                .iter()
                .for_each(|part| self.note_cases(owner, part, whole_pattern)),
            PatternKind::Bind(_, inner) => self.note_cases(owner, inner, whole_pattern),
            _ => {}
        }
    }
}

pub fn is_hole(expr: &ast::Expr) -> bool {
    match &expr.kind {
        Syntax::Apply(function, args) => {
            function.as_name() == Some("failwith")
                && matches!(&args[..], [only] if matches!(&only.value.kind, Syntax::Text(text) if text == b"TODO"))
        }
        kind => matches!(kind, Syntax::Hole),
    }
}

impl Elaborator {
    /// The variables that code can name here, the innermost first.
    pub fn variables_in_scope(&self) -> Vec<(String, Var)> {
        let mut hidden = Vec::new();
        let mut found = Vec::new();
        for (name, bound) in self.pending.scope.iter().rev() {
            if let Bound::Variable(var, _) = bound
                && !hidden.contains(&name)
                && !name.contains(' ')
            {
                found.push((name.clone(), *var));
            }
            hidden.push(name);
        }
        found
    }

    fn site(&self, span: Span, ty: &Ty) -> Option<Site> {
        let owner = self
            .pending
            .owner
            .filter(|_| self.survey.is_some() && !self.pending.sees_ghosts)?;
        let variables = self
            .variables_in_scope()
            .into_iter()
            .map(|(name, var)| (name, self.local_expr(var).ty))
            .collect();
        Some(Site {
            span,
            ty: ty.clone(),
            owner,
            variables,
        })
    }

    /// Has `check` elaborate the expression, unless it is a hole, and notes it in the survey.
    #[allow(dead_code)]
    pub fn surveyed(
        &mut self,
        expr: &ast::Expr,
        expected: &Ty,
        check: impl FnOnce(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        self.visit(expr, expected).map_or_else(|| check(self), Ok)
    }

    /// What a local function with this body captures beyond the variables that it names.
    #[allow(dead_code)]
    pub fn surveyed_captures(&self, value: &ast::Expr) -> Vec<Var> {
        if self.survey.is_none() || !value.contains(&is_hole) {
            return Vec::new();
        }
        let variables = self.variables_in_scope().into_iter();
        variables.map(|(_, var)| var).collect()
    }

    /// Notes the expression in the survey. If it is a hole, gives the call that stands for it.
    pub fn visit(&mut self, expr: &ast::Expr, expected: &Ty) -> Option<Expr> {
        let site = self.site(expr.span, expected)?;
        if !is_hole(expr) {
            let survey = self.survey.as_mut()?;
            if let Syntax::Match(_, arms) = &expr.kind {
                for arm in arms {
                    survey.note_cases(site.owner, &arm.pattern, arm.pattern.span);
                }
            }
            survey.sites.push(site);
            return None;
        }
        let params: Vec<Var> = self
            .variables_in_scope()
            .into_iter()
            .map(|(_, var)| var)
            .collect();
        let args = params.iter().map(|&var| self.local_expr(var)).collect();
        let body = Expr::new(ExprKind::Unwritten, expected.clone());
        let unwritten = Func {
            params,
            span: expr.span,
            ..Func::new("hole", Origin::User, 0, Vec::new(), body)
        };
        let func = self.defs.add_func(unwritten.clone());
        self.pending.funcs.push((func, unwritten));
        let hole = Hole {
            site,
            func,
            functions: self.functions_in_scope(),
            listed: None,
            names: self.names.clone(),
        };
        self.survey.as_mut()?.holes.push(hole);
        Some(Expr::call(func, args, expected.clone()))
    }

    fn functions_in_scope(&self) -> Vec<(String, FuncId)> {
        let global = self
            .names
            .callables()
            .filter(|(name, _)| self.local(name).is_none());
        let local = self
            .pending
            .scope
            .iter()
            .filter_map(|(name, _)| match self.local(name)? {
                Bound::Function(callable) if callable.captures.is_empty() => Some((name, callable)),
                _ => None,
            });
        let is_users = |func: FuncId| self.defs[func].origin == Origin::User;
        global
            .chain(local)
            .filter(|(_, callable)| is_users(callable.func))
            .map(|(name, callable)| (name.clone(), callable.func))
            .collect()
    }

    /// The survey, with its types as they have turned out and its attributes read.
    pub fn finish_survey(&mut self, file: &Snippet) -> Result<Survey> {
        let mut survey = self.survey.take().unwrap_or_default();
        for site in survey
            .sites
            .iter_mut()
            .chain(survey.holes.iter_mut().map(|hole| &mut hole.site))
        {
            for ty in site
                .variables
                .iter_mut()
                .map(|(_, ty)| ty)
                .chain([&mut site.ty])
            {
                *ty = self.resolve(ty, site.span)?;
            }
        }
        for (span, attribute) in attributes(file)? {
            if let Attribute::Components(names) = attribute {
                survey.list_components(span, &names)?;
            }
        }
        Ok(survey)
    }
}
