//! Code to borrow: each expression of the program and of its contract, as a function of the
//! variables in it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::{Mentions, Outline};
use crate::lang::{
    CtorId, Definitions, Expr, ExprKind, Func, FuncId, Origin, Substitution, Ty, Var,
};
use crate::spec::ClauseKind;

const MOST_PARAMETERS: usize = 5;
const LARGEST: usize = 60;
/// A template of up to this size also serves as the body of a `fun`.
const LARGEST_LAMBDA: usize = 9;
/// How many of the user's functions are tried for one of the contract's.
const COUNTERPARTS: usize = 2;

const OF_PROGRAM: u32 = 3;
const OF_CONTRACT: u32 = 4;
const AS_LAMBDA: u32 = 2;
/// For a function of the contract, whose definition the patch must repeat.
pub const COPIED_HELPER: u32 = 6;
/// A borrowed `match` mostly repeats one of the user's.
const BORROWED_MATCH: u32 = 5;
/// Borrowed code costs one more for each so many nodes.
pub const NODES_PER_COST: u32 = 8;

/// What borrowed code of this size adds to the cost of a patch, beyond what delays the search for it.
pub fn bulk(size: u32) -> u32 {
    size.saturating_sub(LARGEST_LAMBDA as u32) * 2 / 3
}

pub struct Template {
    /// Its first parameters are `fixed`.
    pub func: FuncId,
    /// What the local functions in it capture.
    pub fixed: Vec<Var>,
    /// The user's functions in it, which must be in scope.
    pub needs: Vec<FuncId>,
    pub cost: u32,
    pub bulk: u32,
}

/// What the sites of one program can all use.
pub struct Templates {
    /// Those of the outline, and a function for each template.
    pub defs: Definitions,
    pub all: Vec<Template>,
    /// The functions of the contract that a patch may copy.
    pub helpers: Vec<FuncId>,
    /// The library functions and operators that the program or the contract uses.
    pub library: Vec<FuncId>,
    /// Calling one of these would restate the contract.
    pub forbidden: Vec<FuncId>,
    /// The functions of the contract, rewritten to call the user's instead of each other.
    pub translations: Vec<Func>,
    shapes: FxHashSet<String>,
}

impl Templates {
    /// Unless it `borrows`, it has no templates, and tells only which functions may be used.
    pub fn new(outline: &Outline, borrows: bool) -> Templates {
        let Outline { defs, graph, .. } = outline;
        let posts = outline.formulas(&[ClauseKind::Post]);
        let used = graph.reachable(posts.clone());
        let called: Vec<FuncId> = (posts.iter().flat_map(|&post| defs.callees(post).to_vec()))
            .filter(|&func| {
                defs[func].origin == Origin::User || outline.own_claims().is_restated_by(func)
            })
            .collect();
        let reaches =
            |func, wanted: &dyn Fn(&FuncId) -> bool| graph.reachable([func]).iter().any(wanted);
        let is_logical = |&func: &FuncId| {
            matches!(defs[func].origin, Origin::User | Origin::Lambda { .. })
                && !outline.is_code(func)
                && !outline.callable.contains(&func)
        };
        let logical: Vec<FuncId> = used.iter().copied().filter(is_logical).collect();
        let (forbidden, helpers): (Vec<FuncId>, Vec<FuncId>) = (logical.iter())
            .filter(|&&func| defs[func].origin == Origin::User)
            .partition(|&&func| {
                reaches(func, &|it| {
                    called.contains(it) || defs[*it].has_quantifier()
                })
            });
        let code = outline.sites.iter().filter_map(|site| site.expr.callee());
        // The library function that a result must equal would restate the contract too.
        let reference = outline
            .own_claims()
            .reference()
            .and_then(|func| func.body.callee());
        let restating =
            Vec::from_iter(reference.filter(|&func| !code.clone().any(|it| it == func)));
        let of_contract = logical.iter().flat_map(|&func| defs.callees(func).to_vec());
        let mut library: Vec<FuncId> = code.chain(of_contract).collect();
        library.retain(|&func| matches!(defs[func].origin, Origin::Library | Origin::Operator(_)));
        library.sort();
        library.dedup();
        let mut templates = Templates {
            defs: defs.clone(),
            all: Vec::new(),
            helpers,
            library,
            forbidden: [forbidden, called, restating].concat(),
            translations: Vec::new(),
            shapes: FxHashSet::default(),
        };
        if !borrows {
            return templates;
        }
        for site in outline.sites.iter().filter(|site| site.is_written) {
            templates.add(outline, &defs[site.func], &site.expr, OF_PROGRAM);
        }
        for choice in 0..COUNTERPARTS {
            templates.add_contract(outline, &logical, choice);
        }
        templates
    }

