//! From a term to a function as a person would write it.

mod library;

use std::rc::Rc;

use super::language::Language;
use super::term::{Op, Term};
use crate::lang::{
    Arm, CtorId, DataId, Definitions, Expr, ExprKind, Func, FuncId, Label, Local, Origin, Pattern,
    Prim, Store, Ty, Var, name_for,
};
use crate::syntax::is_ocaml_keyword;
use crate::synth::print::{prune, tidy_match};

/// Ends the patterns of types that hold each other without end.
const MAX_NAMED: usize = 200;

struct Writer<'a> {
    language: &'a mut Language,
    store: &'a Store,
    defs: &'a mut Definitions,
    locals: Vec<Local>,
    /// The terms that are variables here, innermost last.
    named: Vec<(Rc<Term>, Expr)>,
    /// The idioms that the program has a copy of.
    copies: Vec<(FuncId, FuncId)>,
}

/// The function `func` with `body`. The `fun`s and idioms that it needs are added to `defs`.
pub fn function(
    language: &mut Language,
    store: &Store,
    defs: &mut Definitions,
    func: FuncId,
    body: &Rc<Term>,
) -> Func {
    let signature = defs[func].clone();
    let params = signature.param_locals();
    let mut writer = Writer {
        language,
        store,
        defs,
        locals: params.clone(),
        named: Vec::new(),
        copies: Vec::new(),
    };
    let vars = (0..).map(Var).take(params.len()).collect::<Vec<_>>();
    let body = writer.under(0, &vars, body);
    signature.rewritten(writer.locals, body)
}

