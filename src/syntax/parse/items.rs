//! The syntax tree above expressions: declarations, modules and signatures.

use std::sync::Arc;

use super::ast::{Binding, Contract, Feature, Formula, Name, Type, Variant};
use crate::lang::Span;
use crate::syntax::{Diagnostic, Result};

#[derive(Clone, Debug)]
pub struct TypeDecl {
    pub name: Name,
    pub params: Vec<Name>,
    /// The type after the first `=`, if it is not a list of constructors or fields.
    pub manifest: Option<Type>,
    /// A record has one, which is named after the type.
    pub variants: Vec<Variant>,
    pub is_record: bool,
    pub is_private: bool,
    pub has_mutable_field: bool,
    /// Whether a preprocessor derives functions from it.
    pub derives: bool,
    pub spec: Option<Result<TypeSpec>>,
}

/// What Gospel says of a type.
#[derive(Clone, Debug, Default)]
pub struct TypeSpec {
    /// Logical fields.
    pub models: Vec<(Name, Type)>,
    /// The `x` of `with x`. Without it, the invariants see the fields as variables.
    pub subject: Option<Name>,
    pub invariants: Vec<Formula>,
}

#[derive(Clone, Debug)]
pub enum Module {
    Path(Name),
    Structure(Vec<Item>),
    Sealed(Box<Module>, ModuleType),
    Functor(Parameter, Arc<Module>),
    Apply(Box<Module>, Box<Module>, Span),
    /// One that is known by its type alone.
    Declared(ModuleType),
    Unsupported(Feature, Span),
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: Name,
    pub ty: Arc<ModuleType>,
}

#[derive(Clone, Debug)]
pub enum ModuleType {
    Path(Name),
    Signature(Arc<[Item]>),
    With(Box<ModuleType>, Constraint),
    Functor(Parameter, Box<ModuleType>),
    Unsupported(Feature, Span),
}

#[derive(Clone, Debug)]
pub enum Constraint {
    Type(Box<TypeDecl>),
    Module(Name, Name),
}

/// Names that an item defines.
#[derive(Clone, Debug, Default)]
pub struct Defined {
    pub values: Vec<String>,
    pub types: Vec<String>,
    pub ctors: Vec<String>,
    pub fields: Vec<String>,
    pub modules: Vec<String>,
    pub signatures: Vec<String>,
}

/// A `val`, or a `function` or `predicate` without a definition.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    pub ty: Type,
    pub contract: Option<Box<Result<Contract>>>,
    pub is_ghost: bool,
}

/// An item of a structure or of a signature.
#[derive(Clone, Debug)]
pub enum Item {
    Types {
        decls: Vec<TypeDecl>,
        is_recursive: bool,
    },
    Exception(Variant),
    Let(Vec<Binding>),
    Value(Declaration),
    Module(Name, Module),
    ModuleType(Name, ModuleType),
    Open(Module),
    Include(Module),
    /// `include "file"` in `.mls`.
    IncludeFile(Name),
    /// An assertion at the top level, which holds if it evaluates to `true`.
    Example(Formula),
    /// A statement at the top level that has an assertion somewhere in it, as a formula.
    Statement(Formula),
    /// A `function` or `predicate` of Gospel.
    Ghost(Binding),
    /// An `open` that only formulas see.
    GhostOpen(Name),
    Lemma(Name, Formula),
    Axiom(Name, Formula),
    /// What cannot be used, and why. It still hides earlier definitions of its names.
    Skipped(Defined, Diagnostic),
    /// A Gospel comment that cannot be checked.
    Unchecked(Diagnostic),
}

impl TypeDecl {
    /// An abstract type.
    pub fn new(name: Name, params: Vec<Name>) -> TypeDecl {
        TypeDecl {
            name,
            params,
            manifest: None,
            variants: Vec::new(),
            is_record: false,
            is_private: false,
            has_mutable_field: false,
            derives: false,
            spec: None,
        }
    }

    pub fn is_abstract(&self) -> bool {
        self.manifest.is_none() && self.variants.is_empty()
    }

    pub fn mentions(&self, name: &str) -> bool {
        let fields = self.variants.iter().flat_map(|variant| &variant.fields);
        fields.chain(&self.manifest).any(|ty| ty.mentions(name))
    }
}

impl Module {
    pub fn span(&self) -> Span {
        match self {
            Module::Path(Name { span, .. })
            | Module::Apply(.., span)
            | Module::Unsupported(_, span) => *span,
            Module::Functor(parameter, _) => parameter.name.span,
            Module::Sealed(inner, _) => inner.span(),
            Module::Structure(_) | Module::Declared(_) => Span::default(),
        }
    }
}

impl Defined {
    pub fn value(name: &str) -> Defined {
        Defined {
            values: vec![name.to_owned()],
            ..Defined::default()
        }
    }

    pub fn by_bindings(bindings: &[Binding]) -> Defined {
        let names = bindings.iter().flat_map(|binding| binding.pattern.names());
        Defined {
            values: names.map(str::to_owned).collect(),
            ..Defined::default()
        }
    }

    pub fn by_types(decls: &[TypeDecl]) -> Defined {
        let mut defined = Defined::default();
        for decl in decls {
            defined.types.push(decl.name.text.clone());
            for variant in &decl.variants {
                if decl.is_record {
                    let labels = variant.labels.iter().map(|label| label.text.clone());
                    defined.fields.extend(labels);
                } else {
                    defined.ctors.push(variant.name.text.clone());
                }
            }
        }
        defined
    }
}
