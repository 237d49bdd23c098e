//! A first-order copy of a program. A loop gets one copy for each function that it is given, and any
//! other function that the problem does not offer is unfolded.

use super::{Program, function, parameters, substitute};
use crate::lang::{
    CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Literal, Local, Origin, Prim,
    Substitution, Ty, name_for,
};
use crate::spec::{Problem, stack_user};

/// A function that passes itself ever larger closures would have no end of them.
const MAX_FUNCTIONS: usize = 24;

struct Copier<'p, 'a> {
    program: &'p mut Program<'a>,
    /// Whether even the loops that are offered are copied, so that they can be fused.
    opens_loops: bool,
}

impl<'a> Program<'a> {
    /// `None` if it needs an operator or a number that the problem does not offer.
    pub(super) fn of(problem: &'a Problem, source: &Func, opens_loops: bool) -> Option<Self> {
        let mut program = Program {
            problem,
            defs: Definitions::clone(&problem.defs),
            entry: problem.signature().clone(),
            own: Default::default(),
            keeps_append: true,
            reasons: Vec::new(),
        };
        let mut locals = program.entry.locals.to_vec();
        let params = program.entry.param_exprs();
        let body = source.at_types_of(&params).inlined(params, &mut locals);
        let mut copier = Copier {
            program: &mut program,
            opens_loops,
        };
        program.entry.body = copier.copy(&body, &mut locals)?;
        program.entry.locals = locals.into();
        Some(program)
    }

    /// Replaces the library's functions that the steps have brought in, unless they are offered.
    pub(super) fn copy_again(&mut self) -> Option<()> {
        self.change_bodies(Program::copied)
    }

    /// Like [`Program::define`], with a body that may use what is not offered.
    pub(super) fn define_copy(
        &mut self,
        func: FuncId,
        params: &[Expr],
        mut locals: Vec<Local>,
        body: &Expr,
    ) -> Option<()> {
        let body = self.copied(body, &mut locals)?;
        self.define(func, params, &locals, body);
        Some(())
    }

    fn copied(&mut self, expr: &Expr, locals: &mut Vec<Local>) -> Option<Expr> {
        let mut copier = Copier {
            program: self,
            opens_loops: false,
        };
        copier.copy(expr, locals)
    }

    pub(super) fn offers(&self, func: FuncId) -> bool {
        let Problem { components, .. } = self.problem;
        components.iter().any(|it| it.func == func)
            || self.problem.chooses_components && self.defs[func].origin != Origin::User
    }

    fn offers_operator(&self, prim: Prim) -> bool {
        let mut components = self.problem.components.iter();
        self.problem.chooses_components
            || components.any(|it| self.defs[it.func].origin == Origin::Operator(prim))
    }

    /// The operation, in the operators that are offered.
    fn operation(&self, prim: Prim, args: Vec<Expr>, ty: &Ty) -> Option<Expr> {
        let direct = |prim: Prim| {
            let mirrored = match prim {
                Prim::Lt => Prim::Gt,
                Prim::Gt => Prim::Lt,
                Prim::Le => Prim::Ge,
                Prim::Ge => Prim::Le,
                other => other,
            };
            let reversed = args.iter().rev().cloned().collect();
            let mut forms = [(prim, args.clone()), (mirrored, reversed)].into_iter();
            let (prim, args) = forms.find(|it| self.offers_operator(it.0))?;
            Some(Expr::new(ExprKind::Prim(prim, args), ty.clone()))
        };
        let [yes, no] = [true, false].map(Expr::truth);
        direct(prim).or_else(|| {
            let (test, then, otherwise) = match (prim, &args[..]) {
                (Prim::And, [left, right]) => (left.clone(), right.clone(), no),
                (Prim::Or, [left, right]) => (left.clone(), yes, right.clone()),
                (Prim::Not, [operand]) => (operand.clone(), no, yes),
                _ if prim.is_comparison() => (direct(prim.opposite())?, no, yes),
                _ => return None,
            };
            Some(Expr::conditional(test, then, otherwise))
        })
    }
}

