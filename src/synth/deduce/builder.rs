//! The frame and the definitions in which candidate programs are written.

use rustc_hash::FxHashMap;

use super::formula::{collect, entails, free_vars};
use crate::lang::{
    CallGraph, CtorId, DataId, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Pattern,
    Prim, Ty, Var, name_for,
};

/// What the library's own names end in.
const HIDDEN: &str = "_helper";

pub struct Builder {
    /// The problem's, and the `fun`s and copies of all the candidates.
    pub defs: Definitions,
    /// How many of those are the problem's.
    given: usize,
    pub locals: Vec<Local>,
    /// The conjuncts of the precondition.
    pub pre: Vec<Expr>,
    arity: usize,
    /// From a function of the library or the spec, to the one that a program can have.
    pub copies: FxHashMap<FuncId, FuncId>,
    library: FxHashMap<&'static str, FuncId>,
}

pub fn list_of(item: &Ty) -> Ty {
    Ty::data(DataId::LIST, vec![item.clone()])
}

pub fn item_type(list: &Ty) -> Option<&Ty> {
    list.args().first().filter(|_| list.is_data(DataId::LIST))
}

pub fn option_of(item: &Ty) -> Ty {
    Ty::data(DataId::OPTION, vec![item.clone()])
}

pub fn constructed(ctor: CtorId, fields: Vec<Expr>, ty: &Ty) -> Expr {
    Expr::new(ExprKind::Ctor(ctor, fields), ty.clone())
}

impl Builder {
    pub fn new(defs: &Definitions, params: Vec<Local>) -> Builder {
        Builder {
            given: defs.funcs.len(),
            defs: defs.clone(),
            arity: params.len(),
            locals: params,
            pre: Vec::new(),
            copies: FxHashMap::default(),
            library: FxHashMap::default(),
        }
    }

    pub fn var(&self, var: Var) -> Expr {
        Expr::var(var, self.locals[var.index()].ty.clone())
    }

    pub fn fresh(&mut self, name: &str, ty: &Ty) -> Var {
        self.locals.push(Local {
            name: name.to_owned(),
            ty: ty.clone(),
        });
        Var(self.locals.len() as u32 - 1)
    }

    /// A new variable with a usual name for its type, which no parameter and none of `others` has.
    pub fn usual(&mut self, ty: &Ty, others: &[Var]) -> Var {
        let others = others.iter().map(|var| &self.locals[var.index()]);
        let taken: Vec<&Local> = self.locals[..self.arity].iter().chain(others).collect();
        let name = name_for(&self.defs, ty, |name| {
            taken.iter().any(|local| local.name == name)
        });
        self.fresh(&name, ty)
    }

