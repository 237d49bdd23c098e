//! What the code for one site is made of, and what each part costs. The author's own code is cheap,
//! and the nearer to the site the cheaper.

use indexmap::IndexSet;

use super::outline::{Outline, Site};
use super::production::{Operation, Production};
use super::templates::{COPIED_HELPER, NODES_PER_COST, Templates, bulk};
use super::variants::variants;
use crate::lang::{
    CtorId, DataKind, Expr, ExprKind, FuncId, Literal, Origin, Prim, Substitution, Ty, TyVar, Var,
};
use crate::spec::ClauseKind;

/// The site's own code, or an operand of it.
const OWN: u32 = 1;
/// A variable, a constructor, zero, one, a function of the user's, or a variant of the site's code.
const COMMON: u32 = 2;
/// An operator, a literal or a library function that the file uses, or code from elsewhere in it.
const USUAL: u32 = 3;
/// Any other library function, or a variable that must be uncovered first.
const RARE: u32 = 5;
/// A template on variables alone is a leaf of this cost, if building it would cost more than that.
const INSTANCE: u32 = 4;
/// The test that a variable is empty or zero.
pub const BASE_CASE: u32 = 4;
const DISTANT: u32 = 5;
const MOST_TYPES: usize = 12;

const LIBRARY: [&str; 17] = [
    "List.append",
    "List.rev",
    "List.length",
    "List.mem",
    "List.map",
    "List.filter",
    "List.for_all",
    "List.exists",
    "List.fold_left",
    "max",
    "min",
    "abs",
    "fst",
    "snd",
    "^",
    "String.length",
    "Fun.id",
];

pub struct Grammar<'a> {
    outline: &'a Outline,
    templates: &'a Templates,
    site: &'a Site,
    /// Stands for the type variables of the code around the site.
    instance: Substitution,
    /// Maps each type variable that code here cannot choose to itself.
    rigid: Substitution,
    /// The types at which polymorphic functions are used.
    types: IndexSet<Ty>,
    /// Their types may have variables to choose.
    schemes: Vec<Production>,
}

