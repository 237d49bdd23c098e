//! Tupling by unfolding: the functions that walk the same data become one for each of its types, which
//! gives all their results, as in Chin's method. The types may be nested or mutually recursive.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Program, function, packed, substitute, unwritten};
use crate::lang::{
    Arm, CtorId, Definitions, Expr, ExprKind, FuncId, Local, Pattern, Ty, Var, name_for,
};
use crate::synth::helpers::references::{binding, declare};

const MAX_RESULTS: usize = 5;
/// Of calls on the whole value, one inside the other.
const MAX_UNFOLDINGS: u32 = 6;

/// The way from a value to a part of it: constructors, and the fields that are taken.
type Path = Vec<(CtorId, usize)>;

/// A call whose unwritten argument is a part of the value. Where the value has no such part, the
/// result is never used.
#[derive(Clone, PartialEq)]
struct Measure {
    call: Expr,
    path: Path,
}

/// One arm of a new function.
struct Case {
    ctor: CtorId,
    whole: Expr,
    fields: Vec<Expr>,
    /// The variables for the results on the fields, by the positions of field and measure.
    known: IndexMap<(usize, usize), Expr>,
    /// One for each measure.
    results: Vec<Expr>,
}

/// All the new functions share one frame.
struct Tupler<'p, 'a> {
    program: &'p Program<'a>,
    locals: Vec<Local>,
    /// The variables that have the same value in all the calls.
    fixed: Vec<Expr>,
    measures: IndexMap<Ty, Vec<Measure>>,
    paths: FxHashMap<Var, Path>,
}

/// Any value of the type.
fn filler(defs: &Definitions, ty: &Ty) -> Option<Expr> {
    if ty.is_int() {
        return Some(Expr::integer(0));
    }
    let mut variants = defs.variants(ty).into_iter();
    let (ctor, fields) = variants.find(|(ctor, fields)| fields.is_empty() || ctor.is_product())?;
    let fields = fields.iter().map(|field| filler(defs, field));
    Some(Expr::new(
        ExprKind::Ctor(ctor, fields.collect::<Option<_>>()?),
        ty.clone(),
    ))
}

fn applied(call: &Expr, subject: &Expr) -> Vec<Expr> {
    let argument = |arg: &Expr| {
        if arg.kind == ExprKind::Unwritten {
            subject
        } else {
            arg
        }
        .clone()
    };
    call.children().into_iter().map(argument).collect()
}

fn unpacking(mut patterns: Vec<Pattern>) -> Pattern {
    match patterns.len() {
        1 => patterns.remove(0),
        _ => Pattern::Ctor(CtorId::TUPLE, patterns),
    }
}

/// For each way in which `pattern` takes the value of a case: the patterns for its fields, and the
/// variables that name all of it.
fn alternatives(pattern: &Pattern, case: &Case) -> Vec<(Vec<Pattern>, Vec<Var>)> {
    match pattern {
        Pattern::Any => vec![(vec![Pattern::Any; case.fields.len()], Vec::new())],
        Pattern::Bind(var, inner) => {
            let mut found = alternatives(inner, case);
            found.iter_mut().for_each(|it| it.1.push(*var));
            found
        }
        Pattern::Or(options) => options
            .iter()
            .flat_map(|it| alternatives(it, case))
            .collect(),
        Pattern::Ctor(ctor, fields) if *ctor == case.ctor => vec![(fields.clone(), Vec::new())],
        Pattern::Ctor(..) | Pattern::Int(_) => Vec::new(),
    }
}

