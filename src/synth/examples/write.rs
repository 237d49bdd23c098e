//! From a term to a function as a person would write it.

use std::rc::Rc;

use super::language::Language;
use super::term::{Op, Term, Traversal};
use crate::lang::{
    Arm, CallGraph, CtorId, DataId, Definitions, Expr, ExprKind, Func, FuncId, Label, Literal,
    Local, Origin, Pattern, Prim, Store, Ty, Var, first_free, name_for,
};
use crate::syntax::is_ocaml_keyword;
use crate::synth::print::{prune, tidy_match};

const IDIOM_SUFFIX: &str = "_idiom";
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
    Func {
        span: signature.span,
        ..Func::new(
            &signature.name,
            Origin::User,
            params.len(),
            writer.locals,
            body,
        )
    }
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

    /// The argument, if `term` calls the library function of this name.
    fn argument_of<'t>(&self, name: &str, term: &'t Term) -> Option<&'t Rc<Term>> {
        term.args
            .first()
            .filter(|_| matches!(term.op, Op::Call(func) if self.defs[func].name == name))
    }

    fn traversal(&mut self, traversal: Traversal, level: usize, term: &Term) -> Expr {
        let (list, body) = (&term.args[0], &term.args[1]);
        if let (Traversal::Map, Some(length)) = (traversal, self.argument_of("range_idiom", list)) {
            return self.tabulation(level, length, term);
        }
        let text = self.argument_of("chars_idiom", list);
        let (name, list) = match (traversal, text) {
            (Traversal::Exists, Some(text)) => ("String.exists", text),
            (Traversal::ForAll, Some(text)) => ("String.for_all", text),
            (Traversal::Exists, None) => ("List.exists", list),
            (Traversal::ForAll, None) => ("List.for_all", list),
            (Traversal::Map, _) => match self.with_index(level, term) {
                Some(indexed) => return indexed,
                None => ("List.map", list),
            },
            (Traversal::Filter, _) => ("List.filter", list),
            (Traversal::FilterMap, _) => ("List.filter_map", list),
            (Traversal::ConcatMap, _) => ("List.concat_map", list),
            (Traversal::Find, _) => ("List.find_opt", list),
            (Traversal::FindMap, _) => ("List.find_map", list),
            (Traversal::TakeWhile, _) => ("take_while_idiom", list),
            (Traversal::DropWhile, _) => ("drop_while_idiom", list),
            (Traversal::MaxBy, _) => ("max_by_idiom", list),
            (Traversal::MinBy, _) => ("min_by_idiom", list),
            (Traversal::SortUp | Traversal::SortDown, _) => {
                return self.sorting(traversal == Traversal::SortUp, level, term);
            }
        };
        self.each(name, level, list, body, self.ty(term))
    }

    fn each(
        &mut self,
        name: &str,
        level: usize,
        source: &Rc<Term>,
        body: &Rc<Term>,
        ty: Ty,
    ) -> Expr {
        let source = self.expr(source);
        let item = self.item(&source);
        let body = self.under(level, &[item], body);
        let args = vec![self.lambda(&[item], body), source];
        self.named_call(name, args, ty)
    }

    /// `List.init`, for a map over a range.
    fn tabulation(&mut self, level: usize, length: &Rc<Term>, term: &Term) -> Expr {
        let is_natural = length.is_constant()
            || ["List.length", "String.length"]
                .iter()
                .any(|name| self.argument_of(name, length).is_some());
        let mut length = self.expr(length);
        if !is_natural {
            length = self.named_call(
                "max",
                vec![Literal::Int(0.into()).to_expr(), length],
                Ty::int(),
            );
        }
        let index = self.declare(&["i", "j", "k"], Ty::int());
        let body = self.under(level, &[index], &term.args[1]);
        let args = vec![length, self.lambda(&[index], body)];
        self.named_call("List.init", args, self.ty(term))
    }

    /// `List.mapi`, for a map over an indexed list that only takes each pair apart.
    fn with_index(&mut self, level: usize, term: &Term) -> Option<Expr> {
        let list = self.argument_of("indexed_idiom", &term.args[0])?;
        let pair = self.language.content(DataId::LIST, term.args[0].ty)?;
        let pair = self.language.variable(level, pair);
        fn uses_whole(term: &Term, pair: &Term) -> bool {
            term == pair
                || !matches!(term.op, Op::Field(..))
                    && term.args.iter().any(|arg| uses_whole(arg, pair))
        }
        if uses_whole(&term.args[1], &pair) {
            return None;
        }
        let source = self.expr(list);
        let outer = self.named.len();
        let fields = self.language.pattern(&pair, CtorId::TUPLE);
        let index = self.declare(&["i", "j", "k"], Ty::int());
        self.name(&fields[0], index);
        let item = self.item(&source);
        let pattern = self.name(&fields[1], item);
        let mut body = self.expr(&term.args[1]);
        let pattern = prune(pattern, &body);
        if !pattern.vars().is_empty() {
            body = Expr::binding(pattern, self.var(item), body);
        }
        self.named.truncate(outer);
        let args = vec![self.lambda(&[index, item], body), source];
        Some(self.named_call("List.mapi", args, self.ty(term)))
    }

    fn sorting(&mut self, is_up: bool, level: usize, term: &Term) -> Expr {
        let source = self.expr(&term.args[0]);
        let pair =
            [["a", "x"], ["b", "y"]].map(|names| self.declare(&names, source.ty.args()[0].clone()));
        let mut keys: Vec<Expr> = pair
            .iter()
            .map(|&var| self.under(level, &[var], &term.args[1]))
            .collect();
        if !is_up {
            keys.reverse();
        }
        let order = self.named_call("compare", keys, Ty::int());
        let args = vec![self.lambda(&pair, order), source];
        self.named_call("List.stable_sort", args, self.ty(term))
    }

    fn library_call(&mut self, func: FuncId, term: &Term) -> Expr {
        if let Some(chars) = self.argument_of("of_chars_idiom", term)
            && let Op::Traverse(Traversal::Map, level) = chars.op
            && let Some(text) = self.argument_of("chars_idiom", &chars.args[0])
        {
            return self.each("String.map", level, text, &chars.args[1], Ty::string());
        }
        let args = self.all(&term.args);
        self.call(func, args, self.ty(term))
    }

    fn named_call(&mut self, name: &str, args: Vec<Expr>, ty: Ty) -> Expr {
        let func = self
            .defs
            .built_in(name)
            .expect("the library has each function that the search names");
        self.call(func, args, ty)
    }

    /// An idiom is written out in place if it is one short expression, and else copied.
    fn call(&mut self, func: FuncId, mut args: Vec<Expr>, ty: Ty) -> Expr {
        let callee = self.defs[func].clone();
        let Some(name) = callee
            .name
            .strip_suffix(IDIOM_SUFFIX)
            .filter(|_| callee.origin == Origin::Library)
        else {
            // A function may take fewer arguments than its type has arrows.
            let extra = args.split_off(callee.params.len());
            let types: Vec<Ty> = extra.iter().map(|arg| arg.ty.clone()).collect();
            let call = Expr::call(func, args, Ty::function(&types, ty.clone()));
            return if extra.is_empty() {
                call
            } else {
                Expr::new(ExprKind::Apply(Box::new(call), extra), ty)
            };
        };
        let needs_a_name = |part: &Expr| match &part.kind {
            ExprKind::Closure(_, captured) => !captured.is_empty(),
            kind => matches!(kind, ExprKind::Match(..) | ExprKind::Prim(Prim::And, _)),
        };
        if !callee.body.contains(&needs_a_name)
            && callee
                .params
                .iter()
                .all(|&param| callee.body.occurrences(param) == 1)
            && !CallGraph::new(self.defs).is_recursive(func)
        {
            return callee.at_types_of(&args).inlined(args, &mut self.locals);
        }
        Expr::call(self.copy(func, name), args, ty)
    }

    fn copy(&mut self, idiom: FuncId, name: &str) -> FuncId {
        if let Some(&(_, copy)) = self.copies.iter().find(|(original, _)| *original == idiom) {
            return copy;
        }
        let copy = FuncId(self.defs.funcs.len() as u32);
        let name = first_free(&[name], |name| self.is_taken(name));
        let span = self.language.problem.signature().span;
        let mut func = Func {
            name,
            origin: Origin::User,
            span,
            ..self.defs[idiom].clone()
        };
        func.body.rewrite(&mut |expr| {
            if let ExprKind::Call(callee, _) = &mut expr.kind
                && *callee == idiom
            {
                *callee = copy;
            }
        });
        self.copies.push((idiom, copy));
        self.defs.add_func(func)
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