    /// One for each type, with names that differ.
    pub fn several<'t>(&mut self, types: impl IntoIterator<Item = &'t Ty>) -> Vec<Var> {
        let mut vars = Vec::new();
        for ty in types {
            vars.push(self.usual(ty, &vars));
        }
        vars
    }

    /// Whether the precondition says that the two lists are equally long.
    pub fn are_equally_long(&mut self, a: &Expr, b: &Expr) -> bool {
        let same = Expr::test(Prim::Eq, self.length(a), self.length(b));
        self.pre.iter().any(|part| entails(part, &same))
    }

    /// The arguments of `expr`, if it calls this function of the library.
    pub fn args_of<'e>(&self, expr: &'e Expr, name: &str) -> Option<&'e [Expr]> {
        let ExprKind::Call(func, args) = &expr.kind else {
            return None;
        };
        let func = &self.defs[*func];
        (func.origin == Origin::Library && func.name == name).then_some(args)
    }

    fn built_in(&mut self, name: &'static str) -> FuncId {
        let defs = &self.defs;
        let find = || {
            defs.built_in(name)
                .expect("the library has what deduction writes")
        };
        let func = *self.library.entry(name).or_insert_with(find);
        match name.strip_suffix(HIDDEN) {
            Some(plain) => self.copy_of(func, plain),
            None => func,
        }
    }

    /// No program can name the library's own functions, so it gets a copy.
    fn copy_of(&mut self, func: FuncId, name: &str) -> FuncId {
        let id = FuncId(self.defs.funcs.len() as u32);
        if !self.copies.contains_key(&func) {
            let mut copy = Func {
                name: name.to_owned(),
                origin: Origin::User,
                ..self.defs[func].clone()
            };
            redirect(&mut copy.body, &FxHashMap::from_iter([(func, id)]));
            self.copies.insert(func, self.defs.add_func(copy));
        }
        self.copies[&func]
    }

    pub fn call(&mut self, name: &'static str, args: Vec<Expr>, ty: &Ty) -> Expr {
        Expr::call(self.built_in(name), args, ty.clone())
    }

    /// A function of the library as a value.
    pub fn named(&mut self, name: &'static str, params: &[Ty], result: &Ty) -> Expr {
        let ty = Ty::function(params, result.clone());
        Expr::new(ExprKind::Closure(self.built_in(name), Vec::new()), ty)
    }

    pub fn length(&mut self, list: &Expr) -> Expr {
        self.call("List.length", vec![list.clone()], &Ty::int())
    }

    pub fn item(&mut self, list: &Expr, index: Expr) -> Expr {
        self.call("List.nth", vec![list.clone(), index], &list.ty.args()[0])
    }

    /// `fun params -> body`, or the function that it only passes them to.
    pub fn lambda(&mut self, params: &[Var], body: Expr) -> Expr {
        let types: Vec<Ty> = params.iter().map(|&param| self.var(param).ty).collect();
        let ty = Ty::function(&types, body.ty.clone());
        let are_params = |args: &[Expr]| {
            args.iter()
                .map(Expr::as_var)
                .eq(params.iter().copied().map(Some))
        };
        let passed_to = match &body.kind {
            ExprKind::Call(func, args) if are_params(args) => Some(*func),
            ExprKind::Prim(prim @ (Prim::Add | Prim::Sub | Prim::Mul | Prim::Div), args)
                if are_params(args) =>
            {
                self.defs.built_in(prim.symbol())
            }
            _ => None,
        };
        if let Some(func) = passed_to {
            return Expr::new(ExprKind::Closure(func, Vec::new()), ty);
        }
        let mut captured = free_vars(&body);
        captured.retain(|var| !params.contains(var));
        let origin = Origin::Lambda {
            captures: captured.len(),
        };
        let func = self.function("fun", origin, &[&captured[..], params].concat(), body);
        let args = captured.into_iter().map(|var| self.var(var)).collect();
        Expr::new(ExprKind::Closure(self.defs.add_func(func), args), ty)
    }

    /// With a frame of its own, which has only the variables that it needs.
    pub fn function(&self, name: &str, origin: Origin, params: &[Var], mut body: Expr) -> Func {
        let mut vars = params.to_vec();
        let mut renumber = |var: &mut Var| {
            if !vars.contains(var) {
                vars.push(*var);
            }
            *var = Var(vars.iter().take_while(|&known| known != var).count() as u32);
        };
        body.rewrite(&mut |expr| match &mut expr.kind {
            ExprKind::Var(var) | ExprKind::Quantified(_, var, _) => renumber(var),
            ExprKind::Match(_, arms) => arms
                .iter_mut()
                .for_each(|arm| each_var(&mut arm.pattern, &mut renumber)),
            _ => {}
        });
        let locals = vars.iter().map(|var| self.locals[var.index()].clone());
        Func::new(name, origin, params.len(), locals.collect(), body)
    }

    /// The problem's definitions with `program` for the target, and with what it needs.
    pub fn export(&self, given: &Definitions, target: FuncId, mut program: Func) -> Definitions {
        let mut needed = CallGraph::new(&self.defs).reachable(collect(&program.body, Expr::callee));
        needed.retain(|func| func.0 as usize >= self.given);
        let places = (self.given as u32..).map(FuncId);
        let places: FxHashMap<FuncId, FuncId> = needed.iter().copied().zip(places).collect();
        let mut defs = given.clone();
        for func in needed {
            let mut func = self.defs[func].clone();
            redirect(&mut func.body, &places);
            defs.add_func(func);
        }
        redirect(&mut program.body, &places);
        defs.replace_func(target, program);
        defs
    }
}

fn each_var(pattern: &mut Pattern, visit: &mut impl FnMut(&mut Var)) {
    if let Pattern::Bind(var, _) = pattern {
        visit(var);
    }
    for inner in pattern.children_mut() {
        each_var(inner, visit);
    }
}

fn redirect(body: &mut Expr, places: &FxHashMap<FuncId, FuncId>) {
    body.rewrite(&mut |expr| {
        if let ExprKind::Call(func, _) | ExprKind::Closure(func, _) = &mut expr.kind {
            *func = places.get(func).copied().unwrap_or(*func);
        }
    });
}
