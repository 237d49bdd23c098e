//! The holes of an `.ml` file, and the places where it could be changed.

use std::sync::Arc;

use super::ast::{self, ExprKind as Syntax};
use super::attributes::{Attribute, attributes};
use super::elaborator::{Bound, Elaborator};
use super::names::Names;
use super::{Result, Snippet};
use crate::lang::{CtorId, DataKind, Expr, ExprKind, Func, FuncId, Origin, Span, Ty, Var};

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub var: Var,
    /// Whether a later binding has its name, or it has none.
    pub is_hidden: bool,
}

/// One of the user's functions, by the name that it has in some scope.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub func: FuncId,
    /// Passed ahead of the written arguments.
    pub captures: Vec<Var>,
}

/// What code can use at some place, apart from the library.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// The innermost first.
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    /// Each with the modules that must precede it, as in `A.B.`.
    pub constructors: Vec<(String, CtorId)>,
}

#[derive(Clone, Debug)]
pub struct ArmText {
    pub pattern: Span,
    pub body: Span,
}

/// An expression within the definition of `owner`.
#[derive(Clone, Debug)]
pub struct Site {
    pub span: Span,
    pub ty: Ty,
    pub owner: FuncId,
    /// Whether the parser made it up, so that its span holds other text.
    pub is_generated: bool,
    pub is_hole: bool,
    /// If it is a `match` or a `function`.
    pub arms: Vec<ArmText>,
    /// Empty unless it is a hole, or the survey [marks](Survey::marking) its sites.
    pub scope: Arc<Scope>,
}

#[derive(Clone, Debug)]
pub struct Hole {
    pub site: Site,
    /// An unwritten function of the variables in scope.
    pub func: FuncId,
    /// Those of its scope that capture nothing.
    pub(super) functions: Vec<(String, FuncId)>,
    /// Whether its visible variables determine the value of any code that could stand here.
    pub is_closed: bool,
    /// What `[@@seraph.components]` lists, if it is there.
    pub listed: Option<Vec<FuncId>>,
    names: Names,
}

#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub sites: Vec<Site>,
    pub holes: Vec<Hole>,
    marks: bool,
    pub(super) hides_abbreviations: bool,
    /// The condition of the latest `assert`, whose shape the elaborator looks at.
    asserted: Option<Span>,
    /// The latest scope, with what changes whenever the scope does.
    latest: Option<([usize; 3], Arc<Scope>)>,
}

impl Survey {
    /// One that wraps each site in a mark, for [`unmark`] to find. A hole is then a site that
    /// has no value, and a local function captures its whole scope.
    pub fn marking() -> Survey {
        Survey {
            marks: true,
            ..Survey::default()
        }
    }

    /// One for the types alone, in which a sealed module is known only by its signature, as it is to OCaml.
    pub fn opaque() -> Survey {
        Survey {
            hides_abbreviations: true,
            ..Survey::default()
        }
    }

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
}

/// An application of unwritten code, which no text elaborates to.
fn marked(site: usize, expr: Expr) -> Expr {
    let number = Expr::new(ExprKind::Int(site.into()), Ty::int());
    let ty = expr.ty.clone();
    let mark_type = Ty::function(&[Ty::int(), ty.clone()], ty.clone());
    let mark = Expr::new(ExprKind::Unwritten, mark_type);
    Expr::new(ExprKind::Apply(Box::new(mark), vec![number, expr]), ty)
}

/// Takes off the outermost mark, and gives its position in [`Survey::sites`].
pub fn unmark(expr: &mut Expr) -> Option<usize> {
    let ExprKind::Apply(function, args) = &mut expr.kind else {
        return None;
    };
    let (ExprKind::Unwritten, ExprKind::Int(site)) = (&function.kind, &args.first()?.kind) else {
        return None;
    };
    let site = usize::try_from(site).ok()?;
    *expr = args.pop()?;
    Some(site)
}

fn is_hole(expr: &ast::Expr) -> bool {
    let is_todo = |text: &Syntax| matches!(text, Syntax::Text(text) if text == b"TODO");
    match &expr.kind {
        Syntax::Apply(function, args) => {
            function.as_name() == Some("failwith")
                && matches!(&args[..], [only] if is_todo(&only.value.kind))
        }
        kind => matches!(kind, Syntax::Hole),
    }
}

fn is_writable(name: &str) -> bool {
    !name.is_empty() && !name.contains(' ')
}

