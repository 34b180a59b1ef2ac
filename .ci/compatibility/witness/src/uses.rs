//! For each kind of item, code that does all that a user may do with it.

use rustdoc_types::{
    Attribute, Enum, Function, Generics, Id, Impl, Item, ItemEnum, Struct, StructKind, Trait, Type,
    VariantKind,
};

use crate::exports::{Export, Names, is_hidden, is_promised};
use crate::syntax::{Code, Syntax, Unwritable, arguments, join, unsupported};

/// Traits that rustdoc lists and that stable Rust cannot name.
const UNSTABLE: [&str; 4] = ["Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"];

const NO_GENERICS: &Generics = &Generics { params: Vec::new(), where_predicates: Vec::new() };

pub fn of<'a>(export: &Export<'a>, names: &'a Names<'a>) -> Vec<Code> {
    let syntax = Syntax { krate: export.krate, names, own_type: "Self", elided: "'_" };
    let path = &export.path;
    let Some(item) = export.item() else {
        let is_promised = names.public(export.krate, export.id).is_some();
        return is_promised.then(|| Ok(format!("use {path};"))).into_iter().collect();
    };
    let mut uses = vec![Ok(format!("use {path};"))];
    match &item.inner {
        ItemEnum::Function(it) => uses.push(syntax.function(path, NO_GENERICS, it)),
        ItemEnum::Constant { type_, .. } => uses.push(syntax.constant(path, NO_GENERICS, type_)),
        ItemEnum::TypeAlias(it) => uses.push(syntax.type_(&it.type_).and_then(|meaning| {
            let alias = format!("{path}{}", arguments(&it.generics, true));
            syntax.wrap(&it.generics, &format!("(it: *mut {alias}) -> *mut {meaning}"), "it")
        })),
        ItemEnum::Struct(it) => {
            uses.push(syntax.structure(path, item, it));
            uses.extend(syntax.items(&it.impls).flat_map(|it| syntax.implementation(it)));
        }
        ItemEnum::Enum(it) => {
            uses.push(syntax.enumeration(path, item, it));
            uses.extend(syntax.items(&it.impls).flat_map(|it| syntax.implementation(it)));
        }
        ItemEnum::Trait(it) => {
            // Nobody can implement a trait that every fitting type has already.
            if !syntax.items(&it.implementations).any(is_for_any_type) {
                uses.extend([false, true].map(|all| syntax.implement(path, it, all)));
            }
            uses.extend(syntax.items(&it.implementations).flat_map(|it| syntax.implementation(it)));
        }
        ItemEnum::Module(_) | ItemEnum::Macro(_) | ItemEnum::Variant(_) => {}
        other => uses.push(unsupported(other)),
    }
    uses.retain(|code| !matches!(code, Err(Unwritable::Hidden)));
    uses
}

fn is_exhaustive(item: &Item) -> bool {
    !item.attrs.contains(&Attribute::NonExhaustive)
}

fn is_for_any_type(item: &Item) -> bool {
    matches!(item.inner, ItemEnum::Impl(Impl { for_: Type::Generic(_), .. }))
}

fn name(item: &Item) -> &str {
    item.name.as_deref().unwrap_or_default()
}

