//! From terms to Z3's, and from the values of its models back.

use std::cell::Cell;
use std::str::FromStr;

use num_bigint::BigInt;
use z3::ast::{Ast, Bool, Dynamic, Int};
use z3::{DatatypeAccessor, DatatypeBuilder, DatatypeVariant, FuncDecl};

use super::Solver;
use crate::lang::CtorId;
use crate::smt::{FunId, Op, Sort, Term, Theory};

/// A larger Peano number in a model is not built.
const MAX_NUMERAL: u32 = 20_000;

thread_local! {
    /// Z3's context belongs to the thread, and datatypes in it must have different names.
    static DATATYPES_MADE: Cell<u32> = const { Cell::new(0) };
}

pub(super) fn truth(ast: &Dynamic) -> Bool {
    ast.as_bool().expect("terms are well sorted")
}

fn number(ast: &Dynamic) -> Int {
    ast.as_int().expect("terms are well sorted")
}

/// `None` for a term that the model leaves unevaluated. Printing one can take exponentially long.
fn numeral(value: &Dynamic) -> Option<BigInt> {
    if value.num_children() > 0 {
        return None;
    }
    let mut text = value.to_string();
    text.retain(|c| !matches!(c, '(' | ')' | ' '));
    BigInt::from_str(&text).ok()
}

impl Solver {
    /// The values of a model share their parts, so as trees they can be exponentially large.
    pub(super) fn decode(
        &mut self,
        theory: &mut Theory,
        value: &Dynamic,
        sort: Sort,
    ) -> Option<Term> {
        let key = (value.clone(), sort);
        if let Some(&known) = self.decoded.get(&key) {
            return Some(known);
        }
        let term = self.decode_head(theory, value, sort)?;
        self.decoded.insert(key, term);
        Some(term)
    }

    fn decode_head(&mut self, theory: &mut Theory, value: &Dynamic, sort: Sort) -> Option<Term> {
        if sort == Sort::BOOL {
            return value.as_bool()?.as_bool().map(Term::bool);
        } else if theory.is_numeric(sort) {
            let number = numeral(value)?;
            let Some((zero, succ)) = theory.peano(sort) else {
                let number = theory.int(number);
                return Some(theory.node(theory.op(number), &[], sort));
            };
            // A number that the query does not mention may be negative.
            let count = u32::try_from(number.max(BigInt::ZERO))
                .ok()
                .filter(|&count| count <= MAX_NUMERAL)?;
            let numerals = self.numerals.entry(sort).or_default();
            while numerals.len() <= count as usize {
                let (ctor, less) = match numerals.last() {
                    Some(&less) => (succ, vec![less]),
                    None => (zero, Vec::new()),
                };
                numerals.push(theory.make(Op::Ctor(ctor), &less, sort));
            }
            return Some(numerals[count as usize]);
        }
        let name = value.safe_decl().ok()?.name();
        let ctor = theory.ctors(sort)[self
            .sorts
            .get(&sort)?
            .variants
            .iter()
            .position(|variant| variant.constructor.name() == name)?];
        let sorts = theory.field_sorts(ctor, sort);
        let fields: Option<Vec<Term>> = value
            .children()
            .iter()
            .zip(sorts)
            .map(|(field, sort)| self.decode(theory, field, sort))
            .collect();
        Some(theory.make(Op::Ctor(ctor), &fields?, sort))
    }

    fn sort(&mut self, theory: &mut Theory, sort: Sort) -> z3::Sort {
        if sort == Sort::BOOL {
            return z3::Sort::bool();
        } else if theory.is_numeric(sort) {
            return z3::Sort::int();
        } else if !self.sorts.contains_key(&sort) {
            self.declare_datatypes(theory, sort);
        }
        self.sorts[&sort].sort.clone()
    }

