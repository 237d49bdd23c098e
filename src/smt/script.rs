//! Terms as text: standard SMT-LIB for other solvers, and a plain form for people.

use std::collections::BTreeSet;
use std::fmt::Write;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{FunId, Op, Quantifiers, Sort, Term, TermSet, Theory};
use crate::lang::{CtorId, TyCon};

/// A shared term that prints longer than this gets a name.
const MAX_REPEATED_BYTES: usize = 60;

/// A user's name as part of an SMT-LIB symbol. The number that follows it keeps symbols apart.
fn symbol(name: &str) -> String {
    let plain: String = name
        .chars()
        .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
        .collect();
    if plain.starts_with(|c: char| c.is_ascii_alphabetic()) {
        plain
    } else {
        format!("v{plain}")
    }
}

impl Theory {
    /// A script whose answer is `unsat` if the facts conflict. Each group of facts has a heading.
    pub fn script(
        &mut self,
        title: &str,
        groups: &[(&str, Vec<Term>)],
        quantifiers: Quantifiers,
    ) -> String {
        let lowered: Vec<Vec<Term>> = groups
            .iter()
            .map(|(_, facts)| self.lower(facts, quantifiers))
            .collect();
        let parts = self.all_parts(&lowered.concat());
        let mut out: String = title
            .lines()
            .map(|line| format!("; {}\n", line.replace(|c: char| c.is_control(), " ")))
            .collect();
        out.push_str("(set-logic ALL)\n");
        self.write_declarations(&mut out, &parts);
        let texts = self.write_terms(&mut out, &parts);
        for ((heading, _), facts) in groups.iter().zip(&lowered) {
            if !facts.is_empty() {
                let _ = writeln!(out, "; {heading}");
            }
            for fact in facts {
                let _ = writeln!(out, "(assert {})", texts[fact]);
            }
        }
        out + "(check-sat)\n"
    }

    /// Of the datatypes and the functions that `parts` use.
    fn write_declarations(&mut self, out: &mut String, parts: &TermSet) {
        let funs: BTreeSet<FunId> = parts
            .iter()
            .filter_map(|&part| self.applied(part))
            .collect();
        let params = funs.iter().flat_map(|&fun| &self[fun].params);
        let sorts: Vec<Sort> = parts
            .iter()
            .chain(params)
            .map(|&part| self.sort(part))
            .collect();
        self.write_datatypes(out, sorts);
        for fun in funs {
            let params: Vec<String> = self[fun]
                .params
                .iter()
                .map(|&param| self.sort_name(self.sort(param)))
                .collect();
            let name = self.fun_name(fun);
            let result = self.sort_name(self[fun].result);
            let _ = writeln!(out, "(declare-fun {name} ({}) {result})", params.join(" "));
        }
    }

    /// Declares the variables, and names the long terms. Gives the text of each part.
    fn write_terms(&mut self, out: &mut String, parts: &TermSet) -> FxHashMap<Term, String> {
        let has_binder = parts.iter().any(|&part| self.op(part) == Op::Forall);
        let mut texts = FxHashMap::default();
        for &part in parts {
            let mut text = self.text(part, &mut texts);
            let sort = self.sort_name(self.sort(part));
            if self.is_var(part) {
                let _ = writeln!(out, "(declare-const {text} {sort})");
            } else if text.len() > MAX_REPEATED_BYTES && !has_binder {
                let name = format!("shared.t{}", texts.len());
                let _ = writeln!(out, "(define-fun {name} () {sort} {text})");
                text = name;
            }
            texts.insert(part, text);
        }
        texts
    }

    fn write_datatypes(&mut self, out: &mut String, sorts: Vec<Sort>) {
        let defs = self.defs.clone();
        let types: Vec<_> = IndexSet::<Sort>::from_iter(sorts)
            .iter()
            .flat_map(|&sort| defs.parts(self.ty(sort)))
            .collect();
        let mut sorts: IndexSet<Sort> = types.iter().map(|ty| self.sort_for(ty)).collect();
        sorts.retain(|&sort| sort != Sort::BOOL && !self.is_numeric(sort));
        if sorts.is_empty() {
            return;
        }
        let names: Vec<String> = sorts
            .iter()
            .map(|&sort| format!("({} 0)", self.sort_name(sort)))
            .collect();
        let _ = writeln!(out, "(declare-datatypes ({}) (", names.join(" "));
        for sort in sorts {
            out.push_str("  (");
            for ctor in self.ctors(sort).to_vec() {
                let name = self.ctor_name(ctor, sort);
                let fields = self.field_sorts(ctor, sort).into_iter().enumerate();
                let fields: Vec<String> = fields
                    .map(|(index, field)| format!(" ({name}.{index} {})", self.sort_name(field)))
                    .collect();
                let _ = write!(out, "({name}{})", fields.concat());
            }
            out.push_str(")\n");
        }
        out.push_str("))\n");
    }

