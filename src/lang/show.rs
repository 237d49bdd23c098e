//! Types and values as a user would write them.

use super::{CtorId, DataKind, Definitions, Head, Origin, Pattern, Store, Ty, TyCon, TyVar, Value};

/// Shared subvalues can make a value far longer to print than to store.
const MAX_SHOWN_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Ocaml,
    Mls,
}

impl Dialect {
    pub fn ctor_name(self, defs: &Definitions, ctor: CtorId) -> &str {
        match (self, ctor) {
            (Dialect::Mls, CtorId::TRUE) => "True",
            (Dialect::Mls, CtorId::FALSE) => "False",
            _ => &defs[ctor].name,
        }
    }
}

/// Names type variables `a`, `b`, ... in the order in which it meets them.
#[derive(Default)]
pub struct TypeNames(Vec<TyVar>);

impl TypeNames {
    pub fn letter(&mut self, var: TyVar) -> String {
        Ty::Var(var).collect_vars(&mut self.0);
        match self.0.iter().position(|&known| known == var).unwrap_or(0) {
            index @ 0..26 => char::from(b'a' + index as u8).to_string(),
            index => format!("t{index}"),
        }
    }

    pub fn show(&mut self, defs: &Definitions, ty: &Ty) -> String {
        let args = ty.args();
        match ty {
            Ty::Var(var) => format!("'{}", self.letter(*var)),
            Ty::Con(TyCon::Int, _) => "int".to_owned(),
            Ty::Con(TyCon::Tuple, _) if args.is_empty() => "unit".to_owned(),
            Ty::Con(TyCon::Tuple, _) => args
                .iter()
                .map(|arg| self.show_atom(defs, arg))
                .collect::<Vec<_>>()
                .join(" * "),
            Ty::Con(TyCon::Arrow, _) => {
                let from = if args[0].is_function() {
                    self.show_atom(defs, &args[0])
                } else {
                    self.show(defs, &args[0])
                };
                format!("{from} -> {}", self.show(defs, &args[1]))
            }
            Ty::Con(TyCon::Data(id), _) => self.show_applied(defs, &defs[*id].name, args),
        }
    }

    pub fn show_applied(&mut self, defs: &Definitions, name: &str, args: &[Ty]) -> String {
        match args {
            [] => name.to_owned(),
            [only] => format!("{} {name}", self.show_atom(defs, only)),
            _ => format!(
                "({}) {name}",
                args.iter()
                    .map(|arg| self.show(defs, arg))
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        }
    }

    pub fn show_atom(&mut self, defs: &Definitions, ty: &Ty) -> String {
        let text = self.show(defs, ty);
        if ty.is_function() || ty.is_tuple() && !ty.args().is_empty() {
            format!("({text})")
        } else {
            text
        }
    }
}

/// With `atomic`, the text is in parentheses unless it can stand as an argument by itself.
pub fn show_value(
    defs: &Definitions,
    store: &Store,
    dialect: Dialect,
    value: Value,
    atomic: bool,
) -> String {
    let mut printer = Printer {
        defs,
        store,
        dialect,
        out: String::new(),
    };
    printer.value(value, atomic);
    printer.out
}

/// The constructors and numbers of a pattern, with `_` for its variables.
pub fn show_pattern(defs: &Definitions, dialect: Dialect, pattern: &Pattern) -> String {
    if let Some(literal) = pattern.as_literal() {
        return literal.to_string();
    }
    if let Some([first, last]) = pattern.as_range() {
        return format!("{first} .. {last}");
    }
    let show_part = |part| {
        let text = show_pattern(defs, dialect, part);
        if text.contains(' ') && !text.starts_with('(') {
            format!("({text})")
        } else {
            text
        }
    };
    let parts: Vec<String> = pattern.children().iter().map(show_part).collect();
    match pattern {
        Pattern::Any => "_".to_owned(),
        Pattern::Bind(_, inner) => show_pattern(defs, dialect, inner),
        Pattern::Int(number) => number.to_string(),
        Pattern::Or(_) => parts.join(" | "),
        Pattern::Ctor(CtorId::TUPLE, _) => format!("({})", parts.join(", ")),
        Pattern::Ctor(CtorId::CONS, _) => parts.join(" :: "),
        Pattern::Ctor(ctor, _) if !defs[*ctor].labels.is_empty() => show_record(defs, *ctor, parts),
        Pattern::Ctor(ctor, _) => {
            let name = dialect.ctor_name(defs, *ctor);
            match &parts[..] {
                [] => name.to_owned(),
                [only] => format!("{name} {only}"),
                _ => format!("{name} ({})", parts.join(", ")),
            }
        }
    }
}

/// A record, or a constructor with an inline record.
fn show_record(
    defs: &Definitions,
    ctor: CtorId,
    fields: impl IntoIterator<Item = String>,
) -> String {
    let labelled: Vec<String> = defs[ctor]
        .labels
        .iter()
        .zip(fields)
        .map(|(label, field)| format!("{label} = {field}"))
        .collect();
    let record = format!("{{ {} }}", labelled.join("; "));
    if ctor.is_record() {
        record
    } else {
        format!("{} {record}", defs[ctor].name)
    }
}

struct Printer<'a> {
    defs: &'a Definitions,
    store: &'a Store,
    dialect: Dialect,
    out: String,
}