/// A match on the value of a case, as one on those of its fields that are still tested.
fn specialised(arms: &[Arm], case: &Case) -> Option<Expr> {
    let mut rows: Vec<(Vec<Pattern>, Arm)> = Vec::new();
    'arms: for arm in arms {
        for (mut patterns, aliases) in alternatives(&arm.pattern, case) {
            let mut arm = arm.clone();
            let mut names: Vec<(Var, &Expr)> =
                aliases.iter().map(|&it| (it, &case.whole)).collect();
            for (pattern, field) in patterns.iter_mut().zip(&case.fields) {
                while let Pattern::Bind(var, inner) = pattern.clone() {
                    names.push((var, field));
                    *pattern = *inner;
                }
            }
            for (var, value) in names {
                for code in arm.guard.iter_mut().chain([&mut arm.body]) {
                    substitute(code, &Expr::var(var, value.ty.clone()), value);
                }
            }
            let is_last = arm.guard.is_none() && patterns.iter().all(Pattern::is_irrefutable);
            rows.push((patterns, arm));
            if is_last {
                break 'arms;
            }
        }
    }
    let mut tested: Vec<usize> = (0..case.fields.len()).collect();
    tested.retain(|&field| rows.iter().any(|row| row.0[field] != Pattern::Any));
    if tested.is_empty() {
        let mut arms = rows.into_iter().map(|row| row.1).rev();
        let last = arms.next().filter(|arm| arm.guard.is_none())?.body;
        return arms.try_fold(last, |rest, arm| {
            Some(Expr::conditional(arm.guard?, arm.body, rest))
        });
    }
    let subject = packed(
        tested
            .iter()
            .map(|&field| case.fields[field].clone())
            .collect(),
    );
    let arm = |(patterns, arm): (Vec<Pattern>, Arm)| Arm {
        pattern: unpacking(
            tested
                .iter()
                .map(|&field| patterns[field].clone())
                .collect(),
        ),
        ..arm
    };
    Some(Expr::matching(subject, rows.into_iter().map(arm).collect()))
}

impl<'a> Program<'a> {
    /// `None` unless the entry makes a call that walks some data more than once.
    pub(super) fn tupled(&self) -> Option<Program<'a>> {
        let mut calls = Vec::new();
        self.entry.body.visit(&mut |expr| {
            calls.extend(
                expr.callee()
                    .filter(|it| self.own.contains_key(it))
                    .map(|_| expr),
            );
        });
        let positions = |call: &'_ Expr| 0..call.children().len();
        let mut choices = calls
            .iter()
            .flat_map(|&call| positions(call).map(move |at| (call, at)));
        choices.find_map(|(call, position)| self.tupled_on(call, position))
    }

    fn tupled_on(&self, call: &Expr, position: usize) -> Option<Program<'a>> {
        let subject = call.children()[position];
        self.defs.is_recursive(&subject.ty).then_some(())?;
        let mut locals = Vec::new();
        let mut args = super::parameters(&self.defs[call.callee()?], &mut locals);
        let mut fixed = args.clone();
        fixed.remove(position);
        args[position] = unwritten(&subject.ty);
        let first = Measure {
            call: Expr::call(call.callee()?, args, call.ty.clone()),
            path: Path::new(),
        };
        let mut tupler = Tupler {
            program: self,
            locals,
            fixed,
            measures: IndexMap::from([(subject.ty.clone(), vec![first])]),
            paths: FxHashMap::default(),
        };
        let cases = tupler.close()?;
        tupler.measures.values().find(|it| it.len() > 1)?;
        let (mut program, whole) = tupler.written(cases)?;
        let mut args: Vec<Expr> = call.children().into_iter().cloned().collect();
        args[position..].rotate_left(1);
        let all = Expr::call(whole, args, program.defs[whole].body.ty.clone());
        let mut locals = program.entry.locals.to_vec();
        let result = declare(&mut locals, &["result"], &call.ty);
        let mut patterns = vec![Pattern::Any; tupler.measures[0].len()];
        patterns[0] = binding(&result);
        let first = Expr::binding(unpacking(patterns), all, result);
        program.entry.locals = locals.into();
        program.entry.body.rewrite(&mut |expr| {
            if expr == call {
                *expr = first.clone();
            }
        });
        program.reasons.push(format!(
            "Several functions walk the same data, so `{}` gives all their results at once.",
            program.defs[whole].name
        ));
        Some(program)
    }
}

impl Tupler<'_, '_> {
    /// Works out each measure in each case, and so each that this needs of the fields.
    fn close(&mut self) -> Option<Vec<Vec<Case>>> {
        let mut cases: Vec<Vec<Case>> = Vec::new();
        loop {
            while let Some(ty) = self.measures.keys().nth(cases.len()).cloned() {
                cases.push(self.cases_of(&ty));
            }
            let types = cases.iter_mut().enumerate();
            let mut all = types.flat_map(|(ty, cases)| cases.iter_mut().map(move |it| (ty, it)));
            let next = all.find_map(|(ty, case)| {
                Some((self.measures[ty].get(case.results.len())?.clone(), case))
            });
            let Some((Measure { call, path }, case)) = next else {
                return Some(cases);
            };
            let result = self.measured(call, &path, case, 0)?;
            case.results.push(result);
        }
    }