/// Whether `expr` is, or directly uses, a name that no text can spell.
fn is_generated(expr: &ast::Expr) -> bool {
    let is_made_up = |expr: &ast::Expr| expr.as_name().is_some_and(|name| !is_writable(name));
    match &expr.kind {
        Syntax::Apply(_, args) => args.iter().any(|arg| is_made_up(&arg.value)),
        Syntax::Match(subject, _) => is_made_up(subject),
        _ => is_made_up(expr),
    }
}

impl Elaborator {
    /// Has `check` elaborate the expression, unless it is a hole, and notes it in the survey.
    pub fn surveyed(
        &mut self,
        expr: &ast::Expr,
        expected: &Ty,
        check: impl FnOnce(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let (Some(site), Some(survey)) = (self.site(expr, expected), &mut self.survey) else {
            return check(self);
        };
        if !survey.marks && site.is_hole {
            return Ok(self.hole(site));
        }
        let is_false = matches!(&expr.kind, Syntax::Ctor(name, None) if name == "false");
        let marks = survey.marks && !(is_false && survey.asserted == Some(expr.span));
        if let Syntax::Assert(condition) = &expr.kind {
            survey.asserted = Some(condition.span);
        }
        let (position, is_hole) = (survey.sites.len(), site.is_hole);
        survey.sites.push(site);
        let checked = if is_hole {
            Expr::breach(expected.clone())
        } else {
            check(self)?
        };
        Ok(if marks {
            marked(position, checked)
        } else {
            checked
        })
    }

    /// What a local function with this body captures beyond the variables that it names.
    pub fn surveyed_captures(&self, value: &ast::Expr) -> Vec<Var> {
        let marks = match &self.survey {
            Some(survey) if !self.pending.sees_ghosts => survey.marks,
            _ => return Vec::new(),
        };
        if marks {
            self.variables_in_scope().iter().map(|it| it.var).collect()
        } else if value.contains(&is_hole) {
            self.hole_parameters()
        } else {
            Vec::new()
        }
    }

    /// The visible variables, and the argument of the nearest `function`, which calls must descend from.
    fn hole_parameters(&self) -> Vec<Var> {
        let is_argument =
            |var| matches!(self.local(""), Some(Bound::Variable(own, _)) if *own == var);
        let variables = self.variables_in_scope().into_iter();
        variables
            .filter(|it| !it.is_hidden || is_argument(it.var))
            .map(|it| it.var)
            .collect()
    }

    fn site(&mut self, expr: &ast::Expr, ty: &Ty) -> Option<Site> {
        let marks = self.survey.as_ref()?.marks;
        let owner = self.pending.owner.filter(|_| !self.pending.sees_ghosts)?;
        let arm_text = |arm: &ast::Arm| ArmText {
            pattern: arm.pattern.span,
            body: arm.body.span,
        };
        let arms = match &expr.kind {
            Syntax::Match(_, arms) => arms.iter().map(arm_text).collect(),
            _ => Vec::new(),
        };
        let is_hole = is_hole(expr);
        Some(Site {
            span: expr.span,
            ty: ty.clone(),
            owner,
            is_generated: is_generated(expr),
            is_hole,
            arms,
            scope: if marks || is_hole {
                self.current_scope()?
            } else {
                Arc::default()
            },
        })
    }

    /// Notes the hole, and gives the call that stands for it.
    fn hole(&mut self, site: Site) -> Expr {
        let params = self.hole_parameters();
        let args = params.iter().map(|&var| self.local_expr(var)).collect();
        let is_visible = |var: &Var| {
            site.scope
                .variables
                .iter()
                .any(|it| it.var == *var && !it.is_hidden)
        };
        let is_closed = self.pending.scope.iter().all(|(_, bound)| match bound {
            Bound::Variable(..) => true,
            Bound::Function(callable) => callable.captures.iter().all(is_visible),
            Bound::Constant { value, .. } => {
                !value.contains(&|part| part.as_var().is_some_and(|var| !is_visible(&var)))
            }
            Bound::Fields(..) | Bound::Skipped(_) => false,
        });
        let ty = site.ty.clone();
        let body = Expr::new(ExprKind::Unwritten, ty.clone());
        let unwritten = Func {
            params,
            span: site.span,
            ..Func::new("hole", Origin::User, 0, Vec::new(), body)
        };
        let func = self.defs.add_func(unwritten.clone());
        self.pending.funcs.push((func, unwritten));
        let closed = site
            .scope
            .functions
            .iter()
            .filter(|it| it.captures.is_empty());
        if let Some(survey) = &mut self.survey {
            survey.holes.push(Hole {
                functions: closed.map(|it| (it.name.clone(), it.func)).collect(),
                site,
                func,
                is_closed,
                listed: None,
                names: self.names.clone(),
            });
        }
        Expr::call(func, args, ty)
    }

    fn current_scope(&mut self) -> Option<Arc<Scope>> {
        let key = [
            self.pending.scope.len(),
            self.pending.locals.len(),
            self.defs.funcs.len(),
        ];
        if let Some((known, scope)) = &self.survey.as_ref()?.latest
            && *known == key
        {
            return Some(scope.clone());
        }
        let mut scope = Scope {
            variables: self.variables_in_scope(),
            ..Scope::default()
        };
        self.add_module("", &self.names, &mut scope);
        scope.functions.retain(|it| self.local(&it.name).is_none());
        for (name, _) in &self.pending.scope {
            if let Some(Bound::Function(callable)) = self.local(name) {
                scope.functions.push(Function {
                    name: name.clone(),
                    func: callable.func,
                    captures: callable.captures.clone(),
                });
            }
        }
        let scope = Arc::new(scope);
        self.survey.as_mut()?.latest = Some((key, scope.clone()));
        Some(scope)
    }

    fn variables_in_scope(&self) -> Vec<Variable> {
        let mut later = Vec::new();
        let mut found: Vec<Variable> = Vec::new();
        for (name, bound) in self.pending.scope.iter().rev() {
            let (vars, is_named) = match bound {
                Bound::Variable(var, _) => (std::slice::from_ref(var), is_writable(name)),
                Bound::Fields(_, vars) => (&vars[..], false),
                Bound::Function(_) | Bound::Constant { .. } | Bound::Skipped(_) => (&[][..], false),
            };
            for &var in vars {
                if found.iter().all(|known| known.var != var) {
                    found.push(Variable {
                        name: if is_named { name } else { "" }.to_owned(),
                        var,
                        is_hidden: !is_named || later.contains(&name),
                    });
                }
            }
            later.push(name);
        }
        found
    }

    /// Whether the user has written it, or has made it by applying a functor such as `Set.Make`.
    fn is_users(&self, id: FuncId) -> bool {
        let func = &self.defs[id];
        let is_collection = |ty: &Ty| self.defs.kind_of(ty) == DataKind::Collection;
        let is_after_library = || {
            self.defs.funcs[..id.0 as usize]
                .iter()
                .any(|it| it.origin == Origin::User)
        };
        func.origin == Origin::User
            || func.ty().contains(&is_collection)
                && !func.param_types().iter().any(Ty::is_function)
                && is_after_library()
    }

    /// Adds the user's own functions and constructors that `path` leads to.
    fn add_module(&self, path: &str, names: &Names, scope: &mut Scope) {
        for (name, callable) in names.callables() {
            if self.is_users(callable.func) {
                scope.functions.push(Function {
                    name: format!("{path}{name}"),
                    func: callable.func,
                    captures: Vec::new(),
                });
            }
        }
        for &ctor in names.ctors.values().chain(names.fields.values()).flatten() {
            let is_new = scope.constructors.iter().all(|&(_, known)| known != ctor);
            let data = &self.defs[self.defs[ctor].data];
            if is_new && data.origin == Origin::User && data.kind == DataKind::Plain {
                scope.constructors.push((path.to_owned(), ctor));
            }
        }
        for (name, module) in &names.modules {
            if let Some(module) = module.as_ref().ok().filter(|_| name != "Stdlib") {
                self.add_module(&format!("{path}{name}."), module, scope);
            }
        }
    }

    /// The survey, with its types as they have turned out and its attributes read.
    pub fn finish_survey(&mut self, file: &Snippet) -> Result<Survey> {
        let mut survey = self.survey.take().unwrap_or_default();
        survey.holes.retain(|hole| hole.site.span.file == file.file);
        let holes = survey.holes.iter_mut().map(|hole| &mut hole.site);
        for site in survey.sites.iter_mut().chain(holes) {
            site.ty = self.resolve(&site.ty, site.span)?;
        }
        for (span, attribute) in attributes(file)? {
            if let Attribute::Components(names) = attribute {
                survey.list_components(span, &names)?;
            }
        }
        Ok(survey)
    }
}
