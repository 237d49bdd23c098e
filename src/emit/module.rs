//! What a self-contained file holds, under names that are legal and distinct in its language.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lang::{
    CallGraph, CtorId, DataId, Definitions, Func, FuncId, Origin, Use, Var, first_free, name_for,
    specialise,
};
use crate::spec::Problem;

/// How a language spells names. A keyword comes back changed.
pub struct Naming {
    pub value: fn(&str) -> String,
    pub ty: fn(&str) -> String,
    pub ctor: fn(&str) -> String,
    /// Whether types and constructors must differ from each other.
    pub has_one_type_namespace: bool,
    /// Whether the language has OCaml's library.
    pub has_library: bool,
}

pub struct Module {
    /// Renamed.
    pub defs: Definitions,
    /// Groups of mutually recursive types, each after those that it uses.
    pub types: Vec<Vec<DataId>>,
    /// Likewise for functions. The target is last.
    pub funcs: Vec<Vec<FuncId>>,
    pub graph: CallGraph,
    /// The records that their labels do not identify.
    pub ambiguous_records: Vec<CtorId>,
    /// For the user's local functions: how many of their first arguments are not written.
    pub captures: FxHashMap<FuncId, usize>,
    /// Texts of the user's that stand in for variables, and need parentheses as a `let` does.
    pub open_texts: Vec<String>,
    globals: FxHashSet<String>,
    spell: fn(&str) -> String,
}

/// The problem with a copy of each function for the uses of it that `needs_copy`.
pub fn specialised(problem: &Problem, needs_copy: &dyn Fn(&Use) -> bool) -> Problem {
    let mut defs = Definitions::clone(&problem.defs);
    specialise(
        &mut defs,
        &CallGraph::new(&problem.defs).reachable(problem.roots()),
        needs_copy,
    );
    Problem {
        defs: defs.into(),
        ..problem.clone()
    }
}

fn used_types(defs: &Definitions, funcs: &[FuncId]) -> Vec<DataId> {
    let mut types = FxHashSet::default();
    for func in funcs.iter().map(|&func| &defs[func]) {
        types.extend(func.param_types());
        func.body.visit(&mut |expr| {
            types.insert(expr.ty.clone());
        });
    }
    let parts: FxHashSet<_> = types.iter().flat_map(|ty| defs.parts(ty)).collect();
    let is_used = |&id: &DataId| parts.iter().any(|part| part.contains(&|ty| ty.is_data(id)));
    (0..defs.datas.len() as u32)
        .map(DataId)
        .filter(is_used)
        .collect()
}

/// A name without modules or symbols: `List.map` is `list_map`.
fn identifier(name: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '\'';
    match name {
        "^" => "concat".to_owned(),
        _ if name.chars().all(is_plain) => name.to_owned(),
        _ if name.chars().all(|c| is_plain(c) || c == '.') => name.to_lowercase().replace('.', "_"),
        _ => "operator".to_owned(),
    }
}

fn claim(taken: &mut FxHashSet<String>, wanted: &str) -> String {
    let name = first_free(&[wanted], |name| taken.contains(name));
    taken.insert(name.clone());
    name
}

impl Module {
    /// `is_written` picks the functions that need a definition in the file.
    pub fn new(problem: &Problem, naming: &Naming, is_written: impl Fn(&Func) -> bool) -> Module {
        let graph = CallGraph::new(&problem.defs);
        let reachable = graph.reachable(problem.roots());
        let mut module = Module {
            defs: Definitions::clone(&problem.defs),
            types: Vec::new(),
            funcs: Vec::new(),
            graph,
            ambiguous_records: Vec::new(),
            captures: FxHashMap::default(),
            open_texts: Vec::new(),
            globals: FxHashSet::default(),
            spell: naming.value,
        };
        let (written, provided): (Vec<FuncId>, Vec<FuncId>) = reachable
            .iter()
            .partition(|&&func| is_written(&problem.defs[func]));
        let is_wanted = |name: &str| written.iter().any(|&func| problem.defs[func].name == name);
        for func in provided {
            let mut library = problem.defs[func].clone();
            if library.origin != Origin::Library {
                continue;
            }
            // The user's function keeps its name, and the library's is then called by its path.
            let is_bare = identifier(&library.name) == library.name;
            if naming.has_library && is_bare && is_wanted(&library.name) {
                library.name.insert_str(0, "Stdlib.");
                module.defs.replace_func(func, library);
            } else {
                module.globals.insert(library.name);
            }
        }
        module.add_funcs(&written);
        module.add_types(&used_types(&problem.defs, &reachable), naming);
        module
    }

