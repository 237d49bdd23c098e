//! Type checking of applications. Labels end here: a core function takes its arguments in order.

use super::elaborator::{Bound, Elaborator};
use super::names::Callable;
use crate::lang::{DataKind, Expr, ExprKind, Label, Origin, Prim, Span, Substitution, Ty, TyVar};
use crate::syntax::parse::ast::{self, Arg, ExprKind as Syntax, builtin};
use crate::syntax::{Diagnostic, Result};

/// The arguments of a function with labels, by position.
struct Arrangement {
    /// `None` for a parameter that is still to come.
    args: Vec<Option<ast::Expr>>,
    /// The labels of the parameters that are still to come.
    remaining: Vec<Label>,
}

/// Matches arguments with parameters as OCaml does.
fn arrange(labels: &[Label], given: &[Arg], span: Span) -> Result<Arrangement> {
    let required = labels
        .iter()
        .filter(|label| !matches!(label, Label::Optional(_)))
        .count();
    // A function that is given all its arguments, and no label, takes them in order.
    let ignores_labels =
        given.len() >= required && given.iter().all(|arg| arg.label == Label::None);
    let mut unused: Vec<&Arg> = given.iter().collect();
    let mut arranged = Arrangement {
        args: Vec::new(),
        remaining: Vec::new(),
    };
    for label in labels {
        let is_optional = matches!(label, Label::Optional(_));
        let wanted = if ignores_labels && !is_optional {
            None
        } else {
            label.name()
        };
        let arg = unused
            .iter()
            .position(|arg| arg.label.name() == wanted)
            .map(|index| unused.remove(index));
        let is_erased = is_optional && unused.iter().any(|arg| arg.label == Label::None);
        arranged.args.push(match arg {
            Some(Arg {
                label: Label::Named(_),
                value,
            }) if is_optional => Some(ast::Expr::ctor("Some", Some(value.clone()), value.span)),
            Some(arg) => Some(arg.value.clone()),
            None if is_erased => Some(ast::Expr::ctor("None", None, span)),
            None => {
                arranged.remaining.push(label.clone());
                None
            }
        });
    }
    for arg in unused {
        if let Some(name) = arg.label.name() {
            let error = Diagnostic::at(
                arg.value.span,
                format!("this function is not known to have a parameter `~{name}`"),
            );
            return Err(Diagnostic {
                is_limit: true,
                ..error
            });
        }
        arranged.args.push(Some(arg.value.clone()));
    }
    while arranged.args.last().is_some_and(Option::is_none) {
        arranged.args.pop();
    }
    Ok(arranged)
}

fn apply(function: Expr, args: Vec<Expr>, result: &Ty) -> Expr {
    if args.is_empty() {
        function
    } else {
        Expr::new(ExprKind::Apply(Box::new(function), args), result.clone())
    }
}

fn has_labels(labels: &[Label]) -> bool {
    labels.iter().any(|label| *label != Label::None)
}

impl Elaborator {
    /// The name of the library function that `expr` means, if it means one.
    fn library_name(&self, expr: &ast::Expr) -> Option<&str> {
        let Bound::Function(callable) = self.look_up(expr.as_name()?, expr.span).ok()? else {
            return None;
        };
        let func = &self.defs[callable.func];
        (func.origin == Origin::Library).then_some(&func.name)
    }

    fn is_lazy_operator(&self, expr: &ast::Expr) -> bool {
        let bound = expr
            .as_name()
            .and_then(|name| self.look_up(name, expr.span).ok());
        matches!(bound, Some(Bound::Function(callable))
            if matches!(self.defs[callable.func].origin, Origin::Operator(Prim::And | Prim::Or)))
    }

    /// The same application without `|>` or `@@`, and with all of a function's arguments together.
    fn direct(&self, function: &ast::Expr, args: &[Arg]) -> Option<(ast::Expr, Vec<Arg>)> {
        match (&function.kind, args) {
            // Given its operands one at a time, `&&` evaluates both.
            (Syntax::Apply(inner, _), _) if self.is_lazy_operator(inner) => None,
            (Syntax::Apply(inner, first), _)
                if first.iter().any(|arg| arg.label != Label::None)
                    || !has_labels(&self.labels_of(inner)) =>
            {
                Some(((**inner).clone(), [first, args].concat()))
            }
            (Syntax::Name(name), [left, right, rest @ ..]) if name == "|>" || name == "@@" => {
                let (function, arg) = if self.library_name(function)? == "|>" {
                    (right, left)
                } else {
                    (left, right)
                };
                if self.is_lazy_operator(&function.value) {
                    return None;
                }
                Some((
                    function.value.clone(),
                    std::iter::once(arg).chain(rest).cloned().collect(),
                ))
            }
            _ => None,
        }
    }