fn is_closure(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Closure(..))
}

/// The body of `func` on these arguments. A closure among them is written out wherever it is used.
fn unfolded(func: &Func, args: &[Expr], result: &Ty, locals: &mut Vec<Local>) -> Expr {
    let mut types = Substitution::default();
    let given: Vec<Ty> = args.iter().map(|arg| arg.ty.clone()).collect();
    (func.ty()).match_onto(&Ty::function(&given, result.clone()), &mut types);
    let stand_in = |arg: &Expr| match is_closure(arg) {
        true => Expr::new_local(locals, "f".to_owned(), &arg.ty),
        false => arg.clone(),
    };
    let stand_ins: Vec<Expr> = args.iter().map(stand_in).collect();
    let mut body = func.at_types(&types).inlined(stand_ins.clone(), locals);
    for (var, arg) in stand_ins.iter().zip(args).filter(|it| is_closure(it.1)) {
        substitute(&mut body, var, arg);
    }
    body
}

/// Without a `let` whose variable is used once, or a test of a negation.
fn simplified(expr: Expr) -> Expr {
    if let Some((pattern, value, body)) = expr.as_binding()
        && let Some(var) = pattern.as_var()
        && (body.occurrences(var) == 1 || value.as_var().is_some())
    {
        let mut body = body.clone();
        substitute(&mut body, &Expr::var(var, value.ty.clone()), value);
        return body;
    }
    if let Some((test, then, otherwise)) = expr.as_conditional()
        && let Some((inner, no, yes)) = test.as_conditional()
        && (no, yes) == (&Expr::truth(false), &Expr::truth(true))
    {
        return Expr::conditional(inner.clone(), otherwise.clone(), then.clone());
    }
    expr
}

impl Copier<'_, '_> {
    fn copy(&mut self, expr: &Expr, locals: &mut Vec<Local>) -> Option<Expr> {
        let problem = self.program.problem;
        match &expr.kind {
            ExprKind::Quantified(..) | ExprKind::Unwritten | ExprKind::Closure(..) => None,
            _ if expr.ty.is_text() && expr.as_literal().is_some() => {
                let is_offered = problem.literals.contains(&expr.as_literal()?);
                (is_offered || problem.chooses_components).then(|| expr.clone())
            }
            ExprKind::Int(number) => {
                let is_offered = problem.literals.contains(&Literal::Int(number.clone()));
                (is_offered || problem.chooses_components).then(|| expr.clone())
            }
            ExprKind::Apply(function, args) if is_closure(function) => {
                let func = function.callee()?;
                let all: Vec<Expr> = function
                    .children()
                    .into_iter()
                    .chain(args)
                    .cloned()
                    .collect();
                (all.len() == self.program.defs[func].params.len()).then_some(())?;
                self.call(func, &all, &expr.ty, locals)
            }
            ExprKind::Call(func, args) => self.call(*func, args, &expr.ty, locals),
            ExprKind::Prim(prim, args) => {
                let args = self.copies(args, locals)?;
                self.program.operation(*prim, args, &expr.ty)
            }
            _ => {
                let copy = expr.clone_with(|child| self.copy(child, locals).ok_or(()));
                copy.ok().map(simplified)
            }
        }
    }

    fn copies(&mut self, exprs: &[Expr], locals: &mut Vec<Local>) -> Option<Vec<Expr>> {
        exprs.iter().map(|expr| self.copy(expr, locals)).collect()
    }

    fn keeps(&self, func: FuncId, is_loop: bool) -> bool {
        let Program { problem, defs, .. } = &*self.program;
        let needs_stack = problem.demands.tail_recursive && stack_user(defs, func).is_some();
        let is_offered = self.program.offers(func) && !needs_stack;
        match defs[func].name.as_str() {
            _ if self.program.own.contains_key(&func) => true,
            "List.append" => self.program.keeps_append || is_offered,
            "List.rev" | "List.rev_append" => is_offered,
            _ => is_offered && !(is_loop && self.opens_loops),
        }
    }