    fn cases_of(&mut self, ty: &Ty) -> Vec<Case> {
        let defs = &self.program.defs;
        let fixed = self.fixed.iter().filter_map(Expr::as_var);
        let fixed: Vec<String> = fixed
            .map(|var| self.locals[var.index()].name.clone())
            .collect();
        let mut variable = |ty: &Ty, path: Path, taken: &mut Vec<String>| {
            taken.push(name_for(defs, ty, |name| taken.iter().any(|it| it == name)));
            let variable = Expr::new_local(&mut self.locals, taken[taken.len() - 1].clone(), ty);
            self.paths.extend(variable.as_var().map(|var| (var, path)));
            variable
        };
        let mut taken = fixed;
        let whole = variable(ty, Path::new(), &mut taken);
        let case = |(ctor, types): (CtorId, Vec<Ty>)| {
            let mut taken = taken.clone();
            let fields = types.iter().enumerate();
            Case {
                ctor,
                whole: whole.clone(),
                fields: fields
                    .map(|(at, ty)| variable(ty, vec![(ctor, at)], &mut taken))
                    .collect(),
                known: IndexMap::new(),
                results: Vec::new(),
            }
        };
        defs.variants(ty).into_iter().map(case).collect()
    }

    /// The result of a call on a part of the value of a case.
    fn measured(
        &mut self,
        call: Expr,
        path: &[(CtorId, usize)],
        case: &mut Case,
        depth: u32,
    ) -> Option<Expr> {
        let defs = &self.program.defs;
        let callee = &defs[call.callee()?];
        match path {
            [] if depth < MAX_UNFOLDINGS => {
                let body = callee.inlined(applied(&call, &case.whole), &mut self.locals);
                self.folded(&body, case, depth + 1)
            }
            [] => None,
            [(ctor, _), ..] if *ctor != case.ctor => filler(defs, &call.ty),
            &[(_, field), ref rest @ ..] => {
                let measures = self
                    .measures
                    .entry(case.fields[field].ty.clone())
                    .or_default();
                let (ty, path) = (call.ty.clone(), rest.to_vec());
                let measure = Measure { call, path };
                if !measures.contains(&measure) {
                    measures.push(measure.clone());
                }
                let position = measures.iter().position(|it| *it == measure)?;
                let own = case.fields[field]
                    .as_var()
                    .map(|var| &self.locals[var.index()].name)?;
                let is_whole = callee.name == self.program.entry.name;
                let name = format!("{}_{own}", if is_whole { "result" } else { &callee.name });
                let variable = || declare(&mut self.locals, &[&name], &ty);
                let known = case.known.entry((field, position));
                (position < MAX_RESULTS).then(|| known.or_insert_with(variable).clone())
            }
        }
    }

    /// Where an expression is in the value, if it is a variable or puts such a part together again.
    fn path_of(&self, expr: &Expr) -> Option<Path> {
        let ExprKind::Ctor(ctor, fields) = &expr.kind else {
            return self.paths.get(&expr.as_var()?).cloned();
        };
        let mut path = self.path_of(fields.first()?)?;
        path.pop()?;
        let is_in_place =
            |(at, field)| self.path_of(field) == Some([&path[..], &[(*ctor, at)]].concat());
        fields.iter().enumerate().all(is_in_place).then_some(path)
    }

    fn locate(&mut self, pattern: &Pattern, path: &[(CtorId, usize)]) {
        if let Pattern::Bind(var, _) = pattern {
            self.paths.insert(*var, path.to_vec());
        }
        for (at, inner) in pattern.children().iter().enumerate() {
            match pattern {
                Pattern::Ctor(ctor, _) => self.locate(inner, &[path, &[(*ctor, at)]].concat()),
                _ => self.locate(inner, path),
            }
        }
    }