impl<'a> Grammar<'a> {
    pub fn new(
        outline: &'a Outline,
        templates: &'a Templates,
        site: &'a Site,
        instance: Substitution,
    ) -> Grammar<'a> {
        let mut grammar = Grammar {
            outline,
            templates,
            site,
            instance,
            rigid: Substitution::default(),
            types: IndexSet::new(),
            schemes: Vec::new(),
        };
        grammar.add_own_code();
        grammar.add_variables();
        grammar.add_nearby_code();
        grammar.add_literals();
        grammar.choose_types();
        grammar.add_base_cases();
        grammar.add_functions();
        grammar.add_library();
        grammar.add_operators();
        grammar.add_templates();
        grammar.add_instances();
        grammar
    }

    pub fn at_site(&self, ty: &Ty) -> Ty {
        ty.substitute(&self.instance)
    }

    fn may_reenter(&self, func: FuncId) -> bool {
        self.outline.reaches(func, self.site.func)
    }

    fn add_leaf(&mut self, expr: Expr, cost: u32, kept: u32) {
        let callees = self.outline.mentions(&self.templates.defs, &expr).functions;
        let ty = self.at_site(&expr.ty);
        self.rigid
            .extend(ty.vars().into_iter().map(|var| (var, Ty::Var(var))));
        self.schemes.push(Production {
            kept,
            is_recursive: callees.into_iter().any(|func| self.may_reenter(func)),
            ..Production::new(Operation::Leaf(expr), Vec::new(), ty, cost)
        });
    }

    fn surcharge_from(&mut self, first: usize, surcharge: u32) {
        let added = self.schemes[first..].iter_mut();
        added.for_each(|it| it.surcharge = surcharge);
    }

    fn add_own_code(&mut self) {
        let Site { expr, size, .. } = self.site;
        if !expr.is_raising() {
            self.add_leaf(expr.clone(), OWN, *size);
        }
        for variant in variants(self.outline, self.site) {
            self.add_leaf(variant, COMMON, size - 1);
        }
    }

    fn add_variables(&mut self) {
        for variable in &self.site.scope().variables {
            let ty = self.outline.type_of(self.site, variable.var).clone();
            if variable.name.is_empty() {
                continue;
            }
            let own = Expr::var(variable.var, ty.clone());
            let kept = u32::from(self.site.expr.uses(variable.var));
            self.add_leaf(own, if variable.is_hidden { RARE } else { COMMON }, kept);
            if ty.is_function() {
                let function = self.at_site(&ty);
                for (params, result) in applications(&function).into_iter().skip(1) {
                    let params = [vec![function.clone()], params].concat();
                    let production = Production::new(Operation::Apply, params, result, OWN);
                    self.schemes.push(production);
                }
            }
        }
    }

    fn add_base_cases(&mut self) {
        let defs = &self.outline.defs;
        let variables = self.site.scope().variables.iter();
        for variable in variables.filter(|it| !it.name.is_empty() && !it.is_hidden) {
            let own = self.outline.variable(self.site, variable.var);
            let mut bases = Vec::new();
            if own.ty.is_int() {
                bases.push(Literal::Int(0.into()).to_expr());
            } else if defs.is_recursive(&own.ty) && !own.ty.is_text() {
                let variants = defs.variants(&own.ty).into_iter();
                let empty = variants.filter(|it| it.1.is_empty() && self.can_name(it.0));
                let kinds = empty.map(|(ctor, _)| ExprKind::Ctor(ctor, Vec::new()));
                bases.extend(kinds.map(|kind| Expr::new(kind, own.ty.clone())));
            }
            for base in bases {
                self.add_leaf(Expr::test(Prim::Eq, own.clone(), base), BASE_CASE, 0);
            }
        }
    }

    /// Whether these functions can be named here.
    fn has_functions(&self, functions: &[FuncId]) -> bool {
        let in_scope = &self.site.scope().functions;
        (functions.iter()).all(|&func| in_scope.iter().any(|known| known.func == func))
    }

    fn add_nearby_code(&mut self) {
        let (outline, site) = (self.outline, self.site);
        let is_visible = |&var: &Var| {
            let variables = &site.scope().variables;
            variables.iter().any(|it| it.var == var && !it.is_hidden)
        };
        for other in outline.sites.iter().filter(|other| {
            other.is_written
                && other.text.owner == site.text.owner
                && !other.holds(site)
                && !other.expr.is_raising()
        }) {
            let mentions = outline.mentions(&outline.defs, &other.expr);
            if mentions.variables.iter().all(is_visible) && self.has_functions(&mentions.functions)
            {
                let is_operand = other.func == site.func && other.path.len() == site.path.len() + 1;
                match site.holds(other) {
                    true if is_operand => self.add_leaf(other.expr.clone(), OWN, other.size),
                    true => self.add_leaf(other.expr.clone(), COMMON, other.size),
                    false if other.size > 1 => {
                        let first = self.schemes.len();
                        self.add_leaf(other.expr.clone(), USUAL + other.size / NODES_PER_COST, 0);
                        self.surcharge_from(first, bulk(other.size));
                    }
                    false => {}
                }
            }
        }
    }

    fn add_literals(&mut self) {
        let outline = self.outline;
        let mut roots = outline.formulas(&[ClauseKind::Post]);
        roots.push(self.site.text.owner);
        let used = outline.graph.reachable(roots).into_iter();
        let own = used.filter(|&func| outline.defs[func].origin != Origin::Library);
        let small = [0, 1].map(|number| Literal::Int(number.into()));
        let mut literals = IndexSet::from(small);
        literals.extend(own.flat_map(|func| outline.defs[func].body.literals()));
        literals.extend(outline.own_claims().literals.iter().cloned());
        literals.extend([
            Literal::Int(2.into()),
            Literal::Int((-1).into()),
            Literal::Text(Vec::new()),
        ]);
        for (rank, literal) in literals.into_iter().enumerate() {
            self.add_leaf(literal.to_expr(), if rank < 2 { COMMON } else { USUAL }, 0);
        }
    }

    fn choose_types(&mut self) {
        let goal = self.at_site(&self.site.expr.ty);
        self.rigid
            .extend(goal.vars().into_iter().map(|var| (var, Ty::Var(var))));
        let is_literal = |it: &&Production| matches!(&it.operation, Operation::Leaf(expr) if expr.as_literal().is_some());
        let leaves = self.schemes.iter().filter(|it| !is_literal(it));
        let functions = self.site.scope().functions.iter();
        let results = functions.map(|it| self.at_site(&self.outline.defs[it.func].body.ty));
        let is_rigid = |ty: &Ty| ty.vars().iter().all(|var| self.rigid.contains_key(var));
        let met = [goal, Ty::bool(), Ty::int()].into_iter();
        let met = met
            .chain(leaves.map(|it| it.result.clone()))
            .chain(results.filter(is_rigid));
        let met: IndexSet<Ty> = met.collect();
        let defs = &self.outline.defs;
        let parts = (met.iter()).flat_map(|ty| defs.parts_through(ty, |ty| !ty.is_text()));
        let all = met
            .iter()
            .cloned()
            .chain(parts)
            .filter(|ty| !ty.is_function());
        self.types = all.collect();
        self.types.truncate(MOST_TYPES);
    }

    /// With each number of arguments that it can take, from `least`.
    fn add_function(
        &mut self,
        func: FuncId,
        captures: &[Var],
        least: usize,
        cost: u32,
        is_recursive: bool,
    ) {
        let callee = &self.templates.defs[func];
        let variable = |&var| self.outline.variable(self.site, var);
        let operation = Operation::Call(func, captures.iter().map(variable).collect());
        let ty = Ty::function(
            &callee.param_types()[captures.len()..],
            callee.body.ty.clone(),
        );
        let is_lambda = matches!(callee.origin, Origin::Lambda { .. });
        let applied = applications(&self.at_site(&ty)).into_iter().skip(least);
        for (params, result) in applied.take(if is_lambda { 1 } else { usize::MAX }) {
            self.schemes.push(Production {
                is_recursive,
                ..Production::new(operation.clone(), params, result, cost)
            });
        }
    }

    fn add_functions(&mut self) {
        for function in &self.site.scope().functions {
            let func = function.func;
            if self.outline.callable.contains(&func)
                && !self.templates.is_forbidden(self.outline, func)
            {
                self.add_function(func, &function.captures, 0, COMMON, self.may_reenter(func));
            }
        }
        for &helper in &self.templates.helpers {
            let first = self.schemes.len();
            self.add_function(helper, &[], 0, USUAL, false);
            self.surcharge_from(first, COPIED_HELPER);
        }
    }

    fn add_library(&mut self) {
        let Templates { defs, library, .. } = self.templates;
        let basic = LIBRARY.iter().filter_map(|name| defs.built_in(name));
        let unused = basic.filter(|func| !library.contains(func));
        let used = library.iter().map(|&func| (func, USUAL));
        for (func, cost) in used.chain(unused.map(|func| (func, RARE))) {
            // To forget that an accumulator is backwards is a slip.
            let cost = if defs[func].name == "List.rev" {
                COMMON
            } else {
                cost
            };
            let first = self.schemes.len();
            if !self.templates.is_forbidden(self.outline, func) {
                self.add_function(func, &[], 0, cost, false);
            }
            // Nobody means the larger of two lists.
            for scheme in self.schemes[first..]
                .iter_mut()
                .filter(|_| cost == RARE && matches!(defs[func].name.as_str(), "max" | "min"))
            {
                scheme.params = scheme.params.iter().map(Ty::at_int).collect();
                scheme.result = scheme.result.at_int();
            }
        }
    }

    fn add_operators(&mut self) {
        let mut add = |prim: Prim, operand: &Ty, cost| {
            let (params, result) = prim.signature();
            let params = vec![operand.clone(); params.len()];
            let production = Production::new(Operation::Prim(prim), params, result, cost);
            self.schemes.push(production);
        };
        add(Prim::Not, &Ty::bool(), COMMON);
        for prim in [Prim::And, Prim::Or] {
            add(prim, &Ty::bool(), USUAL);
        }
        for prim in [Prim::Add, Prim::Sub, Prim::Mul] {
            add(prim, &Ty::int(), USUAL);
        }
        for prim in [Prim::Div, Prim::Mod] {
            add(prim, &Ty::int(), RARE);
        }
        let defs = &self.outline.defs;
        let is_comparable = |ty: &&Ty| !ty.is_bool() && !defs.parts(ty).iter().any(Ty::is_function);
        for ty in self.types.iter().filter(is_comparable) {
            let is_ordered = ty.is_int() || ty.is_text() || ty.con().is_none();
            let prims = [Prim::Eq, Prim::Ne, Prim::Lt, Prim::Le];
            for prim in prims.into_iter().take(if is_ordered { 4 } else { 2 }) {
                add(prim, ty, USUAL);
            }
        }
        for ty in &self.types {
            let record = defs
                .product(ty)
                .filter(|&it| it.is_record() && self.can_name(it));
            for ctor in record.into_iter() {
                for (index, field) in defs.fields(ctor, ty).into_iter().enumerate() {
                    let operation = Operation::Field(ctor, index);
                    self.schemes
                        .push(Production::new(operation, vec![ty.clone()], field, COMMON));
                }
            }
        }
    }

    fn add_templates(&mut self) {
        for template in &self.templates.all {
            if self.has_functions(&template.needs) {
                let func = &self.templates.defs[template.func];
                let given = match func.origin {
                    Origin::Lambda { captures } => captures,
                    Origin::User | Origin::Library | Origin::Operator(_) => func.params.len(),
                };
                let is_recursive = template.needs.iter().any(|&it| self.may_reenter(it));
                let least = given - template.fixed.len();
                let first = self.schemes.len();
                self.add_function(
                    template.func,
                    &template.fixed,
                    least,
                    template.cost,
                    is_recursive,
                );
                self.surcharge_from(first, template.bulk);
            }
        }
    }

    /// The larger templates of the site's type, on variables alone. As leaves, they come long before
    /// the search would build them.
    fn add_instances(&mut self) {
        let Templates { defs, all, .. } = self.templates;
        let goal = self.at_site(&self.site.expr.ty);
        for template in all {
            let func = &defs[template.func];
            let params = &func.params[template.fixed.len()..];
            let mut types = self.rigid.clone();
            if func.origin != Origin::User
                || template.cost + COMMON * params.len() as u32 <= DISTANT
                || !self.has_functions(&template.needs)
                || !self.at_site(&func.body.ty).match_onto(&goal, &mut types)
            {
                continue;
            }
            let wanted = params.iter().map(|&param| func.local(param));
            for chosen in self.outline.assignments(self.site, wanted, &types) {
                let fixed = template
                    .fixed
                    .iter()
                    .map(|&var| self.outline.variable(self.site, var));
                let call = Expr::call(template.func, fixed.chain(chosen).collect(), goal.clone());
                self.schemes.push(Production {
                    surcharge: template.bulk + template.cost + params.len() as u32
                        - INSTANCE.min(template.cost),
                    is_recursive: template.needs.iter().any(|&it| self.may_reenter(it)),
                    ..Production::new(Operation::Leaf(call), Vec::new(), goal.clone(), INSTANCE)
                });
            }
        }
    }

    fn can_name(&self, ctor: CtorId) -> bool {
        let defs = &self.outline.defs;
        let named = &self.site.scope().constructors;
        ctor == CtorId::TUPLE
            || defs[defs[ctor].data].origin == Origin::Library
                && defs[defs[ctor].data].kind == DataKind::Plain
            || defs[defs[ctor].data].kind == DataKind::Tags
            || named.iter().any(|&(_, known)| known == ctor)
    }

    /// The ways to make a value of `ty`, the leaves and then the cheapest first.
    pub fn productions(&self, ty: &Ty) -> Vec<Production> {
        let mut found = Vec::new();
        for scheme in &self.schemes {
            // Cloning the substitution is the dear part, and most schemes differ at the top.
            if scheme.result.con().is_some() && scheme.result.con() != ty.con() {
                continue;
            }
            let mut types = self.rigid.clone();
            if scheme.result.match_onto(ty, &mut types) {
                self.instantiate(scheme, types, &mut found);
            }
        }
        for (ctor, fields) in self.outline.defs.variants(ty) {
            let cost = if ctor == CtorId::TUPLE && !fields.is_empty() {
                0
            } else {
                COMMON
            };
            if self.can_name(ctor) && !ty.is_text() {
                found.push(Production::new(
                    Operation::Ctor(ctor),
                    fields,
                    ty.clone(),
                    cost,
                ));
            }
        }
        found.sort_by_key(|production| (!production.params.is_empty(), production.cost));
        found
    }

    /// Chooses the remaining type variables in each way that gives parameters of known types.
    fn instantiate(&self, scheme: &Production, types: Substitution, found: &mut Vec<Production>) {
        let is_open = |var: &TyVar| !types.contains_key(var);
        if let Some(var) = scheme.params.iter().flat_map(Ty::vars).find(is_open) {
            for ty in &self.types {
                let mut types = types.clone();
                types.insert(var, ty.clone());
                let is_settled = |param: &&Ty| param.vars().iter().all(|it| types.contains_key(it));
                let mut settled = scheme.params.iter().filter(is_settled);
                if settled.all(|param| self.is_known(&param.substitute(&types))) {
                    self.instantiate(scheme, types, found);
                }
            }
            return;
        }
        let params: Vec<Ty> = scheme
            .params
            .iter()
            .map(|it| it.substitute(&types))
            .collect();
        if params == scheme.params || params.iter().all(|param| self.is_known(param)) {
            found.push(Production {
                params,
                result: scheme.result.substitute(&types),
                ..scheme.clone()
            });
        }
    }

    fn is_known(&self, ty: &Ty) -> bool {
        let (params, result) = ty.uncurry();
        let is_simple = |ty: &Ty| self.types.contains(ty);
        params.iter().all(is_simple) && is_simple(&result)
    }
}

/// For no argument, one argument and so on: their types, and the type that is left.
fn applications(function: &Ty) -> Vec<(Vec<Ty>, Ty)> {
    let (params, result) = function.uncurry();
    let split = |count| {
        let (given, rest) = params.split_at(count);
        (given.to_vec(), Ty::function(rest, result.clone()))
    };
    (0..=params.len()).map(split).collect()
}
