//! A draft's code, with the place in it of each expression that its author wrote.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lang::{
    CallGraph, Definitions, Expr, ExprKind, Func, FuncId, Local, Origin, Span, Substitution, Ty,
    Var,
};
use crate::mend::Draft;
use crate::mend::instance::instance_in_use;
use crate::spec::{ClauseKind, Problem};
use crate::syntax::survey::{self, Scope, unmark};
use crate::syntax::{MlFile, words};

/// What an edit costs extra in a function that the claim's own function never calls, and in one
/// that has a contract of its own.
const OFF_THE_PATH: u32 = 6;
const UNDER_CONTRACT: u32 = 4;
const MOST_ASSIGNMENTS: usize = 12;

pub struct Site {
    pub text: survey::Site,
    /// The function that holds it, which may be local, and the children that lead to it.
    pub func: FuncId,
    pub path: Vec<usize>,
    pub expr: Expr,
    /// Whether its span holds just its own text.
    pub is_written: bool,
    /// Whether it is the body of a function, an arm, a branch or a `let`.
    pub is_branch: bool,
    /// How many sites it consists of.
    pub size: u32,
}

impl Site {
    pub fn scope(&self) -> &Scope {
        &self.text.scope
    }

    /// All the variables that have a value here.
    pub fn frame(&self) -> Vec<Var> {
        self.scope().variables.iter().map(|it| it.var).collect()
    }

    pub fn holds(&self, other: &Site) -> bool {
        contains(self.text.span, other.text.span)
    }
}

pub fn contains(outer: Span, inner: Span) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

/// The variables and the user's functions that some code names and does not bind.
#[derive(Default)]
pub struct Mentions {
    pub variables: Vec<Var>,
    pub functions: Vec<FuncId>,
    bound: Vec<Var>,
}

pub struct Outline {
    pub defs: Definitions,
    pub sites: Vec<Site>,
    pub graph: CallGraph,
    /// The claim that is being repaired.
    pub unit: usize,
    /// Only its clauses are of use: its definitions still have their marks.
    file: MlFile,
    /// The functions in some scope that the file has when it is compiled.
    pub callable: FxHashSet<FuncId>,
    captures: FxHashMap<FuncId, Vec<Var>>,
    /// For each function with a site, those that it can call, itself included.
    reach: FxHashMap<FuncId, Vec<FuncId>>,
}

impl Outline {
    pub fn new(draft: &Draft, unit: usize) -> Option<Outline> {
        let file = draft.marked()?;
        let problem = file.units.get(unit)?.problem.as_ref().ok()?;
        let mut defs = Definitions::clone(&problem.defs);
        let mut sites = Vec::new();
        for id in (0..defs.funcs.len() as u32).map(FuncId) {
            if matches!(defs[id].origin, Origin::User | Origin::Lambda { .. }) {
                let mut func = defs[id].clone();
                let mut found = Vec::new();
                remove_marks(&mut func.body, &mut Vec::new(), &mut found);
                let site = |(index, path)| locate(file.survey.sites.get(index)?, id, &func, path);
                sites.extend(found.into_iter().filter_map(site));
                defs.replace_func(id, func);
            }
        }
        sites.retain(|site| site.text.span.file == draft.text.file);
        let graph = CallGraph::new(&defs);
        // A function and its twin have the same sites. Those that the claim runs come first, and count.
        let roots = problem.clauses.iter().map(|clause| clause.formula);
        let used = graph.reachable(roots.chain([problem.target]));
        sites.sort_by_key(|site| !used.contains(&site.func));
        measure(&mut sites, &words(&draft.text));
        let functions = sites.iter().flat_map(|site| &site.scope().functions);
        let callable: FxHashSet<FuncId> = functions.clone().map(|function| function.func).collect();
        let local = functions.filter(|function| !function.captures.is_empty());
        let code: FxHashSet<FuncId> = sites.iter().map(|site| site.func).collect();
        Some(Outline {
            callable: callable
                .into_iter()
                .filter(|&func| draft.can_call(func))
                .collect(),
            reach: code
                .into_iter()
                .map(|it| (it, graph.reachable([it])))
                .collect(),
            captures: local.map(|it| (it.func, it.captures.clone())).collect(),
            graph,
            defs,
            sites,
            unit,
            file,
        })
    }

