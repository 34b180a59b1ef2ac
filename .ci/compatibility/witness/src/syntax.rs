//! rustdoc's types, bounds and generics, written as Rust.

use std::fmt;

use rustdoc_types::{
    AssocItemConstraintKind, Crate, GenericArg, GenericArgs, GenericBound, GenericParamDef,
    GenericParamDefKind, Generics, Path, PreciseCapturingArg, Term, TraitBoundModifier, Type,
    WherePredicate,
};

use crate::exports::Names;

/// Why something cannot be written.
pub enum Unwritable {
    /// It names an item that is not promised, so users cannot write it either.
    Hidden,
    /// This program must learn the construct, or the item would go unchecked.
    Unsupported(String),
}

impl fmt::Display for Unwritable {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hidden => write!(out, "it names a hidden item"),
            Self::Unsupported(what) => write!(out, "this program cannot write {what}"),
        }
    }
}

pub type Code = Result<String, Unwritable>;

pub fn unsupported(what: impl fmt::Debug) -> Code {
    Err(Unwritable::Unsupported(format!("{what:?}")))
}

pub fn join(parts: impl IntoIterator<Item = Code>, separator: &str) -> Code {
    Ok(parts.into_iter().collect::<Result<Vec<_>, _>>()?.join(separator))
}

#[derive(Clone, Copy)]
pub struct Syntax<'a> {
    pub krate: &'a Crate,
    pub names: &'a Names<'a>,
    /// What to write for `Self`.
    pub own_type: &'a str,
    /// What to write for a lifetime that is left out.
    pub elided: &'a str,
}