    /// The labels of the parameters that `expr` still takes, as far as its text tells.
    pub fn labels_of(&self, expr: &ast::Expr) -> Vec<Label> {
        match &expr.kind {
            Syntax::Name(name) => match self.look_up(name, expr.span) {
                Ok(Bound::Variable(_, labels) | Bound::Function(Callable { labels, .. })) => labels,
                _ => Vec::new(),
            },
            Syntax::Annotated(inner, _) => self.labels_of(inner),
            Syntax::Fun(param, body) => {
                let is_parameter = |name| param.pattern.names().contains(&name);
                let later = if body.head().as_name().is_some_and(is_parameter) {
                    Vec::new()
                } else {
                    self.labels_of(body)
                };
                [vec![param.label.clone()], later].concat()
            }
            Syntax::Apply(function, args) => {
                let labels = self.labels_of(function);
                let arranged = has_labels(&labels)
                    .then(|| arrange(&labels, args, expr.span).ok())
                    .flatten();
                arranged
                    .map(|arranged| arranged.remaining)
                    .unwrap_or_default()
            }
            _ => Vec::new(),
        }
    }

    pub fn application(
        &mut self,
        function: &ast::Expr,
        args: &[Arg],
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        if let Some((function, args)) = self.direct(function, args) {
            return self.application(&function, &args, span, expected);
        }
        let is_constant = |arg: &Arg| matches!(arg.value.kind, Syntax::Ctor(_, None));
        let name = match function.as_name() {
            Some(sign @ ("~-" | "~+")) if self.origin == Origin::Library => Some(sign),
            Some(" index") => Some(" index"),
            _ => self.library_name(function),
        };
        match (name.map(str::to_owned).as_deref(), args) {
            (Some(name @ ("raise" | "raise_notrace" | "failwith" | "invalid_arg")), [arg, ..]) => {
                return Ok(self.raising(name, &arg.value, expected));
            }
            (Some(sign @ ("~-" | "~+")), [operand]) => {
                let zero = ast::Expr {
                    kind: Syntax::Number(0.into()),
                    span: function.span,
                };
                let operator = ast::Expr::name(&builtin(&sign[1..]), span);
                return self.positional(&operator, &[zero, operand.value.clone()], span, expected);
            }
            // A constant constructor is physically equal to all that it is equal to.
            (Some(name @ ("==" | "!=")), [_, _]) if args.iter().any(is_constant) => {
                let operator = builtin(if name == "==" { "=" } else { "<>" });
                return self.application(&ast::Expr::name(&operator, span), args, span, expected);
            }
            (Some("Printf.sprintf"), _) => return self.sprintf(function, args, span, expected),
            (Some(" index"), [subject, index]) => {
                return self.indexing(subject, index, span, expected);
            }
            _ => {}
        }
        let labels = self.labels_of(function);
        let arranged = arrange(if has_labels(&labels) { &labels } else { &[] }, args, span)?;
        if arranged.args.iter().any(Option::is_none) {
            return self.with_gaps(function, arranged.args, span, expected);
        }
        let args: Vec<ast::Expr> = arranged.args.into_iter().flatten().collect();
        self.positional(function, &args, span, expected)
    }

    /// `f ~second:b` is `let b = b in fun a -> f a b`.
    fn with_gaps(
        &mut self,
        function: &ast::Expr,
        args: Vec<Option<ast::Expr>>,
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let names: Vec<String> = (0..args.len())
            .map(|index| format!(" {index} {}", span.start))
            .collect();
        let labelled = |(name, label): (&String, Label)| Arg {
            label,
            value: ast::Expr::name(name, span),
        };
        let labels = self
            .labels_of(function)
            .into_iter()
            .chain(std::iter::repeat(Label::None));
        let call = function
            .clone()
            .apply(names.iter().zip(labels).map(labelled), span);
        let gaps = names.iter().zip(&args).filter(|(_, arg)| arg.is_none());
        let mut wrapper = ast::Expr::fun(
            gaps.map(|(name, _)| ast::Pattern::var(name, span))
                .collect::<Vec<_>>(),
            call,
        );
        for (name, arg) in names.iter().zip(args).rev() {
            if let Some(arg) = arg {
                wrapper = ast::Expr::binding(ast::Pattern::var(name, span), arg, wrapper);
            }
        }
        self.check(&wrapper, expected)
    }

    fn positional(
        &mut self,
        function: &ast::Expr,
        args: &[ast::Expr],
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let bound = match &function.kind {
            Syntax::Name(name) => Some(self.look_up(name, function.span)?),
            Syntax::Fun(..) => Some(Bound::Function(
                self.lambda(function, args.is_empty().then_some(expected))?,
            )),
            _ => None,
        };
        let head = match bound {
            Some(Bound::Function(callable)) => return self.call(&callable, args, span, expected),
            Some(Bound::Variable(var, _)) => self.local_expr(var),
            Some(Bound::Constant { mut value, generic }) => {
                let fresh = self.fresh_instance(&generic);
                value.rewrite(&mut |part| part.ty = part.ty.substitute(&fresh));
                value
            }
            Some(Bound::Fields(..) | Bound::Skipped(_)) => {
                return Err(Diagnostic::at(
                    function.span,
                    "an inline record is not a value by itself",
                ));
            }
            None => self.infer(function)?,
        };
        let args = self.arguments(&head.ty, args, span, expected)?;
        Ok(apply(head, args, expected))
    }