    /// The last of them has the first choice of a name.
    fn add_funcs(&mut self, written: &[FuncId]) {
        for &func in written.iter().rev() {
            let wanted = (self.spell)(&identifier(&self.defs[func].name));
            let name = claim(&mut self.globals, &wanted);
            self.defs.replace_func(
                func,
                Func {
                    name,
                    ..self.defs[func].clone()
                },
            );
            if !self.funcs.iter().any(|group| group.contains(&func)) {
                let mut cycle: Vec<FuncId> = self.graph.cycle(func);
                cycle.retain(|member| written.contains(member));
                self.funcs
                    .push(if cycle.is_empty() { vec![func] } else { cycle });
            }
        }
        self.funcs.reverse();
    }

    /// Adds the `used` types that the language lacks, and the user's own.
    fn add_types(&mut self, used: &[DataId], naming: &Naming) {
        let defs = &mut self.defs;
        defs.datas[DataId::BOOL.0 as usize].name = "bool".to_owned();
        let is_declared = |id: &DataId| match defs[*id].origin {
            _ if id.is_builtin() => false,
            Origin::Library => !naming.has_library && used.contains(id),
            _ => used.contains(id) || !defs[*id].name.contains('.'),
        };
        let declared: Vec<DataId> = (0..defs.datas.len() as u32)
            .map(DataId)
            .filter(is_declared)
            .collect();
        let mut type_names = FxHashSet::default();
        let mut ctor_names = FxHashSet::default();
        for &id in declared.iter().rev() {
            let (records, ctors): (Vec<CtorId>, Vec<CtorId>) =
                defs[id].ctors.iter().partition(|ctor| ctor.is_record());
            let taken = if naming.has_one_type_namespace {
                &mut type_names
            } else {
                &mut ctor_names
            };
            for ctor in ctors {
                defs.ctors[ctor.index()].name = claim(taken, &(naming.ctor)(&defs[ctor].name));
            }
            let name = claim(&mut type_names, &(naming.ty)(&identifier(&defs[id].name)));
            for record in records {
                defs.ctors[record.index()].name = name.clone();
            }
            defs.datas[id.0 as usize].name = name;
        }
        let groups = declared.chunk_by(|&a, &b| defs[a].group == defs[b].group);
        self.types = groups.map(<[DataId]>::to_vec).collect();
    }

    /// For code that goes into the user's own file, where `defs` have the names that they must have.
    pub fn in_place(defs: Definitions, root: FuncId) -> Module {
        let graph = CallGraph::new(&defs);
        let used = graph.reachable([root]).into_iter();
        Module {
            globals: used.map(|func| defs[func].name.clone()).collect(),
            defs,
            types: Vec::new(),
            funcs: Vec::new(),
            graph,
            ambiguous_records: Vec::new(),
            captures: FxHashMap::default(),
            open_texts: Vec::new(),
            spell: str::to_owned,
        }
    }

    /// The types that the written functions mention, with those that they hold.
    pub fn used_types(&self) -> Vec<DataId> {
        used_types(&self.defs, &self.graph.reachable(self.funcs.concat()))
    }
}

/// The variables in scope in one function, each with what the language needs to know of it.
#[derive(Clone)]
pub struct Scope<'a, T = String> {
    pub module: &'a Module,
    pub func: &'a Func,
    pub vars: FxHashMap<Var, T>,
    taken: FxHashSet<String>,
}

impl<'a, T> Scope<'a, T> {
    pub fn new(module: &'a Module, func: FuncId) -> Scope<'a, T> {
        Scope {
            module,
            func: &module.defs[func],
            vars: FxHashMap::default(),
            taken: FxHashSet::default(),
        }
    }

    /// The scope of a `fun` that is written in place.
    pub fn enter(&self, func: FuncId) -> Scope<'a, T> {
        Scope {
            taken: self.taken.clone(),
            ..Scope::new(self.module, func)
        }
    }

    /// A name like `wanted` that hides nothing.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let name = first_free(&[&(self.module.spell)(wanted)], |name| {
            self.taken.contains(name) || self.module.globals.contains(name)
        });
        self.taken.insert(name.clone());
        name
    }

    pub fn name(&mut self, var: Var) -> String {
        let local = self.func.local(var);
        let is_plain = local
            .name
            .starts_with(|c: char| c.is_alphabetic() || c == '_')
            && !local.name.contains(' ');
        let wanted = if is_plain {
            local.name.replace('.', "_")
        } else {
            name_for(&self.module.defs, &local.ty, |name| {
                self.taken.contains(name)
            })
        };
        self.fresh(&wanted)
    }
}

impl Scope<'_> {
    /// Gives a variable exactly the name that it has.
    pub fn keep(&mut self, var: Var) {
        let name = self.func.local(var).name.clone();
        self.taken.insert(name.clone());
        self.vars.insert(var, name);
    }
    pub fn declare(&mut self, var: Var) -> String {
        if !self.vars.contains_key(&var) {
            let name = self.name(var);
            self.vars.insert(var, name);
        }
        self.vars[&var].clone()
    }
}