    /// `expr` with a known result in the place of each call on a part of the value.
    fn folded(&mut self, expr: &Expr, case: &mut Case, depth: u32) -> Option<Expr> {
        match &expr.kind {
            ExprKind::Match(subject, arms) if **subject == case.whole => {
                return self.folded(&specialised(arms, case)?, case, depth);
            }
            ExprKind::Match(subject, arms) => {
                for arm in arms {
                    let pairs = match &arm.pattern {
                        Pattern::Ctor(CtorId::TUPLE, items) if subject.is_ctor(CtorId::TUPLE) => {
                            items.iter().zip(subject.children()).collect()
                        }
                        pattern => vec![(pattern, &**subject)],
                    };
                    for (pattern, part) in pairs {
                        self.path_of(part)
                            .into_iter()
                            .for_each(|it| self.locate(pattern, &it));
                    }
                }
            }
            ExprKind::Call(func, args) if self.program.own.contains_key(func) => {
                let varies = |arg: &Expr| !self.fixed.contains(arg) && arg.as_literal().is_none();
                let varying: Vec<usize> = (0..args.len()).filter(|&at| varies(&args[at])).collect();
                if let [position] = varying[..]
                    && self.program.defs.is_recursive(&args[position].ty)
                    && let Some(path) = self.path_of(&args[position])
                {
                    let mut call = expr.clone();
                    *call.children_mut()[position] = unwritten(&args[position].ty);
                    return self.measured(call, &path, case, depth);
                }
            }
            _ => {}
        }
        expr.clone_with(|child| self.folded(child, case, depth).ok_or(()))
            .ok()
    }

    /// A measure of `subject`, in terms of the old functions.
    fn meaning(&mut self, call: &Expr, path: &[(CtorId, usize)], subject: &Expr) -> Option<Expr> {
        let Some((&(ctor, field), rest)) = path.split_first() else {
            let meaning = &self.program.own[&call.callee()?];
            return Some(meaning.inlined(applied(call, subject), &mut self.locals));
        };
        let defs = &self.program.defs;
        let types = defs.fields(ctor, &subject.ty);
        let part = Expr::new_local(&mut self.locals, "part".to_owned(), &types[field]);
        let mut patterns = vec![Pattern::Any; types.len()];
        patterns[field] = binding(&part);
        let mut arms = vec![Arm::new(
            Pattern::Ctor(ctor, patterns),
            self.meaning(call, rest, &part)?,
        )];
        if defs.ctors_of(&subject.ty).len() > 1 {
            arms.push(Arm::new(Pattern::Any, filler(defs, &call.ty)?));
        }
        Some(Expr::matching(subject.clone(), arms))
    }
}

impl<'a> Tupler<'_, 'a> {
    /// The program with a new function for each type, and the one for the first.
    fn written(&mut self, cases: Vec<Vec<Case>>) -> Option<(Program<'a>, FuncId)> {
        let mut program = self.program.clone();
        let with = |fixed: &[Expr], last: &Expr| [fixed, std::slice::from_ref(last)].concat();
        let mut funcs = Vec::new();
        for (measures, cases) in self.measures.clone().into_values().zip(&cases) {
            let whole = &cases.first()?.whole;
            let meanings = measures
                .iter()
                .map(|it| self.meaning(&it.call, &it.path, whole));
            let meaning = packed(meanings.collect::<Option<_>>()?);
            let name = format!("{}_and_more", program.defs[measures[0].call.callee()?].name);
            funcs.push(program.declare(function(
                &name,
                &with(&self.fixed, whole),
                &self.locals,
                meaning,
            )));
        }
        for (&func, cases) in funcs.iter().zip(cases) {
            let whole = cases.first()?.whole.clone();
            let mut arms = Vec::new();
            for case in cases {
                let mut body = packed(case.results);
                for (at, field) in case.fields.iter().enumerate().rev() {
                    if let Some((ty, _, measures)) = self.measures.get_full(&field.ty)
                        && case.known.keys().any(|key| key.0 == at)
                    {
                        let pattern = |it| case.known.get(&(at, it)).map_or(Pattern::Any, binding);
                        let pattern = unpacking((0..measures.len()).map(pattern).collect());
                        let result = program.defs[funcs[ty]].body.ty.clone();
                        let call = Expr::call(funcs[ty], with(&self.fixed, field), result);
                        body = Expr::binding(pattern, call, body);
                    }
                }
                let fields = case.fields.iter().map(binding).collect();
                arms.push(Arm::new(Pattern::Ctor(case.ctor, fields), body));
            }
            let params = with(&self.fixed, &whole);
            program.define(func, &params, &self.locals, Expr::matching(whole, arms));
        }
        Some((program, funcs[0]))
    }
}