    /// Declares `sort` and the datatypes that are mutually recursive with it.
    fn declare_datatypes(&mut self, theory: &mut Theory, sort: Sort) {
        let defs = theory.defs.clone();
        let ty = theory.ty(sort).clone();
        let group: Vec<Sort> = defs
            .parts(&ty)
            .iter()
            .filter(|part| defs.parts(part).contains(&ty))
            .map(|part| theory.sort_for(part))
            .collect();
        let serial = DATATYPES_MADE.replace(DATATYPES_MADE.get() + 1);
        let name = |sort: Sort| format!("d{serial}_{}", sort.0);
        let mut builders = Vec::new();
        for &member in &group {
            let mut builder = DatatypeBuilder::new(name(member));
            for ctor in theory.ctors(member).to_vec() {
                let ctor_name = format!("{}_{}", name(member), ctor.0);
                let sorts = theory.field_sorts(ctor, member);
                let names: Vec<String> = (0..sorts.len())
                    .map(|index| format!("{ctor_name}_{index}"))
                    .collect();
                let fields =
                    names
                        .iter()
                        .zip(sorts)
                        .map(|(field, sort)| match group.contains(&sort) {
                            true => (field.as_str(), DatatypeAccessor::datatype(name(sort))),
                            false => (
                                field.as_str(),
                                DatatypeAccessor::sort(self.sort(theory, sort)),
                            ),
                        });
                builder = builder.variant(&ctor_name, fields.collect());
            }
            builders.push(builder);
        }
        self.sorts.extend(
            group
                .into_iter()
                .zip(z3::datatype_builder::create_datatypes(builders)),
        );
    }

    fn variant(&mut self, theory: &mut Theory, ctor: CtorId, sort: Sort) -> &DatatypeVariant {
        self.sort(theory, sort);
        &self.sorts[&sort].variants[theory
            .ctors(sort)
            .iter()
            .position(|&other| other == ctor)
            .unwrap_or(0)]
    }

    fn function(&mut self, theory: &mut Theory, fun: FunId) -> &FuncDecl {
        if !self.funs.contains_key(&fun) {
            let params: Vec<z3::Sort> = theory[fun]
                .params
                .clone()
                .into_iter()
                .map(|param| self.sort(theory, theory.sort(param)))
                .collect();
            let result = self.sort(theory, theory[fun].result);
            self.funs.insert(
                fun,
                FuncDecl::new(
                    format!("f{}", fun.0),
                    &params.iter().collect::<Vec<_>>(),
                    &result,
                ),
            );
        }
        &self.funs[&fun]
    }

    pub(super) fn translate(&mut self, theory: &mut Theory, term: Term) -> Dynamic {
        if let Some(known) = self.terms.get(&term) {
            return known.clone();
        }
        let source = theory.args(term);
        let sort = theory.sort(term);
        let args: Vec<Dynamic> = source
            .iter()
            .map(|&arg| self.translate(theory, arg))
            .collect();
        let refs: Vec<&dyn Ast> = args.iter().map(|arg| arg as &dyn Ast).collect();
        let numbers = || [number(&args[0]), number(&args[1])];
        let ast: Dynamic = match theory.op(term) {
            Op::Var(index) => Dynamic::new_const(index, &self.sort(theory, sort)),
            Op::Int(_) => theory
                .as_int(term)
                .and_then(|n| Int::from_str(&n.to_string()).ok())
                .expect("a decimal numeral")
                .into(),
            Op::Ctor(ctor) if sort == Sort::BOOL => Bool::from_bool(ctor == CtorId::TRUE).into(),
            Op::Ctor(ctor) => self.variant(theory, ctor, sort).constructor.apply(&refs),
            Op::Field(ctor, index) => {
                self.variant(theory, ctor, theory.sort(source[0])).accessors[index].apply(&refs)
            }
            Op::Is(ctor) => self
                .variant(theory, ctor, theory.sort(source[0]))
                .tester
                .apply(&refs),
            Op::Ite => truth(&args[0]).ite(&args[1], &args[2]),
            Op::Eq => args[0].eq(&args[1]).into(),
            Op::Not => truth(&args[0]).not().into(),
            Op::And => Bool::and(&[truth(&args[0]), truth(&args[1])]).into(),
            Op::Or => Bool::or(&[truth(&args[0]), truth(&args[1])]).into(),
            Op::Add => Int::add(&numbers()).into(),
            Op::Sub => Int::sub(&numbers()).into(),
            Op::Mul => Int::mul(&numbers()).into(),
            Op::Div => number(&args[0]).div(number(&args[1])).into(),
            Op::Mod => number(&args[0]).modulo(number(&args[1])).into(),
            Op::Le => number(&args[0]).le(number(&args[1])).into(),
            Op::ToInt => args[0].clone(),
            Op::App(fun) => self.function(theory, fun).apply(&refs),
            Op::Forall => z3::ast::forall_const(&refs[..1], &[], &truth(&args[1])).into(),
        };
        self.terms.insert(term, ast.clone());
        ast
    }
}
