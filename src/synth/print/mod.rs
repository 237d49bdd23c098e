//! From an accepted tree to a function as a person would write it.

mod dot;
mod patterns;
mod tidy;

use std::ops::RangeFrom;
use std::sync::Arc;

use crate::fta::Grammar;

pub use self::dot::draw;
use self::tidy::tidy_binding;
pub use self::tidy::{prune, tidy_match};
use crate::fta::{Sketch, Switch, Symbol, Tree, Type};
use crate::lang::{
    Arm, CtorId, DataId, Dialect, Expr, ExprKind, Func, FuncId, Local, Origin, Pattern, Prim, Ty,
    Var,
};
use crate::lang::{first_free, is_list_like, name_for};

struct Writer<'a> {
    grammar: &'a Grammar,
    locals: Vec<Local>,
    /// The trees that have a shorter spelling here, innermost last.
    named: Vec<(Tree, Expr)>,
    /// The subjects that matched a constructor without fields on the way here.
    constants: Vec<(Arc<Tree>, CtorId)>,
    /// The parameters, whose names are taken before any part of one is named.
    params: usize,
    /// What a recursive call runs.
    whole: Option<&'a Sketch>,
}

impl Grammar {
    /// The target with `sketch` as its body. A hole is left unwritten.
    pub fn function(&self, sketch: &Sketch) -> Func {
        let signature = self.problem.signature();
        let params = signature.param_locals();
        let mut writer = Writer {
            whole: Some(sketch),
            ..Writer::new(self, params.clone())
        };
        let mut slots = 0..;
        let mut opened = Vec::new();
        for (index, local) in params.iter().enumerate() {
            let param = Expr::var(Var(index as u32), local.ty.clone());
            if param.ty.is_tuple() {
                opened.push((writer.bind_slots(&param.ty, &mut slots), param));
            } else {
                writer.named.push((writer.next_slot(&mut slots), param));
            }
        }
        let mut body = writer.sketch(sketch);
        for (pattern, param) in opened.into_iter().rev() {
            let pattern = prune(pattern, &body);
            if !pattern.vars().is_empty() {
                body = Expr::binding(pattern, param, body);
            }
        }
        // `.mls` has none of them, and a spec without integers may be asked for in it.
        let has_built_ins = self
            .types
            .iter()
            .any(|ty| ty.con().is_none() || ty.is_int() || ty.is_data(DataId::LIST));
        if self.problem.dialect == Dialect::Ocaml && has_built_ins {
            patterns::use_rich_patterns(&mut body, &writer.locals, self.problem.target);
        }
        signature.rewritten(writer.locals, body)
    }

    pub fn lambda(&self, slots: &[Type], captures: usize, body: &Arc<Tree>) -> Func {
        let mut writer = Writer::new(self, Vec::new());
        for (slot, &ty) in slots.iter().enumerate() {
            writer.bind(&Tree::slot(slot, ty), &[]);
        }
        let body = writer.sketch(&Sketch::Leaf(body.clone()));
        Func::new(
            "fun",
            Origin::Lambda { captures },
            slots.len(),
            writer.locals,
            body,
        )
    }
}

/// How often the paths through a sketch run some tree.
#[derive(Clone, Copy)]
struct Runs {
    least: usize,
    most: usize,
}

/// How often one evaluation of `tree` runs `wanted`.
fn occurrences(tree: &Tree, wanted: &Tree) -> usize {
    let below = || -> usize { tree.args.iter().map(|arg| occurrences(arg, wanted)).sum() };
    match tree.symbol {
        _ if tree == wanted => 1,
        Symbol::Field(ctor, _) if !ctor.is_product() => 0,
        // What a `fun` captures would be run each time that the `fun` is.
        Symbol::Closure(_) => 2 * below(),
        _ => below(),
    }
}

fn runs(sketch: &Sketch, wanted: &Tree) -> Runs {
    let (here, arms) = match sketch {
        Sketch::Hole(_) => (0, &[][..]),
        Sketch::Leaf(tree) => (occurrences(tree, wanted), &[][..]),
        Sketch::Match(switch, arms) => (occurrences(&switch.subject, wanted), &arms[..]),
    };
    let arms: Vec<Runs> = arms.iter().map(|arm| runs(arm, wanted)).collect();
    Runs {
        least: here + arms.iter().map(|arm| arm.least).min().unwrap_or(0),
        most: here + arms.iter().map(|arm| arm.most).max().unwrap_or(0),
    }
}