impl Syntax<'_> {
    pub fn type_(self, type_: &Type) -> Code {
        Ok(match type_ {
            Type::ResolvedPath(path) => self.path(path)?,
            Type::Generic(name) if name == "Self" => self.own_type.to_owned(),
            Type::Generic(name) | Type::Primitive(name) => name.clone(),
            Type::Tuple(types) => {
                format!("({})", join(types.iter().map(|it| Ok(self.type_(it)? + ",")), "")?)
            }
            Type::Slice(element) => format!("[{}]", self.type_(element)?),
            Type::Array { type_, len } => format!("[{}; {len}]", self.type_(type_)?),
            Type::BorrowedRef { lifetime, is_mutable, type_ } => {
                let lifetime = self.lifetime(lifetime.as_deref().unwrap_or("'_"));
                let mutable = if *is_mutable { "mut " } else { "" };
                format!("&{lifetime} {mutable}{}", self.type_(type_)?)
            }
            Type::ImplTrait(bounds) => format!("(impl {})", self.bounds(bounds)?),
            Type::DynTrait(object) => {
                let traits = object.traits.iter();
                let traits = traits.map(|it| self.higher_ranked(&it.generic_params, &it.trait_));
                let lifetime = object.lifetime.iter().map(|it| Ok(self.lifetime(it)));
                format!("(dyn {})", join(traits.chain(lifetime), " + ")?)
            }
            Type::FunctionPointer(pointer) => {
                let inputs = pointer.sig.inputs.iter().map(|(_, type_)| type_);
                let binder = self.parameters(&pointer.generic_params)?;
                format!("for<{binder}> fn{}", self.call(inputs, pointer.sig.output.as_ref())?)
            }
            Type::QualifiedPath { name, self_type, trait_, .. } => match trait_ {
                Some(path) if !path.path.is_empty() => {
                    format!("<{} as {}>::{name}", self.type_(self_type)?, self.path(path)?)
                }
                _ => format!("{}::{name}", self.type_(self_type)?),
            },
            other => return unsupported(other),
        })
    }

    pub fn path(self, path: &Path) -> Code {
        let name = self.names.public(self.krate, path.id).ok_or(Unwritable::Hidden)?;
        Ok(match path.args.as_deref() {
            None => name,
            Some(GenericArgs::Parenthesized { inputs, output }) => {
                name + &self.call(inputs.iter(), output.as_ref())?
            }
            Some(GenericArgs::AngleBracketed { args, constraints }) => {
                let arguments = args.iter().map(|argument| match argument {
                    GenericArg::Lifetime(lifetime) => Ok(self.lifetime(lifetime)),
                    GenericArg::Type(type_) => self.type_(type_),
                    GenericArg::Const(constant) => Ok(constant.expr.clone()),
                    GenericArg::Infer => unsupported(argument),
                });
                let constraints = constraints.iter().map(|it| match &it.binding {
                    AssocItemConstraintKind::Equality(Term::Type(type_)) => {
                        Ok(format!("{} = {}", it.name, self.type_(type_)?))
                    }
                    AssocItemConstraintKind::Constraint(bounds) => {
                        Ok(format!("{}: {}", it.name, self.bounds(bounds)?))
                    }
                    other => unsupported(other),
                });
                format!("{name}<{}>", join(arguments.chain(constraints), ", ")?)
            }
            Some(other) => return unsupported(other),
        })
    }

    pub fn bounds(self, bounds: &[GenericBound]) -> Code {
        let bounds = bounds.iter().map(|bound| match bound {
            GenericBound::TraitBound { trait_, modifier: TraitBoundModifier::Maybe, .. } => {
                Ok(format!("?{}", self.path(trait_)?))
            }
            GenericBound::TraitBound { trait_, generic_params, .. } => {
                self.higher_ranked(generic_params, trait_)
            }
            GenericBound::Outlives(lifetime) => Ok(self.lifetime(lifetime)),
            GenericBound::Use(captured) => {
                let captured = captured.iter().map(|captured| match captured {
                    PreciseCapturingArg::Lifetime(lifetime) => Ok(self.lifetime(lifetime)),
                    PreciseCapturingArg::Param(name) => Ok(name.clone()),
                });
                Ok(format!("use<{}>", join(captured, ", ")?))
            }
        });
        join(bounds, " + ")
    }

    /// What stands between `<` and `>` in a declaration: lifetimes first, and without the `impl Trait` of arguments.
    pub fn parameters<'p>(self, all: impl IntoIterator<Item = &'p GenericParamDef>) -> Code {
        let mut all: Vec<_> = all.into_iter().collect();
        all.sort_by_key(|it| !matches!(it.kind, GenericParamDefKind::Lifetime { .. }));
        let written = all.iter().filter_map(|GenericParamDef { name, kind }| match kind {
            GenericParamDefKind::Lifetime { outlives } if outlives.is_empty() => {
                Some(Ok(name.clone()))
            }
            GenericParamDefKind::Lifetime { outlives } => {
                Some(Ok(format!("{name}: {}", outlives.join(" + "))))
            }
            GenericParamDefKind::Type { is_synthetic: true, .. } => None,
            GenericParamDefKind::Type { bounds, .. } => {
                Some(self.bounds(bounds).map(|bounds| format!("{name}: {bounds}")))
            }
            GenericParamDefKind::Const { type_, .. } => {
                Some(self.type_(type_).map(|type_| format!("const {name}: {type_}")))
            }
        });
        join(written, ", ")
    }

    /// The `where` clause of all these generics.
    pub fn predicates(self, generics: &[&Generics]) -> Code {
        let predicates = generics.iter().flat_map(|it| &it.where_predicates);
        let predicates = predicates.map(|predicate| match predicate {
            WherePredicate::BoundPredicate { type_, bounds, generic_params } => {
                let binder = self.binder(generic_params)?;
                Ok(format!("{binder}{}: {}", self.type_(type_)?, self.bounds(bounds)?))
            }
            WherePredicate::LifetimePredicate { lifetime, outlives } => {
                Ok(format!("{lifetime}: {}", outlives.join(" + ")))
            }
            other => unsupported(other),
        });
        let predicates = join(predicates, ", ")?;
        Ok(if predicates.is_empty() { predicates } else { format!(" where {predicates}") })
    }

    fn higher_ranked(self, parameters: &[GenericParamDef], trait_: &Path) -> Code {
        Ok(self.binder(parameters)? + &self.path(trait_)?)
    }

    fn binder(self, parameters: &[GenericParamDef]) -> Code {
        Ok(match parameters {
            [] => String::new(),
            _ => format!("for<{}> ", self.parameters(parameters)?),
        })
    }

    /// The `(A, B) -> C` of a closure or a function pointer, whose elided lifetimes are its own.
    fn call<'t>(self, inputs: impl Iterator<Item = &'t Type>, output: Option<&Type>) -> Code {
        let inner = Self { elided: "'_", ..self };
        let inputs = join(inputs.map(|it| inner.type_(it)), ", ")?;
        Ok(format!("({inputs}) -> {}", inner.output(output)?))
    }

    pub fn output(self, output: Option<&Type>) -> Code {
        output.map_or_else(|| Ok("()".to_owned()), |type_| self.type_(type_))
    }

    fn lifetime(self, name: &str) -> String {
        if name == "'_" { self.elided } else { name }.to_owned()
    }
}

/// The parameters of `generics` as the arguments of a path: `<'a, T>`.
pub fn arguments(generics: &Generics, with_lifetimes: bool) -> String {
    let named = generics.params.iter().filter(|it| match it.kind {
        GenericParamDefKind::Lifetime { .. } => with_lifetimes,
        GenericParamDefKind::Type { is_synthetic, .. } => !is_synthetic,
        GenericParamDefKind::Const { .. } => true,
    });
    format!("<{}>", named.map(|it| &*it.name).collect::<Vec<_>>().join(", "))
}