    fn call(
        &mut self,
        func: FuncId,
        args: &[Expr],
        ty: &Ty,
        locals: &mut Vec<Local>,
    ) -> Option<Expr> {
        let defs = &self.program.defs;
        let callee = defs[func].clone();
        if let Origin::Operator(prim) = callee.origin {
            let operation = Expr::new(ExprKind::Prim(prim, args.to_vec()), ty.clone());
            return self.copy(&operation, locals);
        }
        if let ("List.concat" | "List.flatten", [mapped]) = (callee.name.as_str(), args)
            && let ExprKind::Call(inner, args) = &mapped.kind
            && defs[*inner].name == "List.map"
        {
            return self.call(defs.built_in("List.concat_map")?, args, ty, locals);
        }
        let is_lambda = matches!(callee.origin, Origin::Lambda { .. });
        let is_loop = !is_lambda && CallGraph::new(defs).is_recursive(func);
        if !is_lambda && !args.iter().any(is_closure) && self.keeps(func, is_loop) {
            return Some(Expr::call(func, self.copies(args, locals)?, ty.clone()));
        }
        match callee.faster {
            _ if callee.is_abstract => None,
            Some(faster) => self.call(faster, args, ty, locals),
            None if is_loop => self.loop_call(func, args, ty, locals),
            None => {
                let body = unfolded(&callee, args, ty, locals);
                self.copy(&body, locals)
            }
        }
    }

    /// A new parameter for `arg`, or for each value that it captures. Those values join `given`.
    fn abstracted(
        &self,
        arg: &Expr,
        name: &str,
        frame: &mut Vec<Local>,
        given: &mut Vec<Expr>,
    ) -> Expr {
        let Some(func) = arg.callee().filter(|_| is_closure(arg)) else {
            given.push(arg.clone());
            let is_taken = |name: &str| frame.iter().any(|it| it.name == name);
            let name = match name.starts_with(char::is_alphabetic) && !is_taken(name) {
                true => name.to_owned(),
                false => name_for(&self.program.defs, &arg.ty, is_taken),
            };
            return Expr::new_local(frame, name, &arg.ty);
        };
        let params = self.program.defs[func].param_locals();
        let captured = arg.children().into_iter().zip(params);
        let captured = captured.map(|(it, param)| self.abstracted(it, &param.name, frame, given));
        Expr::new(ExprKind::Closure(func, captured.collect()), arg.ty.clone())
    }

    fn loop_call(
        &mut self,
        func: FuncId,
        args: &[Expr],
        ty: &Ty,
        locals: &mut Vec<Local>,
    ) -> Option<Expr> {
        let callee = self.program.defs[func].clone();
        let (mut frame, mut given) = (Vec::new(), Vec::new());
        let general: Vec<Expr> = (args.iter().zip(callee.param_locals()))
            .map(|(arg, param)| self.abstracted(arg, &param.name, &mut frame, &mut given))
            .collect();
        let meaning = Expr::call(func, general.clone(), ty.clone());
        let own = &self.program.own;
        let copy = match own.iter().find(|(_, known)| known.body == meaning) {
            Some((&copy, _)) => copy,
            None if own.len() >= MAX_FUNCTIONS => return None,
            None => {
                let whole = &self.program.entry.name;
                let name = match callee.name.rsplit('.').next() {
                    _ if own.is_empty() && callee.origin == Origin::User => whole.clone(),
                    Some(name) if name.starts_with(char::is_alphabetic) => name.to_owned(),
                    _ => "step".to_owned(),
                };
                let meaning = Func::new(&name, Origin::User, frame.len(), frame, meaning);
                let mut frame = Vec::new();
                let params = parameters(&meaning, &mut frame);
                let copy = (self.program).declare(function(&name, &params, &frame, meaning.body));
                let body = unfolded(&callee, &general, ty, &mut frame);
                let body = self.copy(&body, &mut frame)?;
                self.program.define(copy, &params, &frame, body);
                copy
            }
        };
        Some(Expr::call(copy, self.copies(&given, locals)?, ty.clone()))
    }
}
