//! Any recursion as a loop with a stack of its own: continuation-passing style, defunctionalised as
//! Reynolds did it.
//!
//! `f_loop x stack` means `resume (f x) stack`, and `resume` does what each frame has left to do.

use indexmap::{IndexMap, IndexSet};

use super::{Program, calls_any, function, packed, parameters, substitute, unwritten};
use crate::lang::{
    Arm, CallGraph, Ctor, Data, DataId, DataKind, Expr, ExprKind, FuncId, Local, Origin, Pattern,
    Prim, Ty, TyVar, Var, first_free,
};
use crate::spec::keeps_a_frame;
use crate::synth::helpers::references::{binding, cons, list_of, nil};

/// The stacks that wait for a value of one type.
struct Stack {
    data: Option<DataId>,
    resume: FuncId,
    /// The last two parameters of `resume`.
    value: Expr,
    stack: Expr,
    arms: Vec<Arm>,
}

/// All the new functions share one frame of variables.
struct Converter<'a> {
    program: Program<'a>,
    cycle: &'a [FuncId],
    /// The type of the result of the outermost call.
    answer: Ty,
    locals: Vec<Local>,
    /// The parameters that never change, and so are passed to `resume` and not saved.
    fixed: Vec<Expr>,
    /// The type of the only kind of frame, if the stack is a list.
    item: Option<Ty>,
    loops: Vec<FuncId>,
    stacks: IndexMap<Ty, Stack>,
    /// What each kind of frame saves.
    frames: Vec<Vec<Expr>>,
}

/// The variables that it uses and does not bind.
fn free_variables(expr: &Expr) -> Vec<Expr> {
    let mut bound: IndexSet<Var> = IndexSet::new();
    let mut free = Vec::new();
    expr.visit(&mut |part| match &part.kind {
        ExprKind::Match(_, arms) => bound.extend(arms.iter().flat_map(|arm| arm.pattern.vars())),
        ExprKind::Var(var) if bound.insert(*var) => free.push(part.clone()),
        _ => {}
    });
    free
}

/// The pattern that undoes the building of a value from variables.
fn as_pattern(expr: &Expr) -> Pattern {
    match &expr.kind {
        ExprKind::Ctor(ctor, fields) => {
            Pattern::Ctor(*ctor, fields.iter().map(as_pattern).collect())
        }
        _ => binding(expr),
    }
}

impl Program<'_> {
    /// Where a tail recursion is wanted, makes a loop of each that is none yet. Whether there was one.
    pub(super) fn remove_frames(&mut self, may_declare_types: bool) -> Option<bool> {
        let mut has_changed = false;
        while self.problem.demands.tail_recursive {
            let graph = CallGraph::new(&self.defs);
            let mut cycles = self
                .in_use()
                .into_iter()
                .map(|func| (func, graph.cycle(func)));
            let Some((_, cycle)) =
                cycles.find(|(func, it)| keeps_a_frame(&self.defs[*func].body, it))
            else {
                break;
            };
            // A first conversion shows what the frames hold.
            let first = Converter::run(self, &cycle, &[], None)?;
            let is_fixed = |it: &&Expr| cycle.len() == 1 && self.never_changes(cycle[0], it);
            let mut fixed: Vec<Expr> = first
                .frames
                .iter()
                .flatten()
                .filter(is_fixed)
                .cloned()
                .collect();
            fixed.sort_by_key(|it| it.as_var().map(Var::index));
            fixed.dedup();
            let item = match &first.frames[..] {
                [only] if first.stacks.len() == 1 => {
                    let saved = only.iter().filter(|it| !fixed.contains(it));
                    Some(packed(saved.cloned().collect()).ty)
                }
                _ if may_declare_types => None,
                _ => return None,
            };
            let Program {
                defs,
                entry,
                own,
                reasons,
                ..
            } = Converter::run(self, &cycle, &fixed, item)?.program;
            (self.defs, self.entry, self.own, self.reasons) = (defs, entry, own, reasons);
            has_changed = true;
        }
        Some(has_changed)
    }

    /// The converter's first variables are the parameters, so `variable` tells a position.
    fn never_changes(&self, func: FuncId, variable: &Expr) -> bool {
        let own = &self.defs[func];
        let position = variable.as_var().map_or(usize::MAX, Var::index);
        own.params.get(position).is_some_and(|&param| {
            !own.body.contains(&|call| {
                call.callee() == Some(func) && call.children()[position].as_var() != Some(param)
            })
        })
    }
}

