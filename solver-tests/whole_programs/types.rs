//! The types of the generated expressions.

#[derive(Clone, Debug, PartialEq)]
pub enum Ty {
    Int,
    Bool,
    Unit,
    Shape,
    Char,
    Text,
    Var(usize),
    Cell(Box<Ty>),
    List(Box<Ty>),
    Option(Box<Ty>),
    Tree(Box<Ty>),
    Pair(Box<Ty>, Box<Ty>),
    Fun(Box<Ty>, Box<Ty>),
}

pub fn list(item: &Ty) -> Ty {
    Ty::List(Box::new(item.clone()))
}

pub fn option(item: &Ty) -> Ty {
    Ty::Option(Box::new(item.clone()))
}

pub fn pair(first: &Ty, second: &Ty) -> Ty {
    Ty::Pair(Box::new(first.clone()), Box::new(second.clone()))
}

pub fn fun(from: &Ty, to: &Ty) -> Ty {
    Ty::Fun(Box::new(from.clone()), Box::new(to.clone()))
}

impl Ty {
    pub fn parts(&self) -> Vec<&Ty> {
        match self {
            Ty::List(item) | Ty::Option(item) | Ty::Tree(item) | Ty::Cell(item) => vec![item],
            Ty::Pair(first, second) | Ty::Fun(first, second) => vec![first, second],
            _ => Vec::new(),
        }
    }

    pub fn has_function(&self) -> bool {
        matches!(self, Ty::Fun(..)) || self.parts().into_iter().any(Ty::has_function)
    }

    pub fn with(&self, var: usize, instance: &Ty) -> Ty {
        let part = |part: &Ty| Box::new(part.with(var, instance));
        match self {
            Ty::Var(own) if *own == var => instance.clone(),
            Ty::List(item) => Ty::List(part(item)),
            Ty::Option(item) => Ty::Option(part(item)),
            Ty::Tree(item) => Ty::Tree(part(item)),
            Ty::Cell(item) => Ty::Cell(part(item)),
            Ty::Pair(first, second) => Ty::Pair(part(first), part(second)),
            Ty::Fun(from, to) => Ty::Fun(part(from), part(to)),
            _ => self.clone(),
        }
    }

    /// This type and the types within it.
    pub fn all_parts(&self) -> Vec<&Ty> {
        [
            vec![self],
            self.parts().into_iter().flat_map(Ty::all_parts).collect(),
        ]
        .concat()
    }
}