    pub fn fresh_instance(&mut self, generic: &[TyVar]) -> Substitution {
        generic
            .iter()
            .map(|&var| (var, self.unifier.fresh()))
            .collect()
    }

    fn arguments(
        &mut self,
        function: &Ty,
        args: &[ast::Expr],
        span: Span,
        expected: &Ty,
    ) -> Result<Vec<Expr>> {
        let mut params = Vec::new();
        let mut result = function.clone();
        for arg in args {
            let from = self.unifier.fresh();
            let to = self.unifier.fresh();
            if self
                .unifier
                .unify(
                    &result,
                    &Ty::function(std::slice::from_ref(&from), to.clone()),
                )
                .is_err()
            {
                let message = format!(
                    "one argument too many for something of type `{}`",
                    self.show(function, span)?
                );
                let error = Diagnostic::at(arg.span, message)
                    .hint("an argument that is not a single word needs parentheses");
                // In OCaml a `Seq.t` is a function.
                let is_limit =
                    self.defs.kind_of(&self.unifier.head(&result)) == DataKind::Collection;
                return Err(Diagnostic { is_limit, ..error });
            }
            params.push(from);
            result = to;
        }
        // Knowing the result first settles numerals and constructors; a clash is reported after the
        // arguments'.
        let _ = self.unifier.unify(&result, expected);
        let args = args
            .iter()
            .zip(&params)
            .map(|(arg, ty)| self.argument(arg, ty))
            .collect::<Result<_>>()?;
        self.expect("expression", span, &result, expected)?;
        Ok(args)
    }

    /// A function that is passed on loses its leading optional parameters, as in `List.map f`.
    fn argument(&mut self, arg: &ast::Expr, ty: &Ty) -> Result<Expr> {
        let labels = self.labels_of(arg);
        let optional = labels
            .iter()
            .take_while(|label| matches!(label, Label::Optional(_)))
            .count();
        if has_labels(&labels[optional..]) || optional > 0 && !self.unifier.head(ty).is_function() {
            return Err(Diagnostic::unsupported(
                arg.span,
                "functions with labels that are passed as arguments",
            ));
        }
        let omitted = |label: &Label| Arg {
            label: label.clone(),
            value: ast::Expr::ctor("None", None, arg.span),
        };
        if optional == 0 {
            self.check(arg, ty)
        } else {
            self.check(
                &arg.clone()
                    .apply(labels[..optional].iter().map(omitted), arg.span),
                ty,
            )
        }
    }

    fn call(
        &mut self,
        callable: &Callable,
        args: &[ast::Expr],
        span: Span,
        expected: &Ty,
    ) -> Result<Expr> {
        let ty = callable
            .ty
            .substitute(&self.fresh_instance(&callable.generic));
        let mut args = self.arguments(&ty, args, span, expected)?;
        let saturated = callable.saturated.filter(|&(_, arity)| args.len() >= arity);
        let (func, arity) = saturated.unwrap_or((callable.func, callable.arity));
        let callee = &self.defs[func];
        let origin = callee.origin;
        if !callable.generic.is_empty() && !self.pending.sees_ghosts && self.origin == Origin::User
        {
            let captured = callable.captures.iter().map(|&var| self.local_expr(var).ty);
            let whole = Ty::function(&captured.collect::<Vec<_>>(), ty.clone());
            self.pending.instances.push((func, whole, span));
        }
        match origin {
            Origin::Operator(prim) if prim.is_comparison() => {
                self.pending.compared.push((ty.args()[0].clone(), span))
            }
            Origin::Library if matches!(callee.name.as_str(), "==" | "!=") => self
                .pending
                .compared_physically
                .push((ty.args()[0].clone(), span)),
            _ => {}
        }
        let is_saturated = args.len() >= arity;
        let extra = args.split_off(arity.min(args.len()));
        let all = callable
            .captures
            .iter()
            .map(|&var| self.local_expr(var))
            .chain(args)
            .collect();
        let kind = match origin {
            _ if !is_saturated => ExprKind::Closure(func, all),
            Origin::Operator(prim) => ExprKind::Prim(prim, all),
            Origin::Library if callee.name == "<->" => ExprKind::Prim(Prim::Eq, all),
            _ => ExprKind::Call(func, all),
        };
        let remaining: Vec<Ty> = extra.iter().map(|arg| arg.ty.clone()).collect();
        Ok(apply(
            Expr::new(kind, Ty::function(&remaining, expected.clone())),
            extra,
            expected,
        ))
    }
}