    /// Its clauses and its target. The definitions to run them with are [`Outline::defs`].
    pub fn claims(&self, unit: usize) -> Option<&Problem> {
        self.file.units.get(unit)?.problem.as_ref().ok()
    }

    pub fn own_claims(&self) -> &Problem {
        self.claims(self.unit).unwrap_or(&self.file.loaded.problem)
    }

    /// The formulas of the claim's clauses of these kinds.
    pub fn formulas(&self, kinds: &[ClauseKind]) -> Vec<FuncId> {
        let clauses = self.own_claims().clauses.iter();
        let wanted = clauses.filter(|clause| kinds.contains(&clause.kind));
        wanted.map(|clause| clause.formula).collect()
    }

    pub fn captures(&self, func: FuncId) -> &[Var] {
        self.captures.get(&func).map_or(&[], Vec::as_slice)
    }

    /// Whether the function stands in the draft, and not in a contract, a spec or the library.
    pub fn is_code(&self, func: FuncId) -> bool {
        self.reach.contains_key(&func)
    }

    pub fn reaches(&self, caller: FuncId, callee: FuncId) -> bool {
        (self.reach.get(&caller)).is_some_and(|reach| reach.contains(&callee))
    }

    /// The sites that may change, each with what that costs extra. While the claim runs into holes,
    /// only they may. A helper that the contract uses too is part of the contract.
    pub fn editable(&self) -> Vec<(usize, u32)> {
        let target = self.own_claims().target;
        let tests = self.formulas(&[ClauseKind::Example, ClauseKind::Property]);
        let subject = self.defs[target].twin_of.unwrap_or(target);
        let own = self.graph.reachable([target]);
        let run = self.graph.reachable(tests.into_iter().chain([target]));
        let contract = self.formulas(&[ClauseKind::Pre, ClauseKind::Post]);
        let of_contract = self.graph.reachable(contract);
        let is_spec = |func| of_contract.contains(&func) && !of_contract.contains(&target);
        let in_use = |site: &&Site| site.is_written && run.contains(&site.func);
        let has_holes = self.sites.iter().filter(in_use).any(|it| it.text.is_hole);
        let surcharge = |site: &Site| match site.text.owner {
            _ if !in_use(&site) || site.text.is_hole != has_holes => None,
            _ if has_holes => Some(0),
            owner if is_spec(owner) => None,
            owner if !own.contains(&site.func) => {
                (!self.defs[owner].params.is_empty()).then_some(OFF_THE_PATH)
            }
            owner if owner != subject && self.defs[owner].has_contract => Some(UNDER_CONTRACT),
            _ => Some(0),
        };
        let sites = self.sites.iter().enumerate();
        sites
            .filter_map(|(index, site)| Some((index, surcharge(site)?)))
            .collect()
    }

    /// The types that the claim gives to the type variables of the code around a site.
    pub fn instance(&self, site: &Site) -> Substitution {
        let mut roots = self.formulas(&[ClauseKind::Example, ClauseKind::Property]);
        roots.push(self.own_claims().target);
        let mut types = Substitution::default();
        for func in [site.text.owner, site.func] {
            let used = instance_in_use(&self.defs, func, roots.iter().copied());
            types.extend(used.unwrap_or_default());
        }
        types
    }

    pub fn type_of(&self, site: &Site, var: Var) -> &Ty {
        &self.defs[site.func].local(var).ty
    }

    pub fn variable(&self, site: &Site, var: Var) -> Expr {
        Expr::var(var, self.type_of(site, var).clone())
    }