    fn add_contract(&mut self, outline: &Outline, logical: &[FuncId], choice: usize) {
        let mut counterparts = FxHashMap::default();
        for &func in logical {
            let mut options = counterparts_of(outline, func);
            // A helper of the contract's is more likely to be a helper of the user's.
            if !outline.own_claims().is_restated_by(func)
                && outline.own_claims().reference().is_some()
            {
                options.sort_by_key(|&own| own == outline.own_claims().target);
            }
            counterparts.extend(
                options
                    .get(choice)
                    .or(options.last())
                    .map(|&own| (func, own)),
            );
        }
        let reference = outline.own_claims().reference().map(|func| func.body);
        // Callees come first, so a `fun` is translated before the code around it.
        for &id in logical {
            let mut func = outline.defs[id].clone();
            func.body
                .rewrite(&mut |expr| translate(expr, &self.defs, &counterparts));
            if matches!(func.origin, Origin::Lambda { .. }) && func.body != outline.defs[id].body {
                counterparts.insert(id, self.defs.add_func(func.clone()));
            }
            func.body.visit(&mut |expr| {
                if Some(expr) != reference.as_ref() {
                    self.add(outline, &func, expr, OF_CONTRACT)
                }
            });
            self.translations.push(func);
        }
    }

    /// What using `expr` elsewhere costs extra, and the user's functions that it needs there. `None`
    /// if it may not be used.
    pub fn terms_of_use(&self, outline: &Outline, expr: &Expr) -> Option<(u32, Mentions)> {
        let is_barred = |part: &Expr| {
            matches!(part.kind, ExprKind::Quantified(..))
                || (part.callee()).is_some_and(|func| self.is_forbidden(outline, func))
        };
        let mut mentions = outline.mentions(&self.defs, expr);
        let is_barred = expr.contains(&is_barred)
            || (mentions.functions.iter()).any(|&func| self.is_forbidden(outline, func));
        let copies = (mentions.functions.iter()).any(|func| self.helpers.contains(func));
        mentions
            .functions
            .retain(|func| !self.helpers.contains(func));
        (!is_barred).then_some((if copies { COPIED_HELPER } else { 0 }, mentions))
    }

    pub fn is_forbidden(&self, outline: &Outline, func: FuncId) -> bool {
        let is_restated = || outline.own_claims().is_restated_by(func);
        self.forbidden.contains(&func) && (!outline.callable.contains(&func) || is_restated())
    }

    fn add(&mut self, outline: &Outline, donor: &Func, expr: &Expr, cost: u32) {
        let Some((surcharge, mentions)) = self.terms_of_use(outline, expr) else {
            return;
        };
        let captured = mentions.functions.iter().flat_map(|&f| outline.captures(f));
        let mut fixed: Vec<Var> = captured.copied().collect();
        fixed.sort_by_key(|var| var.0);
        fixed.dedup();
        let mut params = mentions.variables;
        params.retain(|var| !fixed.contains(var));
        let mut shape = format!("{fixed:?}");
        let size = describe(outline, &self.defs, expr, &mut params.clone(), &mut shape);
        shape += &format!("{:?}", expr.ty.at_int());
        if !(2..=LARGEST).contains(&size)
            || params.len() > MOST_PARAMETERS
            || !self.shapes.insert(shape)
        {
            return;
        }
        let has_match = expr.contains(&|part| {
            matches!(&part.kind, ExprKind::Match(_, arms) if arms.len() > 1)
                && part.as_conditional().is_none()
        });
        let mut add = |origin, params: &[Var], cost| {
            let func = self.defs.add_func(Func {
                params: [&fixed, params].concat(),
                locals: donor.locals.clone(),
                ..Func::new("a template", origin, 0, Vec::new(), expr.clone())
            });
            self.all.push(Template {
                func,
                fixed: fixed.clone(),
                needs: mentions.functions.clone(),
                cost: cost + surcharge + size as u32 / NODES_PER_COST,
                bulk: bulk(size as u32) + BORROWED_MATCH * u32::from(has_match),
            });
        };
        // One operation on distinct variables is a production already.
        if size > params.len() + 1 {
            // Each argument costs at least as much as a variable, though it has few choices.
            let discount = params.len().saturating_sub(2).min(2) as u32;
            add(Origin::User, &params, cost - discount);
        }
        if size <= LARGEST_LAMBDA && !expr.ty.is_function() {
            for position in 0..params.len() {
                let mut reordered = params.clone();
                reordered[position..].rotate_left(1);
                let captures = fixed.len() + params.len() - 1;
                add(Origin::Lambda { captures }, &reordered, AS_LAMBDA + 1);
            }
        }
    }
}