impl Printer<'_> {
    fn value(&mut self, value: Value, atomic: bool) {
        let defs = self.defs;
        let children = self.store.children(value);
        match self.store.head(value) {
            _ if self.out.len() > MAX_SHOWN_BYTES => self.out.push_str("..."),
            Head::Bottom => self.out.push('⊥'),
            Head::Unknown(_) => self.out.push('?'),
            Head::Int(_) => {
                let text = self.store.as_int(value).unwrap_or_default().to_string();
                self.wrap(atomic && text.starts_with('-'), |this| {
                    this.out.push_str(&text)
                });
            }
            Head::Closure(func) if children.is_empty() && defs[func].origin == Origin::User => {
                self.out.push_str(&defs[func].name)
            }
            Head::Closure(_) => self.out.push_str("<fun>"),
            Head::Table => self.wrap(atomic, |this| this.table(children)),
            Head::Ctor(CtorId::TUPLE) => self.wrap(true, |this| this.separated(children, ", ")),
            Head::Ctor(CtorId::CONS) => self.list(value, atomic),
            Head::Ctor(CtorId::CHAR | CtorId::STRING) => {
                self.out += &self
                    .store
                    .as_literal(value)
                    .map_or("?".to_owned(), |literal| literal.to_string());
            }
            Head::Ctor(ctor) if defs[defs[ctor].data].kind != DataKind::Plain => {
                self.stand_in(ctor, children, atomic)
            }
            Head::Ctor(ctor) if !defs[ctor].labels.is_empty() => {
                self.wrap(atomic && !ctor.is_record(), |this| {
                    this.record(ctor, children)
                });
            }
            Head::Ctor(ctor) => match self.numeral(ctor, value) {
                Some(number) => self.out.push_str(&number.to_string()),
                None => self.wrap(atomic && !children.is_empty(), |this| {
                    this.constructor(ctor, children)
                }),
            },
        }
    }

    /// A value of a type that is no variant or record in OCaml, as OCaml would write it.
    fn stand_in(&mut self, ctor: CtorId, fields: &[Value], atomic: bool) {
        let data = &self.defs[self.defs[ctor].data];
        match data.kind {
            DataKind::Abstract => self.value(fields[0], atomic),
            DataKind::Outcome if ctor == data.ctors[0] => self.value(fields[0], atomic),
            DataKind::Outcome => self.applied("raise", fields[0], atomic),
            DataKind::Array => {
                let start = self.out.len();
                self.value(fields[0], true);
                if self.out.ends_with(']') {
                    self.out.insert(start + 1, '|');
                    self.out.insert(self.out.len() - 1, '|');
                }
            }
            DataKind::Collection => {
                let module = data.name.strip_suffix(".t").unwrap_or(&data.name);
                self.applied(&format!("{module}.of_list"), fields[0], atomic)
            }
            DataKind::Plain | DataKind::Tags | DataKind::Exceptions => self
                .wrap(atomic && !fields.is_empty(), |this| {
                    this.constructor(ctor, fields)
                }),
        }
    }

    fn applied(&mut self, function: &str, arg: Value, atomic: bool) {
        self.wrap(atomic, |this| {
            this.out += &format!("{function} ");
            this.value(arg, true);
        });
    }

    fn wrap(&mut self, parenthesised: bool, write: impl FnOnce(&mut Self)) {
        if !parenthesised {
            return write(self);
        }
        self.out.push('(');
        write(self);
        self.out.push(')');
    }

    fn separated(&mut self, values: &[Value], separator: &str) {
        for (index, &value) in values.iter().enumerate() {
            self.out.push_str(if index == 0 { "" } else { separator });
            self.value(value, self.store.head(value) == Head::Table);
        }
    }

    fn numeral(&self, ctor: CtorId, value: Value) -> Option<u32> {
        self.defs
            .peano(&Ty::data(self.defs[ctor].data, Vec::new()))?;
        (!self.store.is_partial(value)).then(|| self.store.size(value) - 1)
    }

    fn constructor(&mut self, ctor: CtorId, fields: &[Value]) {
        self.out.push_str(self.dialect.ctor_name(self.defs, ctor));
        if !fields.is_empty() {
            self.out.push(' ');
        }
        match fields {
            [] => {}
            [only] => self.value(*only, true),
            _ => self.wrap(true, |this| this.separated(fields, ", ")),
        }
    }

    fn record(&mut self, ctor: CtorId, fields: &[Value]) {
        if !ctor.is_record() {
            self.out += &format!("{} ", self.defs[ctor].name);
        }
        for (index, label) in self.defs[ctor].labels.iter().enumerate() {
            self.out += &format!("{} {label} = ", if index == 0 { '{' } else { ';' });
            self.separated(&fields[index..=index], "");
        }
        self.out += " }";
    }

    fn list(&mut self, mut rest: Value, atomic: bool) {
        let mut items = Vec::new();
        while let &[head, tail] = self.store.children(rest) {
            items.push(head);
            rest = tail;
        }
        if self.store.is_unknown(rest) {
            items.push(rest);
            return self.wrap(atomic, |this| this.separated(&items, " :: "));
        }
        self.out.push('[');
        self.separated(&items, "; ");
        self.out.push(']');
    }

    fn table(&mut self, table: &[Value]) {
        self.out.push_str("function ");
        for entry in table[1..].chunks(2).filter(|entry| entry[1] != table[0]) {
            self.separated(entry, " -> ");
            self.out.push_str(" | ");
        }
        self.out.push_str("_ -> ");
        self.separated(&table[..1], "");
    }
}