impl<'a> Converter<'a> {
    fn run(
        program: &Program<'a>,
        cycle: &'a [FuncId],
        fixed: &[Expr],
        item: Option<Ty>,
    ) -> Option<Self> {
        let outside = program
            .in_use()
            .into_iter()
            .filter(|it| !cycle.contains(it));
        let bodies: Vec<&Expr> = outside
            .map(|it| &program.defs[it].body)
            .chain([&program.entry.body])
            .collect();
        let is_entered = |&&func: &&FuncId| bodies.iter().any(|body| calls_any(body, &[func]));
        let answers = cycle
            .iter()
            .filter(is_entered)
            .map(|&it| &program.defs[it].body.ty);
        let answers: IndexSet<&Ty> = answers.collect();
        let mut this = Converter {
            answer: Ty::clone(answers.first().filter(|_| answers.len() == 1)?),
            program: program.clone(),
            cycle,
            locals: Vec::new(),
            fixed: fixed.to_vec(),
            item,
            loops: Vec::new(),
            stacks: IndexMap::new(),
            frames: Vec::new(),
        };
        let params = cycle
            .iter()
            .map(|&func| parameters(&program.defs[func], &mut this.locals));
        let params: Vec<Vec<Expr>> = params.collect();
        let empty = this.empty_stack();
        for &func in cycle {
            this.declare_loop(func)?;
        }
        let mut functions = Vec::new();
        for (position, mut params) in params.into_iter().enumerate() {
            let body = program.defs[cycle[position]].inlined(params.clone(), &mut this.locals);
            let stack = this.stack_for(&body.ty).stack.clone();
            params.push(stack.clone());
            functions.push((this.loops[position], params, this.converted(body, stack)?));
        }
        for it in this.stacks.values() {
            let params = [fixed, &[it.value.clone(), it.stack.clone()]].concat();
            let body = Expr::matching(
                it.stack.clone(),
                it.arms.first().and(Some(it.arms.clone()))?,
            );
            functions.push((it.resume, params, body));
        }
        for (func, params, body) in functions {
            this.program.define(func, &params, &this.locals, body);
        }
        for (&func, &general) in cycle.iter().zip(&this.loops) {
            this.program.redirect(func, general, &empty);
        }
        this.program.reasons.push(format!(
            "`{}` keeps what is left to do on a stack of its own.",
            this.program.defs[this.loops[0]].name
        ));
        Some(this)
    }

    fn declare_loop(&mut self, func: FuncId) -> Option<()> {
        let own = self.stack_for(&self.program.defs[func].body.ty.clone());
        let (resume, ty) = (own.resume, own.stack.ty.clone());
        let (fixed, answer) = (&self.fixed, &self.answer);
        let general =
            self.program
                .generalised(func, "loop", ("stack", &ty), |_, params, stack, old| {
                    let fixed = fixed
                        .iter()
                        .filter_map(|it| params.get(it.as_var()?.index()));
                    Some(Expr::call(
                        resume,
                        fixed.cloned().chain([old, stack]).collect(),
                        answer.clone(),
                    ))
                })?;
        self.loops.push(general);
        Some(())
    }

    fn stack_for(&mut self, ty: &Ty) -> &mut Stack {
        if !self.stacks.contains_key(ty) {
            let (data, stack_ty) = match &self.item {
                Some(item) => (None, list_of(item)),
                None => {
                    let (data, ty) = self.new_type();
                    (Some(data), ty)
                }
            };
            let value = Expr::new_local(&mut self.locals, "result".to_owned(), ty);
            let stack = Expr::new_local(&mut self.locals, "stack".to_owned(), &stack_ty);
            let params = [&self.fixed[..], &[value.clone(), stack.clone()]].concat();
            let name = format!("{}_resume", self.program.defs[self.cycle[0]].name);
            let declared = function(&name, &params, &self.locals, unwritten(&self.answer));
            let own = Stack {
                data,
                resume: self.program.declare(declared),
                value,
                stack,
                arms: Vec::new(),
            };
            self.stacks.insert(ty.clone(), own);
        }
        &mut self.stacks[ty]
    }

    fn new_type(&mut self) -> (DataId, Ty) {
        let defs = &mut self.program.defs;
        let types = self.cycle.iter().map(|&func| defs[func].ty());
        let params: Vec<TyVar> = Ty::tuple(types.collect()).vars();
        let id = DataId(defs.datas.len() as u32);
        let is_taken = |name: &str| defs.datas.iter().any(|it| it.name == name);
        defs.datas.push(Data {
            kind: DataKind::Plain,
            name: first_free(&["stack"], is_taken),
            params: params.clone(),
            ctors: Vec::new(),
            group: self.stacks.values().find_map(|it| it.data).unwrap_or(id),
            origin: Origin::User,
        });
        (id, Ty::data(id, params.into_iter().map(Ty::Var).collect()))
    }