impl<'a> Syntax<'a> {
    fn items(self, ids: &[Id]) -> impl Iterator<Item = &'a Item> {
        ids.iter().filter_map(move |id| self.krate.index.get(id))
    }

    fn wrap(self, generics: &Generics, signature: &str, body: &str) -> Code {
        let (parameters, predicates) =
            (self.parameters(&generics.params)?, self.predicates(&[generics])?);
        Ok(format!("fn f<{parameters}>{signature}{predicates} {{ {body} }}"))
    }

    fn constant(self, path: &str, generics: &Generics, type_: &Type) -> Code {
        let type_ = Self { elided: "'static", ..self }.type_(type_)?;
        self.wrap(generics, &format!("() -> {type_}"), path)
    }

    /// A function of the same signature that calls this one.
    fn function(self, path: &str, outer: &Generics, function: &Function) -> Code {
        let Function { sig, generics, header, .. } = function;
        // An output's elided lifetimes are those of `&self`, which is a plain argument here.
        let receiver = match sig.inputs.first() {
            Some((name, Type::BorrowedRef { lifetime, .. })) if name == "self" => {
                Syntax { elided: lifetime.as_deref().unwrap_or("'this"), ..self }
            }
            _ => self,
        };
        let inputs = sig.inputs.iter().enumerate().map(|(index, (_, type_))| {
            Ok(format!("a{index}: {}", if index == 0 { receiver } else { self }.type_(type_)?))
        });
        let passed = join((0..sig.inputs.len()).map(|index| Ok(format!("a{index}"))), ", ")?;
        let (qualifier, wait) = match (header.is_async, header.is_const) {
            (true, _) => ("async ", ".await"),
            (_, true) => ("const ", ""),
            _ => ("", ""),
        };
        Ok(format!(
            "{qualifier}fn f<'this, {}>({}) -> {}{} {{ {path}::{}({passed}){wait} }}",
            self.parameters(outer.params.iter().chain(&generics.params))?,
            join(inputs, ", ")?,
            receiver.output(sig.output.as_ref())?,
            self.predicates(&[outer, generics])?,
            arguments(generics, false),
        ))
    }

    fn structure(self, path: &str, item: &Item, structure: &Struct) -> Code {
        let fields = match &structure.kind {
            StructKind::Unit => Vec::new(),
            StructKind::Tuple(fields) => fields.iter().flatten().copied().collect(),
            StructKind::Plain { fields, .. } => fields.clone(),
        };
        let own_type = &format!("{path}{}", arguments(&structure.generics, true));
        let arm = Syntax { own_type, ..self }.arm(path, item, &fields, is_promised)?;
        self.wrap(
            &structure.generics,
            &format!("(it: &{own_type})"),
            &format!("match it {{ {arm} }}"),
        )
    }

    fn enumeration(self, path: &str, item: &Item, enumeration: &Enum) -> Code {
        let own_type = &format!("{path}{}", arguments(&enumeration.generics, true));
        let (hidden, shown): (Vec<_>, Vec<_>) =
            self.items(&enumeration.variants).partition(|variant| is_hidden(variant));
        let arms = shown.iter().map(|variant| {
            let ItemEnum::Variant(inner) = &variant.inner else { return unsupported(variant) };
            let fields = match &inner.kind {
                VariantKind::Plain => Vec::new(),
                VariantKind::Tuple(fields) => fields.iter().flatten().copied().collect(),
                VariantKind::Struct { fields, .. } => fields.clone(),
            };
            let path = format!("{path}::{}", name(variant));
            Syntax { own_type, ..self }.arm(&path, variant, &fields, |field| !is_hidden(field))
        });
        let others = if is_exhaustive(item) && hidden.is_empty() { "" } else { "_ => {}" };
        let body = format!("match it {{ {} {others} }}", join(arms, " ")?);
        self.wrap(&enumeration.generics, &format!("(it: &{own_type})"), &body)
    }

    /// A match arm that binds each field. Raw pointers hold it to its type, since they do not coerce as references do.
    fn arm(self, path: &str, item: &Item, fields: &[Id], is_shown: fn(&Item) -> bool) -> Code {
        let (mut pattern, mut body) = (String::new(), String::new());
        for (index, field) in self.items(fields).filter(|field| is_shown(field)).enumerate() {
            let ItemEnum::StructField(type_) = &field.inner else { return unsupported(field) };
            pattern += &format!("{}: f{index}, ", name(field));
            match self.type_(type_) {
                Ok(type_) => body += &format!("let _: *const {type_} = &raw const *f{index}; "),
                Err(Unwritable::Hidden) => {}
                Err(other) => return Err(other),
            }
        }
        let rest = if is_exhaustive(item) && self.items(fields).all(is_shown) { "" } else { ".." };
        Ok(format!("{path} {{ {pattern}{rest} }} => {{ {body}}}"))
    }

    /// Calls the methods of an inherent `impl`, or relies on the `impl` of a trait.
    fn implementation(self, item: &Item) -> Vec<Code> {
        let block = match &item.inner {
            ItemEnum::Impl(block) if !is_hidden(item) => block,
            _ => return Vec::new(),
        };
        let Impl { generics, for_, trait_, items, .. } = block;
        let own_type = match self.type_(for_) {
            Ok(own_type) => own_type,
            failed => return vec![failed],
        };
        let inner = Syntax { own_type: &own_type, ..self };
        let members = inner.items(items);
        let Some(trait_) = trait_ else {
            let uses = members.filter(|member| is_promised(member)).map(|member| {
                let path = format!("<{own_type}>::{}", name(member));
                match &member.inner {
                    ItemEnum::Function(function) => inner.function(&path, generics, function),
                    ItemEnum::AssocConst { type_, .. } => inner.constant(&path, generics, type_),
                    other => unsupported(other),
                }
            });
            return uses.collect();
        };
        if block.is_negative || block.blanket_impl.is_some() || UNSTABLE.contains(&&*trait_.path) {
            return Vec::new();
        }
        let bound = || {
            // Among a function's arguments, elided lifetimes would differ from each other.
            let own_type = &Self { elided: "'static", ..self }.type_(for_)?;
            let fixed = Syntax { own_type, elided: "'static", ..self };
            let trait_ = fixed.path(trait_)?;
            let types = members.filter_map(|member| match &member.inner {
                ItemEnum::AssocType { type_: Some(type_), .. } => Some(fixed.type_(type_).map(|it| {
                    format!("let _: Option<*mut {it}> = None::<*mut <{own_type} as {trait_}>::{}>; ", name(member))
                })),
                _ => None,
            });
            let signature = format!("(it: Box<{own_type}>) -> Box<impl ?Sized + {trait_}>");
            fixed.wrap(generics, &signature, &(join(types, "")? + "it"))
        };
        vec![bound()]
    }

    /// Implements a trait, with only the items that it requires or with `all`.
    fn implement(self, path: &str, trait_: &Trait, all: bool) -> Code {
        let mut members = String::new();
        for member in self.items(&trait_.items) {
            let ItemEnum::Function(Function { sig, generics, has_body, .. }) = &member.inner else {
                return unsupported(member);
            };
            match (has_body, is_hidden(member)) {
                (false, true) => return Err(Unwritable::Hidden),
                (true, is_hidden) if is_hidden || !all => continue,
                _ => {}
            }
            let inputs = sig.inputs.iter().map(|(name, type_)| {
                Ok(format!("{}: {}", if name == "self" { name } else { "_" }, self.type_(type_)?))
            });
            members += &format!(
                "fn {}<{}>({}) -> {}{} {{ loop {{}} }} ",
                name(member),
                self.parameters(&generics.params)?,
                join(inputs, ", ")?,
                self.output(sig.output.as_ref())?,
                self.predicates(&[generics])?,
            );
        }
        // `X` stands for whatever the user's type holds, so it has no trait but those that the release asked for.
        Ok(format!(
            "struct Own<X>(X); impl<{}> {path}{} for Own<X> where Self: {} {{ {members}}}",
            join([self.parameters(&trait_.generics.params), Ok("X".to_owned())], ", ")?
                .trim_start_matches(", "),
            arguments(&trait_.generics, true),
            self.bounds(&trait_.bounds)?,
        ))
    }
}
