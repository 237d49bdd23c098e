//! Values as terms, and terms as values.

use super::encode::Encoded;
use super::instance::Sym;
use super::{Op, Term, Theory, Unsupported};
use crate::lang::{CtorId, FuncId, Head, Store, Substitution, Ty, Value};

impl Theory {
    /// A complete value as a term. Integers of a type variable's sort serve tests, never proofs.
    pub fn constant(&mut self, store: &Store, value: Value, ty: &Ty) -> Encoded<Sym> {
        let children = store.children(value);
        match store.head(value) {
            Head::Int(_) if ty.is_int() || ty.con().is_none() => {
                let number = self.int(store.as_int(value).unwrap_or_default());
                let sort = self.sort_for(ty);
                Ok(Sym::Term(self.node(self.op(number), &[], sort)))
            }
            Head::Ctor(ctor) if self.defs.ctors_of(ty).contains(&ctor) => {
                let types = self.defs.fields(ctor, ty);
                let fields = children
                    .iter()
                    .zip(&types)
                    .map(|(&child, ty)| self.constant(store, child, ty))
                    .collect::<Encoded<Vec<_>>>()?;
                if ctor == CtorId::TUPLE {
                    return Ok(self.tuple(fields));
                }
                let fields = fields.iter().map(Sym::term).collect::<Encoded<Vec<_>>>()?;
                let sort = self.sort_for(ty);
                Ok(Sym::Term(self.make(Op::Ctor(ctor), &fields, sort)))
            }
            Head::Closure(func)
                if children.is_empty()
                    && self.defs[func]
                        .ty()
                        .match_onto(ty, &mut Substitution::default()) =>
            {
                Ok(Sym::Closure(func, ty.clone(), Vec::new()))
            }
            Head::Table => {
                let key = Sym::Term(self.int(value.id()));
                let key = Sym::Closure(FuncId(u32::MAX), ty.clone(), vec![key]);
                if !self.instances.contains_key(&key) {
                    let fun = self.declare_of_type("table", ty)?;
                    self[fun].body =
                        Some(self.table_body(store, value, ty, &self[fun].params.clone())?);
                    self[fun].domain = Term::TRUE;
                    self.instances.insert(key.clone(), fun);
                }
                Ok(Sym::Partial(self.instances[&key], Vec::new()))
            }
            _ => Err(Unsupported("a value outside the signature's types")),
        }
    }

    pub(super) fn table_body(
        &mut self,
        store: &Store,
        value: Value,
        ty: &Ty,
        params: &[Term],
    ) -> Encoded<Term> {
        let Some((&param, rest)) = params.split_first() else {
            return self.constant(store, value, ty)?.term();
        };
        let (Head::Table, [default, entries @ ..]) = (store.head(value), store.children(value))
        else {
            return Err(Unsupported("a value outside the signature's types"));
        };
        let mut body = self.table_body(store, *default, &ty.args()[1], rest)?;
        for entry in entries.chunks(2).rev() {
            let key = self.constant(store, entry[0], &ty.args()[0])?.term()?;
            let is_key = self.eq(param, key);
            let result = self.table_body(store, entry[1], &ty.args()[1], rest)?;
            body = self.ite(is_key, result, body);
        }
        Ok(body)
    }

    /// The value that a term made of constructors and integers stands for.
    pub fn to_value(&self, store: &mut Store, term: Term) -> Value {
        let fields: Vec<Value> = self
            .args(term)
            .into_iter()
            .map(|field| self.to_value(store, field))
            .collect();
        match (self.op(term), self.as_int(term)) {
            (Op::Ctor(ctor), _) => store.ctor(ctor, &fields),
            (_, Some(number)) => store.big_int(number),
            _ => Value::UNKNOWN,
        }
    }
}