    /// A new kind of stack for values of type `ty`, with these fields.
    fn new_ctor(&mut self, ty: &Ty, name: &str, fields: Vec<Expr>) -> Option<Expr> {
        let own = self.stack_for(ty);
        let (data, stack_ty) = (own.data?, own.stack.ty.clone());
        let defs = &mut self.program.defs;
        let ctor = Ctor {
            name: first_free(&[name], |name| defs.ctors.iter().any(|it| it.name == name)),
            data,
            fields: fields.iter().map(|it| it.ty.clone()).collect(),
            labels: Vec::new(),
        };
        defs.add_ctor(ctor, false);
        Some(Expr::new(
            ExprKind::Ctor(*defs[data].ctors.last()?, fields),
            stack_ty,
        ))
    }

    fn empty_stack(&mut self) -> Expr {
        let answer = self.answer.clone();
        let empty = self.new_ctor(&answer, "Done", Vec::new());
        let own = self.stack_for(&answer);
        let empty = empty.unwrap_or_else(|| nil(own.stack.ty.clone()));
        own.arms
            .push(Arm::new(as_pattern(&empty), own.value.clone()));
        empty
    }

    fn recurses(&self, expr: &Expr) -> bool {
        calls_any(expr, self.cycle)
    }

    /// The operand with a recursive call that is evaluated whatever the others give, if there is one.
    fn first_to_wait_for(&self, expr: &Expr) -> Option<usize> {
        let is_lazy = matches!(
            expr.kind,
            ExprKind::Match(..) | ExprKind::Prim(Prim::And | Prim::Or, _)
        );
        let mut operands = expr
            .children()
            .into_iter()
            .take(if is_lazy { 1 } else { usize::MAX });
        operands.position(|operand| self.recurses(operand))
    }

    /// Takes the first part that must be waited for out of `expr`. Gives it, and its new variable.
    fn extract(&mut self, expr: &mut Expr) -> (Expr, Expr) {
        match self.first_to_wait_for(expr) {
            Some(position) => self.extract(expr.children_mut().swap_remove(position)),
            None => {
                let variable = Expr::new_local(&mut self.locals, "earlier".to_owned(), &expr.ty);
                (std::mem::replace(expr, variable.clone()), variable)
            }
        }
    }

    /// Code for `resume expr stack` in which each recursive call is a tail call.
    fn converted(&mut self, mut expr: Expr, stack: Expr) -> Option<Expr> {
        let answer = self.answer.clone();
        if !self.recurses(&expr) {
            let resume = self.stack_for(&expr.ty).resume;
            return Some(Expr::call(
                resume,
                [&self.fixed[..], &[expr, stack]].concat(),
                answer,
            ));
        }
        if self.first_to_wait_for(&expr).is_some() {
            let (first, variable) = self.extract(&mut expr);
            let stack = self.pushed(expr, &variable, stack)?;
            return self.converted(first, stack);
        }
        match expr.kind {
            ExprKind::Call(func, mut args) => {
                args.push(stack);
                let position = self.cycle.iter().position(|&it| it == func)?;
                Some(Expr::call(self.loops[position], args, answer))
            }
            ExprKind::Prim(prim, sides) => {
                let [left, right] = sides.try_into().ok()?;
                let choice = match prim {
                    Prim::And => Expr::conditional(left, right, Expr::truth(false)),
                    _ => Expr::conditional(left, Expr::truth(true), right),
                };
                self.converted(choice, stack)
            }
            ExprKind::Match(subject, mut arms) => {
                for arm in &mut arms {
                    (!arm.guard.iter().any(|guard| self.recurses(guard))).then_some(())?;
                    arm.body = self.converted(arm.body.clone(), stack.clone())?;
                }
                Some(Expr::matching(*subject, arms))
            }
            _ => None,
        }
    }

    /// `stack` under a frame that waits for `variable`, and then works out `rest`.
    fn pushed(&mut self, rest: Expr, variable: &Expr, stack: Expr) -> Option<Expr> {
        let mut saved = free_variables(&rest);
        saved.retain(|it| it != variable && !self.fixed.contains(it));
        self.frames.push(saved.clone());
        let below = Expr::new_local(&mut self.locals, "below".to_owned(), &stack.ty);
        let fields = saved.iter().chain([&below]).cloned().collect();
        let name = format!("Frame{}", self.frames.len());
        let mut frame = (self.new_ctor(&variable.ty, &name, fields))
            .unwrap_or_else(|| cons(packed(saved), below.clone()));
        let position = self.stack_for(&variable.ty).arms.len();
        let mut body = self.converted(rest, below.clone())?;
        let own = self.stack_for(&variable.ty);
        substitute(&mut body, variable, &own.value);
        own.arms
            .insert(position, Arm::new(as_pattern(&frame), body));
        substitute(&mut frame, &below, &stack);
        Some(frame)
    }
}