    /// Some ways to give each of `wanted` a visible variable of its type, each a different one. Those
    /// that keep a name come first.
    pub fn assignments<'l>(
        &self,
        site: &Site,
        wanted: impl Iterator<Item = &'l Local>,
        types: &Substitution,
    ) -> Vec<Vec<Expr>> {
        let mut choices: Vec<Vec<Expr>> = vec![Vec::new()];
        for local in wanted {
            let visible = site.scope().variables.iter().filter(|it| !it.is_hidden);
            let mut options: Vec<_> = visible
                .filter(|it| {
                    local
                        .ty
                        .match_onto(self.type_of(site, it.var), &mut types.clone())
                })
                .collect();
            options.sort_by_key(|it| it.name != local.name);
            let longer = choices.iter().flat_map(|chosen| {
                let all = options.iter().map(|it| self.variable(site, it.var));
                all.filter(|it| !chosen.contains(it))
                    .map(|it| [chosen.clone(), vec![it]].concat())
            });
            choices = longer.take(MOST_ASSIGNMENTS).collect();
        }
        choices
    }

    pub fn mentions(&self, defs: &Definitions, expr: &Expr) -> Mentions {
        let mut mentions = Mentions::default();
        self.collect(defs, expr, &mut mentions);
        mentions
    }

    fn collect(&self, defs: &Definitions, expr: &Expr, found: &mut Mentions) {
        if let Some(var) = expr.as_var()
            && !found.bound.contains(&var)
            && !found.variables.contains(&var)
        {
            found.variables.push(var);
        }
        if let ExprKind::Match(_, arms) = &expr.kind {
            let binders = arms.iter().flat_map(|arm| arm.pattern.vars());
            found.bound.extend(binders);
        }
        let implicit = expr.callee().map_or(0, |func| match defs[func].origin {
            Origin::Lambda { captures } => {
                found.bound.extend(&defs[func].params[captures..]);
                self.collect(defs, &defs[func].body, found);
                captures
            }
            Origin::User => {
                found.functions.push(func);
                self.captures(func).len()
            }
            Origin::Library | Origin::Operator(_) => 0,
        });
        for child in expr.children().into_iter().skip(implicit) {
            self.collect(defs, child, found);
        }
    }
}

/// Appends the number and the path of each mark. Of several on one expression, the innermost counts.
fn remove_marks(expr: &mut Expr, path: &mut Vec<usize>, found: &mut Vec<(usize, Vec<usize>)>) {
    let innermost = std::iter::from_fn(|| unmark(expr)).last();
    found.extend(innermost.map(|index| (index, path.clone())));
    let is_message = expr.is_raising();
    let known = found.len();
    for (position, child) in expr.children_mut().into_iter().enumerate() {
        path.push(position);
        remove_marks(child, path, found);
        path.pop();
    }
    if is_message {
        found.truncate(known);
    }
}

fn locate(text: &survey::Site, id: FuncId, func: &Func, path: Vec<usize>) -> Option<Site> {
    let (mut expr, mut is_branch) = (&func.body, true);
    for &position in &path {
        let child = *expr.children().get(position)?;
        is_branch = matches!(&expr.kind, ExprKind::Match(_, arms)
            if arms.iter().any(|arm| std::ptr::eq(&arm.body, child)));
        expr = child;
    }
    Some(Site {
        text: text.clone(),
        func: id,
        path,
        expr: expr.clone(),
        is_written: !text.is_generated,
        is_branch,
        size: 1,
    })
}

/// Sets the sizes, and finds the sites that have no text of their own: the tails of `[a; b]`, the
/// zero in `-x` and the unit of an `if` without `else`.
fn measure(sites: &mut [Site], words: &[(&str, Span)]) {
    let mut spans = FxHashSet::default();
    for site in sites.iter_mut().filter(|site| site.is_written) {
        let span = site.text.span;
        let first = words.partition_point(|(_, word)| word.start < span.start);
        let own = words[first..].iter().take_while(|it| it.1.end <= span.end);
        let own: Vec<&str> = own.map(|&(word, _)| word).collect();
        let count = |bracket| own.iter().filter(|&&word| word == bracket).count();
        site.is_written = count("[") == count("]")
            && !matches!(own[..], [] | ["-" | "+" | "if"])
            && spans.insert((span.start, span.end));
    }
    let spans: Vec<Span> = sites.iter().map(|site| site.text.span).collect();
    for site in sites {
        let inner = spans.iter().filter(|&&it| contains(site.text.span, it));
        site.size = inner.count() as u32;
    }
}

/// The expression at the end of `path`.
pub fn at_path<'e>(expr: &'e mut Expr, path: &[usize]) -> &'e mut Expr {
    let child = |expr: &'e mut Expr, &position| expr.children_mut().swap_remove(position);
    path.iter().fold(expr, child)
}
