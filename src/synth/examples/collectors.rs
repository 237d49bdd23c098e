//! Functions that list the subtrees or the labels of a tree, derived from its type. With them, the
//! traversals of lists serve rose trees and mutually recursive types too.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;

use super::language::{Language, list_of};
use super::term::{Op, Term, Traversal, Type};
use super::write;
use crate::lang::{
    CtorId, DataId, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Store, Ty, TyCon,
    first_free, name_for,
};

use crate::synth::cost::is_tree;

const LABELS: u32 = 4;
const SUBTREES: u32 = 5;
const MAX_TREE_TYPES: usize = 3;

fn noun(defs: &Definitions, ty: &Ty) -> String {
    match ty.con() {
        Some(TyCon::Data(id)) => defs[id]
            .name
            .rsplit('.')
            .next()
            .unwrap_or_default()
            .to_owned(),
        Some(TyCon::Int) => "number".to_owned(),
        Some(TyCon::Tuple) => "tuple".to_owned(),
        Some(TyCon::Arrow) | None => "item".to_owned(),
    }
}

/// Adds the collectors to the language's definitions, and gives each with its cost.
pub fn derive(language: &mut Language, store: &Store) -> Vec<(FuncId, u32)> {
    let known = language.problem.defs.clone();
    let parts = known.visible_parts(&Ty::tuple(language.problem.signature().param_types()));
    let trees: Vec<&Ty> = parts
        .iter()
        .filter(|ty| is_tree(&known, ty))
        .take(MAX_TREE_TYPES)
        .collect();
    let is_collected =
        |ty: &&Ty| !ty.is_data(DataId::LIST) && !ty.is_data(DataId::OPTION) && !ty.is_function();
    let mut defs = Definitions::clone(&known);
    let mut collectors = Vec::new();
    for item in parts.iter().filter(is_collected) {
        let holders = trees
            .iter()
            .filter(|tree| known.visible_parts(tree).contains(item));
        let funcs: IndexMap<Type, FuncId> = holders
            .map(|tree| (language.intern(tree), declare(&mut defs, tree, item)))
            .collect();
        let (list, item) = (language.intern(&list_of(item)), language.intern(item));
        let mut gatherer = Gatherer {
            language,
            funcs: &funcs,
            item,
            list,
        };
        let bodies: Vec<Rc<Term>> = funcs.keys().map(|&tree| gatherer.body(tree)).collect();
        for ((&tree, &func), body) in funcs.iter().zip(bodies) {
            let written = write::function(language, store, &mut defs, func, &body);
            defs.replace_func(func, written);
            collectors.push((func, if tree == item { SUBTREES } else { LABELS }));
        }
    }
    language.problem.defs = Arc::new(defs);
    collectors
}

fn declare(defs: &mut Definitions, tree: &Ty, item: &Ty) -> FuncId {
    let wanted = if tree == item {
        "subtrees".to_owned()
    } else {
        format!("{}s_of_{}", noun(defs, item), noun(defs, tree))
    };
    let name = first_free(&[&wanted], |name| {
        defs.funcs.iter().any(|func| func.name == name)
    });
    let param = Local {
        name: name_for(defs, tree, |_| false),
        ty: tree.clone(),
    };
    defs.add_func(Func::new(
        &name,
        Origin::User,
        1,
        vec![param],
        Expr::new(ExprKind::Unwritten, list_of(item)),
    ))
}

/// Writes the collectors of one type of item.
struct Gatherer<'a> {
    language: &'a mut Language,
    funcs: &'a IndexMap<Type, FuncId>,
    item: Type,
    list: Type,
}

impl Gatherer<'_> {
    fn body(&mut self, tree: Type) -> Rc<Term> {
        let param = self.language.variable(0, tree);
        let below = self.by_cases(&param, 1);
        if tree == self.item {
            self.cons(param, below)
        } else {
            below
        }
    }

    fn cons(&self, first: Rc<Term>, rest: Rc<Term>) -> Rc<Term> {
        self.language
            .ctor(CtorId::CONS, self.list, vec![first, rest])
    }

    fn nil(&self) -> Rc<Term> {
        self.language.ctor(CtorId::NIL, self.list, Vec::new())
    }

    /// The items in the fields of `subject`. `level` is the number of the next variable.
    fn by_cases(&mut self, subject: &Rc<Term>, level: usize) -> Rc<Term> {
        let ctors = self.language.ctors(subject.ty);
        let mut args = vec![subject.clone()];
        for &ctor in &ctors {
            let fields = self.language.pattern(subject, ctor);
            args.push(
                fields
                    .iter()
                    .rfold(self.nil(), |rest, field| self.prepend(field, level, rest)),
            );
        }
        match &args[..] {
            [_, only] => only.clone(),
            _ => Term::new(
                Op::Match(ctors.into_iter().map(Some).collect()),
                self.list,
                0,
                args,
            ),
        }
    }

    /// The items in `term`, and then the `rest`.
    fn prepend(&mut self, term: &Rc<Term>, level: usize, rest: Rc<Term>) -> Rc<Term> {
        let (ty, item) = (self.language.ty(term.ty), self.language.ty(self.item));
        let defs = self.language.defs();
        let holds_items = !ty.is_function() && defs.visible_parts(ty).contains(item);
        let is_other_tree = is_tree(defs, ty);
        let own = if let Some(&func) = self.funcs.get(&term.ty) {
            Term::new(Op::Call(func), self.list, 0, vec![term.clone()])
        } else if term.ty == self.item {
            return self.cons(term.clone(), rest);
        } else if !holds_items || is_other_tree {
            return rest;
        } else if term.ty == self.list && !self.funcs.contains_key(&self.item) {
            term.clone()
        } else if let Some(element) = self.language.content(DataId::LIST, term.ty) {
            let each = self.prepend(
                &self.language.variable(level, element),
                level + 1,
                self.nil(),
            );
            Language::traversal(Traversal::ConcatMap, level, self.list, term, &each)
        } else {
            self.by_cases(term, level)
        };
        if rest.op == Op::Ctor(CtorId::NIL) {
            own
        } else {
            self.language.library("List.append", self.list)(vec![own, rest])
        }
    }
}