impl Writer<'_> {
    fn ty(&self, term: &Term) -> Ty {
        self.language.ty(term.ty).clone()
    }

    fn var(&self, var: Var) -> Expr {
        Expr::var(var, self.locals[var.index()].ty.clone())
    }

    fn is_taken(&self, name: &str) -> bool {
        let mut variables = self.named.iter().filter_map(|(_, expr)| expr.as_var());
        variables.any(|var| self.locals[var.index()].name == name)
            || is_ocaml_keyword(name)
            || self.defs.funcs.iter().any(|func| func.name == name)
    }

    /// A new variable, with one of the `wanted` names or else one that suits its type.
    fn declare(&mut self, wanted: &[&str], ty: Ty) -> Var {
        let wanted = wanted.iter().find(|name| !self.is_taken(name));
        let name = wanted.map_or_else(
            || name_for(self.defs, &ty, |name| self.is_taken(name)),
            |&name| name.to_owned(),
        );
        self.locals.push(Local { name, ty });
        Var(self.locals.len() as u32 - 1)
    }

    /// Names `term` by `var`, and gives the pattern that names its fields if it needs no match.
    fn name(&mut self, term: &Rc<Term>, var: Var) -> Pattern {
        self.named.push((term.clone(), self.var(var)));
        match self.language.ctors(term.ty)[..] {
            [only]
                if !only.is_record()
                    && !self.language.fields(only, term.ty).contains(&term.ty)
                    && self.named.len() < MAX_NAMED =>
            {
                self.pattern(term, only)
            }
            _ => Pattern::Any,
        }
    }

    fn pattern(&mut self, subject: &Rc<Term>, ctor: CtorId) -> Pattern {
        let fields = self.language.pattern(subject, ctor);
        let subtrees = fields.iter().filter(|field| field.ty == subject.ty).count();
        let field = |field: &Rc<Term>| {
            let ty = self.ty(field);
            let wanted: &[&str] = match ctor {
                CtorId::CONS if field.ty == subject.ty => &["rest", "more"],
                _ if field.ty == subject.ty && subtrees == 2 => &["left", "right"],
                _ if ty.is_data(DataId::LIST) && ty.args()[0] == self.ty(subject) => &["children"],
                _ => &[],
            };
            let var = self.declare(wanted, ty);
            Pattern::Bind(var, Box::new(self.name(field, var)))
        };
        Pattern::Ctor(ctor, fields.iter().map(field).collect())
    }

    /// `body`, with `vars` for the variables from `level` on.
    fn under(&mut self, level: usize, vars: &[Var], body: &Rc<Term>) -> Expr {
        let outer = self.named.len();
        let terms: Vec<Rc<Term>> = vars
            .iter()
            .enumerate()
            .map(|(index, var)| {
                let ty = self.language.intern(&self.locals[var.index()].ty);
                self.language.variable(level + index, ty)
            })
            .collect();
        self.named.extend(
            terms
                .iter()
                .cloned()
                .zip(
                    vars.iter()
                        .map(|&var| Expr::var(var, self.locals[var.index()].ty.clone())),
                )
                .collect::<Vec<_>>(),
        );
        let patterns: Vec<Pattern> = terms
            .iter()
            .zip(vars)
            .map(|(term, &var)| self.name(term, var))
            .collect();
        let mut body = self.expr(body);
        for (pattern, &var) in patterns.into_iter().zip(vars).rev() {
            let pattern = prune(pattern, &body);
            if !pattern.vars().is_empty() {
                body = Expr::binding(pattern, self.var(var), body);
            }
        }
        self.named.truncate(outer);
        body
    }

    fn all(&mut self, terms: &[Rc<Term>]) -> Vec<Expr> {
        terms.iter().map(|term| self.expr(term)).collect()
    }

    fn expr(&mut self, term: &Rc<Term>) -> Expr {
        if let Some((_, expr)) = self.named.iter().rev().find(|(named, _)| named == term) {
            return expr.clone();
        }
        let ty = self.ty(term);
        let kind = match &term.op {
            Op::Const(value) => {
                return Expr::of_value(self.defs, self.store, *value, &ty)
                    .unwrap_or(Expr::new(ExprKind::Unwritten, ty));
            }
            Op::Ctor(ctor) => ExprKind::Ctor(*ctor, self.all(&term.args)),
            Op::Field(ctor, index) if ctor.is_record() => {
                ExprKind::Field(Box::new(self.expr(&term.args[0])), *ctor, *index)
            }
            // A tuple inside a record is taken apart where it is needed.
            Op::Field(ctor, _) => {
                return self.matching(&term.args[0], &[Some(*ctor)], std::slice::from_ref(term));
            }
            Op::Update(ctor, index) => {
                let mut fields = self.language.pattern(&term.args[0], *ctor);
                fields[*index] = term.args[1].clone();
                ExprKind::Ctor(*ctor, self.all(&fields))
            }
            Op::Prim(prim) => return operation(*prim, self.all(&term.args), ty),
            Op::Call(func) | Op::Partner(func) => return self.library_call(*func, term),
            Op::Apply => ExprKind::Apply(
                Box::new(self.expr(&term.args[0])),
                self.all(&term.args[1..]),
            ),
            Op::Recurse => ExprKind::Call(self.language.problem.target, self.all(&term.args)),
            Op::If => {
                return self.matching(
                    &term.args[0],
                    &[Some(CtorId::TRUE), Some(CtorId::FALSE)],
                    &term.args[1..],
                );
            }
            Op::Match(cases) => return self.matching(&term.args[0], cases, &term.args[1..]),
            Op::Traverse(traversal, level) => return self.traversal(*traversal, *level, term),
            Op::Fold(level) => {
                let source = self.expr(&term.args[0]);
                let item = self.item(&source);
                let acc = self.declare(&["acc", "so_far"], ty.clone());
                let body = self.under(*level, &[item, acc], &term.args[1]);
                let args = vec![
                    self.lambda(&[acc, item], body),
                    self.expr(&term.args[2]),
                    source,
                ];
                return self.named_call("List.fold_left", args, ty);
            }
            // Every variable is named, and every hole filled.
            Op::Var(_) | Op::Hole(_) => ExprKind::Unwritten,
        };
        Expr::new(kind, ty)
    }

    fn matching(
        &mut self,
        subject: &Rc<Term>,
        cases: &[Option<CtorId>],
        bodies: &[Rc<Term>],
    ) -> Expr {
        let written = self.expr(subject);
        let arm = |(case, body): (&Option<CtorId>, &Rc<Term>)| {
            let outer = self.named.len();
            let pattern = case
                .filter(|ctor| !ctor.is_record())
                .map_or(Pattern::Any, |ctor| self.pattern(subject, ctor));
            // `[] -> []` reads better than `[] -> xs`.
            if let Pattern::Ctor(ctor, fields) = &pattern
                && fields.is_empty()
            {
                self.named.push((
                    subject.clone(),
                    Expr::new(ExprKind::Ctor(*ctor, Vec::new()), written.ty.clone()),
                ));
            }
            let body = self.expr(body);
            self.named.truncate(outer);
            Arm::new(prune(pattern, &body), body)
        };
        let mut arms: Vec<Arm> = cases.iter().zip(bodies).map(arm).collect();
        if arms[0].pattern == Pattern::Any {
            return arms.swap_remove(0).body;
        }
        tidy_match(&self.language.problem, written, arms)
    }

    /// The variable for an item of `source`: `word` for one of `words`.
    fn item(&mut self, source: &Expr) -> Var {
        let plural = match &source.kind {
            ExprKind::Var(var) => self.locals[var.index()].name.clone(),
            ExprKind::Field(_, ctor, index) => self.defs[*ctor].labels[*index].clone(),
            _ => String::new(),
        };
        let singular = match plural.strip_suffix("ies") {
            Some(stem) => Some(format!("{stem}y")),
            None if plural == "children" => Some("child".to_owned()),
            None => plural
                .strip_suffix('s')
                .filter(|stem| !stem.is_empty())
                .map(str::to_owned),
        };
        let ty = if source.ty.is_string() {
            Ty::char()
        } else {
            source.ty.args()[0].clone()
        };
        self.declare(singular.as_deref().as_slice(), ty)
    }

    /// `fun params -> body`, or the function that it only passes its parameter to.
    fn lambda(&mut self, params: &[Var], body: Expr) -> Expr {
        let types: Vec<Ty> = params
            .iter()
            .map(|param| self.locals[param.index()].ty.clone())
            .collect();
        let ty = Ty::function(&types, body.ty.clone());
        if let (ExprKind::Call(func, args), &[param]) = (&body.kind, params)
            && let Some((last, first)) = args.split_last()
            && last.as_var() == Some(param)
            && first.iter().all(|arg| {
                !arg.uses(param) && (arg.as_var().is_some() || arg.as_literal().is_some())
            })
            && self.defs[*func]
                .labels
                .iter()
                .all(|label| *label == Label::None)
        {
            return Expr::new(ExprKind::Closure(*func, first.to_vec()), ty);
        }
        let mut captured: Vec<Var> = self
            .named
            .iter()
            .filter_map(|(_, expr)| expr.as_var())
            .filter(|&var| body.uses(var))
            .collect();
        captured.sort_by_key(|var| var.index());
        captured.dedup();
        let lambda = Func::new(
            "fun",
            Origin::Lambda {
                captures: captured.len(),
            },
            0,
            self.locals.clone(),
            body,
        );
        let lambda = self.defs.add_func(Func {
            params: [&captured, params].concat(),
            ..lambda
        });
        Expr::new(
            ExprKind::Closure(lambda, captured.iter().map(|&var| self.var(var)).collect()),
            ty,
        )
    }
}

/// `x > 0`, not `0 < x`; and `x <> y`, not `not (x = y)`.
fn operation(prim: Prim, mut args: Vec<Expr>, ty: Ty) -> Expr {
    let is_closed = |expr: &Expr| !expr.contains(&|part| part.as_var().is_some());
    let mirror = match prim {
        Prim::Not => return args.remove(0).negated(),
        Prim::Lt => Some(Prim::Gt),
        Prim::Le => Some(Prim::Ge),
        Prim::Eq | Prim::Ne | Prim::Add | Prim::Mul => Some(prim),
        Prim::Sub
        | Prim::Div
        | Prim::Mod
        | Prim::Gt
        | Prim::Ge
        | Prim::And
        | Prim::Or
        | Prim::Implies => None,
    };
    match mirror.filter(|_| is_closed(&args[0])) {
        Some(mirror) => Expr::new(ExprKind::Prim(mirror, args.into_iter().rev().collect()), ty),
        None => Expr::new(ExprKind::Prim(prim, args), ty),
    }
}