    fn sort_name(&self, sort: Sort) -> String {
        match self.ty(sort).con() {
            _ if sort == Sort::BOOL => "Bool".to_owned(),
            _ if self.is_numeric(sort) => "Int".to_owned(),
            Some(TyCon::Data(id)) => format!("{}.s{}", symbol(&self.defs[id].name), sort.0),
            _ => format!("tuple.s{}", sort.0),
        }
    }

    fn ctor_name(&self, ctor: CtorId, sort: Sort) -> String {
        let name = match ctor {
            CtorId::NIL => "nil",
            CtorId::CONS => "cons",
            _ => &self.defs[ctor].name,
        };
        format!("{}.c{}s{}", symbol(name), ctor.index(), sort.0)
    }

    fn fun_name(&self, fun: FunId) -> String {
        format!("{}.f{}", symbol(&self[fun].name), fun.0)
    }

    fn text(&self, term: Term, texts: &mut FxHashMap<Term, String>) -> String {
        if let Some(known) = texts.get(&term) {
            return known.clone();
        }
        let source = self.args(term);
        let args: Vec<String> = source.iter().map(|&arg| self.text(arg, texts)).collect();
        let head = match self.op(term) {
            Op::Var(index) => format!("{}.{index}", symbol(self.var_name(index))),
            Op::Int(_) => {
                let text = self
                    .as_int(term)
                    .map(ToString::to_string)
                    .unwrap_or_default();
                text.strip_prefix('-')
                    .map_or(text.clone(), |magnitude| format!("(- {magnitude})"))
            }
            Op::Ctor(ctor) if self.sort(term) == Sort::BOOL => (ctor == CtorId::TRUE).to_string(),
            Op::Ctor(ctor) => self.ctor_name(ctor, self.sort(term)),
            Op::Field(ctor, index) => {
                format!("{}.{index}", self.ctor_name(ctor, self.sort(source[0])))
            }
            Op::Is(ctor) => format!("(_ is {})", self.ctor_name(ctor, self.sort(source[0]))),
            Op::App(fun) => self.fun_name(fun),
            Op::Forall => {
                return format!(
                    "(forall (({} {})) {})",
                    args[0],
                    self.sort_name(self.sort(source[0])),
                    args[1]
                );
            }
            op => operator(op).0.to_owned(),
        };
        if args.is_empty() {
            head
        } else {
            format!("({head} {})", args.join(" "))
        }
    }

    /// The term in a notation close to OCaml's.
    pub fn show(&self, term: Term) -> String {
        self.show_within(term, &mut 2000)
    }

    /// Shared subterms can make the text very long, so only `budget` nodes are shown.
    fn show_within(&self, term: Term, budget: &mut u32) -> String {
        let Some(left) = budget.checked_sub(1) else {
            return "...".to_owned();
        };
        *budget = left;
        let args = self
            .args(term)
            .into_iter()
            .map(|arg| match self.show_within(arg, budget) {
                text if text.contains(' ') || text.starts_with('-') => format!("({text})"),
                text => text,
            });
        let args: Vec<String> = args.collect();
        match self.op(term) {
            Op::Var(index) => format!("{}_{index}", self.var_name(index)),
            Op::Int(_) => self
                .as_int(term)
                .map(ToString::to_string)
                .unwrap_or_default(),
            Op::Ctor(CtorId::CONS) => args.join(" :: "),
            Op::Ctor(CtorId::TUPLE) => format!("({})", args.join(",")),
            Op::Ctor(ctor) if args.is_empty() => self.defs[ctor].name.clone(),
            Op::Ctor(ctor) => format!("{} {}", self.defs[ctor].name, args.join(" ")),
            Op::Field(_, index) => format!("{}.{index}", args[0]),
            Op::Is(ctor) => format!("{} is {}", args[0], self.defs[ctor].name),
            Op::App(fun) => format!("{} {}", self[fun].name, args.join(" ")),
            Op::Ite => format!("if {} then {} else {}", args[0], args[1], args[2]),
            Op::Forall => format!("forall {}. {}", args[0], args[1]),
            op @ (Op::Not | Op::ToInt) => format!("{} {}", operator(op).1, args[0]),
            op => args.join(&format!(" {} ", operator(op).1)),
        }
    }
}

/// The name in SMT-LIB and for people.
fn operator(op: Op) -> (&'static str, &'static str) {
    match op {
        Op::Ite => ("ite", "if"),
        Op::Eq => ("=", "="),
        Op::Not => ("not", "not"),
        Op::And => ("and", "&&"),
        Op::Or => ("or", "||"),
        Op::Add => ("+", "+"),
        Op::Sub => ("-", "-"),
        Op::Mul => ("*", "*"),
        Op::Div => ("div", "div"),
        Op::Mod => ("mod", "mod"),
        Op::Le => ("<=", "<="),
        _ => ("int", "int"),
    }
}