impl<'a> Writer<'a> {
    fn new(grammar: &'a Grammar, params: Vec<Local>) -> Writer<'a> {
        Writer {
            grammar,
            params: params.len(),
            locals: params,
            named: Vec::new(),
            constants: Vec::new(),
            whole: None,
        }
    }
    fn next_slot(&self, slots: &mut RangeFrom<usize>) -> Tree {
        let slot = slots.next().unwrap_or_default();
        Tree {
            symbol: Symbol::Slot(slot),
            ty: self.grammar.slots[slot],
            args: Vec::new(),
        }
    }

    /// The pattern that takes a parameter of type `ty` apart into its slots.
    fn bind_slots(&mut self, ty: &Ty, slots: &mut RangeFrom<usize>) -> Pattern {
        if ty.is_tuple() {
            return Pattern::Ctor(
                CtorId::TUPLE,
                ty.args()
                    .iter()
                    .map(|item| self.bind_slots(item, slots))
                    .collect(),
            );
        }
        self.bind(&self.next_slot(slots), &[])
    }

    fn is_taken(&self, name: &str) -> bool {
        let problem = &self.grammar.problem;
        let named = self
            .named
            .iter()
            .filter_map(|(_, expr)| expr.as_var())
            .map(Var::index);
        (0..self.params)
            .chain(named)
            .any(|index| self.locals[index].name == name)
            || name == problem.signature().name
            || problem
                .components
                .iter()
                .any(|component| problem.defs[component.func].name == name)
    }

    /// A new variable for `tree`, with one of the `wanted` names or else one that suits its type.
    fn bind(&mut self, tree: &Tree, wanted: &[&str]) -> Pattern {
        let problem = &self.grammar.problem;
        let ty = self.grammar.ty(tree.ty);
        let taken = |name: &str| self.is_taken(name);
        let name = if wanted.is_empty() {
            name_for(&problem.defs, ty, taken)
        } else {
            first_free(wanted, taken)
        };
        let var = Var(self.locals.len() as u32);
        self.locals.push(Local {
            name,
            ty: ty.clone(),
        });
        self.named.push((tree.clone(), Expr::var(var, ty.clone())));
        Pattern::var(var)
    }

    /// A pattern that names `tree`, and its components if it is a tuple.
    fn bind_deeply(&mut self, tree: &Arc<Tree>, wanted: &[&str]) -> Pattern {
        if !self.grammar.ty(tree.ty).is_tuple() {
            return self.bind(tree, wanted);
        }
        let items = self
            .grammar
            .fields(tree, CtorId::TUPLE)
            .iter()
            .map(|item| self.bind_deeply(item, &[]))
            .collect();
        let whole = self.bind(tree, &[]).as_var().unwrap_or(Var(0));
        Pattern::Bind(whole, Box::new(Pattern::Ctor(CtorId::TUPLE, items)))
    }

    fn spelling(&self, tree: &Tree) -> Option<&Expr> {
        self.named
            .iter()
            .rev()
            .find(|(named, _)| named == tree)
            .map(|(_, expr)| expr)
    }

    fn sketch(&mut self, sketch: &Sketch) -> Expr {
        let outer = self.named.len();
        let expr = match (self.next_to_share(sketch), sketch) {
            (Some(shared), _) => {
                let value = self.tree(&shared);
                let pattern = self.bind_deeply(&shared, &["r", "s"]);
                let body = self.sketch(sketch);
                self.binding(prune(pattern, &body), value, body)
            }
            (None, Sketch::Hole(_)) => Expr::new(
                ExprKind::Unwritten,
                self.grammar.ty(self.grammar.result).clone(),
            ),
            (None, Sketch::Leaf(tree)) => self.tree(tree),
            (None, Sketch::Match(switch, arms)) => self.matching(switch, arms),
        };
        self.named.truncate(outer);
        expr
    }

    fn binding(&self, mut pattern: Pattern, value: Expr, mut body: Expr) -> Expr {
        self.spell_out_aliases(&mut pattern, &mut body);
        tidy_binding(pattern, value, body)
    }

    /// `.mls` has no `as`, so there a tuple that is used both whole and in parts is matched twice.
    fn spell_out_aliases(&self, pattern: &mut Pattern, body: &mut Expr) {
        pattern
            .children_mut()
            .iter_mut()
            .for_each(|inner| self.spell_out_aliases(inner, body));
        if let (Pattern::Bind(var, inner), Dialect::Mls) = (pattern, self.grammar.problem.dialect)
            && **inner != Pattern::Any
        {
            let whole = Expr::var(*var, self.locals[var.index()].ty.clone());
            *body = Expr::binding(std::mem::replace(inner, Pattern::Any), whole, body.clone());
        }
    }

    /// A tree that every path runs, and that is a recursive call made twice or a tuple taken apart.
    fn next_to_share(&self, sketch: &Sketch) -> Option<Arc<Tree>> {
        let mut shared = None;
        sketch.visit(&mut |tree| {
            if shared.is_some() || self.spelling(tree).is_some() {
                return;
            }
            let (candidate, worthwhile_runs) = match tree.symbol {
                Symbol::Field(CtorId::TUPLE, _) => (&*tree.args[0], 1),
                Symbol::Recurse(_) => (tree, 2),
                _ => return,
            };
            let runs = runs(sketch, candidate);
            if self.is_in_scope(candidate) && runs.least > 0 && runs.most >= worthwhile_runs {
                shared = Some(Arc::new(candidate.clone()));
            }
        });
        shared
    }

    fn is_in_scope(&self, tree: &Tree) -> bool {
        self.spelling(tree).is_some()
            || !matches!(tree.symbol, Symbol::Field(ctor, _) if !ctor.is_record())
                && tree.args.iter().all(|arg| self.is_in_scope(arg))
    }

    fn matching(&mut self, switch: &Switch, bodies: &[Sketch]) -> Expr {
        let subject = self.tree(&switch.subject);
        let arms: Vec<Arm> = switch
            .cases
            .iter()
            .zip(bodies)
            .map(|(&case, body)| self.arm(switch, case, body))
            .collect();
        tidy_match(&self.grammar.problem, subject, arms)
    }

    fn arm(&mut self, switch: &Switch, case: Option<CtorId>, body: &Sketch) -> Arm {
        let Some(ctor) = case else {
            return Arm::new(Pattern::Any, self.sketch(body));
        };
        let outer = self.named.len();
        let ty = self.grammar.ty(switch.subject.ty);
        let fields = self.grammar.fields(&switch.subject, ctor);
        let recursive: Vec<&Arc<Tree>> = fields
            .iter()
            .filter(|field| field.ty == switch.subject.ty)
            .collect();
        let usual = self.usual_names(&switch.subject, ctor);
        let patterns = fields.iter().zip(usual).map(|(field, usual)| {
            match recursive.iter().position(|&other| other == field) {
                _ if !switch.binds => Pattern::Any,
                _ if !usual.is_empty() => {
                    self.bind_deeply(field, &usual.iter().map(String::as_str).collect::<Vec<_>>())
                }
                Some(_) if is_list_like(self.grammar.defs(), ty) => {
                    self.bind(field, &["rest", "more", "tail"])
                }
                Some(0) if recursive.len() == 2 => self.bind(field, &["left"]),
                Some(1) if recursive.len() == 2 => self.bind(field, &["right"]),
                _ => self.bind_deeply(field, &[]),
            }
        });
        let pattern = Pattern::Ctor(ctor, patterns.collect());
        let known = self.constants.len();
        if fields.is_empty() {
            self.constants.push((switch.subject.clone(), ctor));
        }
        let body = self.sketch(body);
        self.constants.truncate(known);
        self.named.truncate(outer);
        let mut pattern = prune(pattern, &body);
        let mut body = body;
        self.spell_out_aliases(&mut pattern, &mut body);
        Arm::new(pattern, body)
    }

    /// For each field of a wide constructor: what the spec's own patterns call it, and that after the
    /// name of the subject, as in `lr` for the `r` of `l`.
    fn usual_names(&self, subject: &Tree, ctor: CtorId) -> Vec<Vec<String>> {
        let width = self.grammar.field_types(subject.ty, ctor).len();
        let parent = self
            .spelling(subject)
            .and_then(Expr::as_var)
            .map(|var| &self.locals[var.index()].name);
        let is_nested = matches!(subject.symbol, Symbol::Field(..));
        let names = |index| match (self.grammar.defs().usual_name(ctor, index), parent) {
            _ if width < 3 || self.grammar.problem.dialect == Dialect::Mls => Vec::new(),
            (Some(own), Some(parent)) if parent.len() <= 2 && is_nested => {
                vec![format!("{parent}{own}")]
            }
            (Some(own), Some(parent)) if parent.len() <= 2 => {
                vec![own.to_owned(), format!("{parent}{own}")]
            }
            (own, _) => Vec::from_iter(own.map(str::to_owned)),
        };
        (0..width).map(names).collect()
    }

    fn constant(&self, tree: &Tree) -> Option<CtorId> {
        self.constants
            .iter()
            .find(|(known, _)| **known == *tree)
            .map(|&(_, ctor)| ctor)
    }

    /// The constant that a recursive call returns, if it goes straight to a base case.
    fn base_case(&self, call: &Tree) -> Option<CtorId> {
        let mut sketch = self
            .whole
            .filter(|_| call.symbol.is_recursion() && self.spelling(call).is_none())?;
        let constant = |tree: &Tree| match tree.symbol {
            Symbol::Slot(slot) => self.constant(&call.args[slot]),
            Symbol::Ctor(ctor) if tree.args.is_empty() => Some(ctor),
            _ => None,
        };
        loop {
            sketch = match sketch {
                Sketch::Match(switch, arms) => &arms[switch.arm_for(constant(&switch.subject)?)?],
                Sketch::Leaf(tree) => return constant(tree),
                Sketch::Hole(_) => return None,
            };
        }
    }

    /// `[] -> []` reads better than `[] -> xs` or `[] -> f xs`.
    fn tree(&self, tree: &Tree) -> Expr {
        match self.constant(tree).or_else(|| self.base_case(tree)) {
            Some(ctor) => Expr::new(
                ExprKind::Ctor(ctor, Vec::new()),
                self.grammar.ty(tree.ty).clone(),
            ),
            None => self.verbatim(tree),
        }
    }

    fn verbatim(&self, tree: &Tree) -> Expr {
        if let Some(expr) = self.spelling(tree) {
            return expr.clone();
        }
        let problem = &self.grammar.problem;
        let ty = self.grammar.ty(tree.ty).clone();
        // A recursive call must be seen to keep its arguments, or to descend on them.
        let mut args: Vec<Expr> = tree
            .args
            .iter()
            .map(|arg| {
                if tree.symbol.is_recursion() {
                    self.verbatim(arg)
                } else {
                    self.tree(arg)
                }
            })
            .collect();
        let kind = match tree.symbol {
            Symbol::Literal(index) => return problem.literals[index].to_expr(),
            Symbol::Field(ctor, index) if ctor.is_record() => {
                ExprKind::Field(Box::new(args.remove(0)), ctor, index)
            }
            Symbol::Ctor(ctor) => ExprKind::Ctor(ctor, args),
            Symbol::Prim(prim) => self.operation(prim, tree, args),
            Symbol::Step(prim) => {
                // `1 + f rest`, but `n + 1`.
                let position = if prim == Prim::Add && tree.is_recursive() {
                    0
                } else {
                    1
                };
                args.insert(position, Expr::new(ExprKind::Int(1.into()), Ty::int()));
                ExprKind::Prim(prim, args)
            }
            Symbol::Call(func) | Symbol::Partner(func) => return self.call(func, args, ty),
            Symbol::Closure(func) => ExprKind::Closure(func, args),
            Symbol::Apply => ExprKind::Apply(Box::new(args.remove(0)), args),
            Symbol::Recurse(_) => {
                let mut slots = args.into_iter();
                ExprKind::Call(
                    problem.target,
                    problem
                        .signature()
                        .param_types()
                        .iter()
                        .map(|ty| pack(ty, &mut slots))
                        .collect(),
                )
            }
            // The writer names each of these before it can occur.
            Symbol::Slot(_) | Symbol::Field(..) => ExprKind::Unwritten,
        };
        Expr::new(kind, ty)
    }

    /// `args` are those of `tree`, written.
    fn operation(&self, prim: Prim, tree: &Tree, mut args: Vec<Expr>) -> ExprKind {
        // Where Seraph chooses the operators, `a < b` reads better than `not (b <= a)`.
        if let (Prim::Not, ExprKind::Prim(Prim::Le, sides)) = (prim, &args[0].kind)
            && self.grammar.problem.chooses_components
        {
            return ExprKind::Prim(Prim::Lt, sides.iter().rev().cloned().collect());
        }
        let is_backwards = match prim {
            // `x = 0`, not `0 = x`.
            Prim::Eq | Prim::Ne => !args[0].contains(&|part| part.as_var().is_some()),
            // The test that can spare the recursion goes first.
            Prim::And | Prim::Or => tree.args[0].is_recursive() && !tree.args[1].is_recursive(),
            _ => false,
        };
        if is_backwards {
            args.reverse();
        }
        ExprKind::Prim(prim, args)
    }

    /// A component may take fewer arguments than its type has arrows.
    fn call(&self, func: FuncId, mut args: Vec<Expr>, ty: Ty) -> Expr {
        let extra = args.split_off(self.grammar.defs()[func].params.len());
        let types: Vec<Ty> = extra.iter().map(|arg| arg.ty.clone()).collect();
        let call = Expr::new(ExprKind::Call(func, args), Ty::function(&types, ty.clone()));
        if extra.is_empty() {
            call
        } else {
            Expr::new(ExprKind::Apply(Box::new(call), extra), ty)
        }
    }
}

fn pack(ty: &Ty, slots: &mut impl Iterator<Item = Expr>) -> Expr {
    if ty.is_tuple() {
        return Expr::tuple(ty.args().iter().map(|item| pack(item, slots)).collect());
    }
    slots.next().unwrap_or_else(|| Expr::tuple(Vec::new()))
}