/// The user's top-level functions that have the type of one of the contract's, or take its
/// parameters as a tuple. The target comes first.
fn counterparts_of(outline: &Outline, logical: FuncId) -> Vec<FuncId> {
    let defs = &outline.defs;
    let wanted = uncurried(&defs[logical]);
    let fits = |&own: &FuncId| {
        let ty = uncurried(&defs[own]);
        defs[logical].origin == Origin::User
            && (ty.match_onto(&wanted, &mut Substitution::default())
                || wanted.match_onto(&ty, &mut Substitution::default()))
    };
    let target = outline.own_claims().target;
    let mut owners = outline.graph.reachable([target]);
    owners.retain(|&func| outline.sites.iter().any(|site| site.text.owner == func));
    owners.into_iter().rev().filter(fits).collect()
}

fn uncurried(func: &Func) -> Ty {
    let params = match func.param_types() {
        params if params.len() == 1 => params,
        params => vec![Ty::tuple(params)],
    };
    Ty::function(&params, func.body.ty.clone())
}

/// Makes a call or a closure one of the counterpart, where its arguments allow that.
fn translate(expr: &mut Expr, defs: &Definitions, counterparts: &FxHashMap<FuncId, FuncId>) {
    let is_call = matches!(expr.kind, ExprKind::Call(..));
    let (ExprKind::Call(func, args) | ExprKind::Closure(func, args)) = &mut expr.kind else {
        return;
    };
    let Some(&own) = counterparts.get(func) else {
        return;
    };
    let arity = defs[own].params.len();
    match args.first().map(|arg| arg.kind.clone()) {
        _ if arity == defs[*func].params.len() => {}
        _ if is_call && arity == 1 => *args = vec![Expr::tuple(args.clone())],
        Some(ExprKind::Ctor(CtorId::TUPLE, items)) if is_call && args.len() == 1 => *args = items,
        _ => return,
    }
    *func = own;
}

/// Appends a text that is the same for expressions that differ only in their variables. Gives the
/// number of nodes.
fn describe(
    outline: &Outline,
    defs: &Definitions,
    expr: &Expr,
    variables: &mut Vec<Var>,
    text: &mut String,
) -> usize {
    if let Some(literal) = expr.as_literal() {
        *text += &format!("{literal};");
        return 1;
    }
    let (mut size, mut implicit) = (1, 0);
    let head = match &expr.kind {
        ExprKind::Var(var) => format!("{:?}", variables.iter().position(|known| known == var)),
        ExprKind::Call(func, _) | ExprKind::Closure(func, _) => {
            implicit = outline.captures(*func).len();
            if let Origin::Lambda { captures } = defs[*func].origin {
                implicit = captures;
                variables.extend(&defs[*func].params[captures..]);
                size += describe(outline, defs, &defs[*func].body, variables, text);
                "fun".to_owned()
            } else {
                format!("{func:?}")
            }
        }
        ExprKind::Match(_, arms) => {
            variables.extend(arms.iter().flat_map(|arm| arm.pattern.vars()));
            format!(
                "{:?}",
                arms.iter().map(|arm| &arm.pattern).collect::<Vec<_>>()
            )
        }
        ExprKind::Ctor(ctor, _) => format!("{ctor:?}"),
        ExprKind::Field(_, _, index) => format!(".{index}"),
        ExprKind::Prim(prim, _) => prim.symbol().to_owned(),
        ExprKind::Int(_) | ExprKind::Apply(..) | ExprKind::Quantified(..) | ExprKind::Unwritten => {
            String::new()
        }
    };
    *text += &head;
    text.push('(');
    for child in expr.children().into_iter().skip(implicit) {
        size += describe(outline, defs, child, variables, text);
    }
    text.push(')');
    size
}
