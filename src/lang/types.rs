//! Types and substitutions.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::DataId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TyVar(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TyCon {
    Int,
    /// With no arguments, `unit`.
    Tuple,
    Arrow,
    Data(DataId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    Var(TyVar),
    Con(TyCon, Arc<[Ty]>),
}

pub type Substitution = FxHashMap<TyVar, Ty>;

impl Ty {
    pub fn int() -> Ty {
        Ty::Con(TyCon::Int, Arc::default())
    }

    pub fn bool() -> Ty {
        Ty::Con(TyCon::Data(DataId::BOOL), Arc::default())
    }

    pub fn char() -> Ty {
        Ty::data(DataId::CHAR, Vec::new())
    }

    pub fn string() -> Ty {
        Ty::data(DataId::STRING, Vec::new())
    }

    pub fn is_string(&self) -> bool {
        self.is_data(DataId::STRING)
    }

    pub fn is_char(&self) -> bool {
        self.is_data(DataId::CHAR)
    }

    /// Whether generators come to every value of it in time, given that they do for its parts.
    pub fn is_listed_whole(&self) -> bool {
        !self.is_function() && !self.is_char()
    }

    /// Whether it is `char` or `string`, whose constructors no program can name.
    pub fn is_text(&self) -> bool {
        self.is_char() || self.is_string()
    }

    pub fn data(id: DataId, args: Vec<Ty>) -> Ty {
        Ty::Con(TyCon::Data(id), args.into())
    }

    pub fn tuple(items: Vec<Ty>) -> Ty {
        Ty::Con(TyCon::Tuple, items.into())
    }

    /// The curried function type from `params` to `result`.
    pub fn function(params: &[Ty], result: Ty) -> Ty {
        let arrow = |to, from: &Ty| Ty::Con(TyCon::Arrow, [from.clone(), to].into());
        params.iter().rev().fold(result, arrow)
    }

    pub fn con(&self) -> Option<TyCon> {
        match self {
            Ty::Var(_) => None,
            Ty::Con(con, _) => Some(*con),
        }
    }

    pub fn args(&self) -> &[Ty] {
        match self {
            Ty::Var(_) => &[],
            Ty::Con(_, args) => args,
        }
    }

    pub fn is_int(&self) -> bool {
        self.con() == Some(TyCon::Int)
    }

    pub fn is_bool(&self) -> bool {
        self.is_data(DataId::BOOL)
    }

    pub fn is_data(&self, id: DataId) -> bool {
        self.con() == Some(TyCon::Data(id))
    }

    pub fn is_tuple(&self) -> bool {
        self.con() == Some(TyCon::Tuple)
    }

    pub fn is_function(&self) -> bool {
        self.con() == Some(TyCon::Arrow)
    }

    /// The parameters and the final result of a curried function type.
    pub fn uncurry(&self) -> (Vec<Ty>, Ty) {
        let mut params = Vec::new();
        let mut result = self;
        while result.is_function() {
            params.push(result.args()[0].clone());
            result = &result.args()[1];
        }
        (params, result.clone())
    }

    pub fn contains(&self, wanted: &impl Fn(&Ty) -> bool) -> bool {
        wanted(self) || self.args().iter().any(|arg| arg.contains(wanted))
    }

    /// Appends the variables not yet in `found`, left to right.
    pub fn collect_vars(&self, found: &mut Vec<TyVar>) {
        match self {
            Ty::Var(var) if !found.contains(var) => found.push(*var),
            _ => self.args().iter().for_each(|arg| arg.collect_vars(found)),
        }
    }

    pub fn vars(&self) -> Vec<TyVar> {
        let mut found = Vec::new();
        self.collect_vars(&mut found);
        found
    }

    pub fn map_vars(&self, replace: &mut impl FnMut(TyVar) -> Ty) -> Ty {
        match self {
            Ty::Var(var) => replace(*var),
            Ty::Con(_, args) if args.is_empty() => self.clone(),
            Ty::Con(con, args) => {
                Ty::Con(*con, args.iter().map(|arg| arg.map_vars(replace)).collect())
            }
        }
    }

    pub fn substitute(&self, substitution: &Substitution) -> Ty {
        self.map_vars(&mut |var| substitution.get(&var).cloned().unwrap_or(Ty::Var(var)))
    }

    /// Like [`Ty::substitute`], with `int` for every variable left over.
    pub fn ground(&self, substitution: &Substitution) -> Ty {
        self.map_vars(&mut |var| substitution.get(&var).cloned().unwrap_or_else(Ty::int))
    }

    /// The instance with `int` for every variable.
    pub fn at_int(&self) -> Ty {
        self.map_vars(&mut |_| Ty::int())
    }

    /// Extends `substitution` so that it maps `self` to `instance`, if it can.
    pub fn match_onto(&self, instance: &Ty, substitution: &mut Substitution) -> bool {
        match self {
            Ty::Var(var) => {
                substitution.entry(*var).or_insert_with(|| instance.clone()) == instance
            }
            Ty::Con(con, args) => {
                instance.con() == Some(*con)
                    && args.len() == instance.args().len()
                    && args
                        .iter()
                        .zip(instance.args())
                        .all(|(a, b)| a.match_onto(b, substitution))
            }
        }
    }
}
