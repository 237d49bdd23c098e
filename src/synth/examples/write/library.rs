//! Traversals and idioms, as calls of the library or of copies that the program gets.

use std::rc::Rc;

use super::Writer;
use crate::lang::{
    CallGraph, CtorId, DataId, Expr, ExprKind, Func, FuncId, Literal, Origin, Prim, Ty, first_free,
};
use crate::synth::examples::term::{Op, Term, Traversal};
use crate::synth::print::prune;

const IDIOM_SUFFIX: &str = "_idiom";

impl Writer<'_> {
    /// The argument, if `term` calls the library function of this name.
    fn argument_of<'t>(&self, name: &str, term: &'t Term) -> Option<&'t Rc<Term>> {
        term.args
            .first()
            .filter(|_| matches!(term.op, Op::Call(func) if self.defs[func].name == name))
    }

    pub(super) fn traversal(&mut self, traversal: Traversal, level: usize, term: &Term) -> Expr {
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

    pub(super) fn library_call(&mut self, func: FuncId, term: &Term) -> Expr {
        if let Some(chars) = self.argument_of("of_chars_idiom", term)
            && let Op::Traverse(Traversal::Map, level) = chars.op
            && let Some(text) = self.argument_of("chars_idiom", &chars.args[0])
        {
            return self.each("String.map", level, text, &chars.args[1], Ty::string());
        }
        let args = self.all(&term.args);
        self.call(func, args, self.ty(term))
    }

    pub(super) fn named_call(&mut self, name: &str, args: Vec<Expr>, ty: Ty) -> Expr {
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
