//! The `Expression` substitution group. A reader returns `None` only after it has reported why.

use std::sync::Arc;

use roxmltree::Node;

use crate::policy::{Apply, Designator, Expression, FunctionName, Literal, Selector};
use crate::read::schema::{Field, Reader, any, name, one, optional};
use crate::{AttributeKey, Category, DataType, XacmlVersion, ids};

const BEFORE_V3: &[&str] = &[
    "Apply",
    "AttributeValue",
    "SubjectAttributeDesignator",
    "ResourceAttributeDesignator",
    "ActionAttributeDesignator",
    "EnvironmentAttributeDesignator",
    "AttributeSelector",
    "Function",
    "VariableReference",
];

const V3: &[&str] = &[
    "Apply",
    "AttributeValue",
    "AttributeDesignator",
    "AttributeSelector",
    "Function",
    "VariableReference",
];

impl Reader<'_> {
    fn expression_names(&self) -> &'static [&'static str] {
        if self.is_v3() { V3 } else { BEFORE_V3 }
    }

    pub(super) fn condition(&mut self, element: Node<'_, '_>) -> Option<Expression> {
        // In XACML 1.x a Condition is itself an Apply.
        if self.version == XacmlVersion::V1 && element.has_attribute("FunctionId") {
            return self.apply(element);
        }
        self.fields(element, []);
        self.only_expression(element)
    }

    /// The one expression inside `element`.
    pub(super) fn only_expression(&mut self, element: Node<'_, '_>) -> Option<Expression> {
        let child = *self.children(element, &[one(self.expression_names())]).first()?;
        self.expression(child)
    }

    pub(super) fn expression(&mut self, element: Node<'_, '_>) -> Option<Expression> {
        match name(element) {
            "Apply" => self.apply(element),
            "AttributeValue" => self.literal(element).map(Expression::Literal),
            _ => self.empty_expression(element),
        }
    }

    fn empty_expression(&mut self, element: Node<'_, '_>) -> Option<Expression> {
        self.children(element, &[]);
        match name(element) {
            "AttributeSelector" => self.selector(element),
            "Function" => {
                let [id] = self.fields(element, ["FunctionId"]);
                self.function_name(element, id).map(Expression::Function)
            }
            "VariableReference" => {
                let [id] = self.fields(element, ["VariableId"]);
                Some(Expression::Variable(self.require(id)?.into(), element.range().into()))
            }
            _ => self.designator(element),
        }
    }

    pub(super) fn literal(&mut self, element: Node<'_, '_>) -> Option<Literal> {
        let data_type = self.data_type_of(element)?;
        let written = self.value(element, &data_type)?;
        let written = if self.is_v3() { written.normalized() } else { written };
        Some(Literal { written, span: element.range().into() })
    }

    pub(super) fn function_name(
        &mut self,
        element: Node<'_, '_>,
        field: Field<'_>,
    ) -> Option<FunctionName> {
        let id = self.uri(field)?;
        let xpath_scope = FunctionName::reads_xpaths(&id).then(|| {
            let elements: Vec<_> =
                element.children().filter(Node::is_element).take(2).chain([element]).collect();
            let prefixes = self.namespaces(&elements);
            self.check_xpath(field.span(), None, &prefixes);
            prefixes
        });
        Some(FunctionName { id, span: field.span(), xpath_scope })
    }

    fn apply(&mut self, element: Node<'_, '_>) -> Option<Expression> {
        let [id] = self.fields(element, ["FunctionId"]);
        let function = self.function_name(element, id);
        let model = [optional(&["Description"]), any(self.expression_names())];
        let children = self.children(element, &model);
        let mut whole = children.len() == element.children().filter(Node::is_element).count();
        let mut arguments = Vec::with_capacity(children.len());
        for child in children {
            if name(child) == "Description" {
                self.description(child);
            } else if let Some(argument) = self.expression(child) {
                arguments.push(argument);
            } else {
                whole = false;
            }
        }
        let apply = Apply { function: function?, arguments, span: element.range().into() };
        whole.then(|| Expression::Apply(Box::new(apply)))
    }

    /// XACML 3.0 requires it, and to take it for false could let a request past a Deny rule.
    fn must_be_present(&mut self, field: Field<'_>) -> bool {
        if self.is_v3() {
            self.require(field);
        }
        self.flag(field)
    }

    fn designator(&mut self, element: Node<'_, '_>) -> Option<Expression> {
        let (implied, general, subject) = match name(element) {
            "SubjectAttributeDesignator" => (Some(Category::AccessSubject), "", "SubjectCategory"),
            "ResourceAttributeDesignator" => (Some(Category::Resource), "", ""),
            "ActionAttributeDesignator" => (Some(Category::Action), "", ""),
            "EnvironmentAttributeDesignator" => (Some(Category::Environment), "", ""),
            // Converters from 2.0 leave a `SubjectCategory` behind; it is harmless if it agrees.
            _ if element.attribute("SubjectCategory") == element.attribute("Category") => {
                (None, "Category", "SubjectCategory")
            }
            _ => (None, "Category", ""),
        };
        let [id, data_type, issuer, must_be_present, general, subject] = self.fields(
            element,
            ["AttributeId", "DataType", "Issuer", "MustBePresent", general, subject],
        );
        let named = if implied.is_some() { self.optional_uri(subject) } else { self.uri(general) };
        let category = named.map(|uri| Category::new(&uri)).or(implied);
        let (id, data_type, issuer) =
            (self.uri(id), self.uri(data_type), self.optional_name(issuer));
        let must_be_present = self.must_be_present(must_be_present);
        let mut key = AttributeKey {
            category: category?,
            id: id?,
            data_type: DataType::new(&data_type?),
            issuer,
        };
        let key = self.keys.get(&key).cloned().unwrap_or_else(|| {
            key.id = ids::text(&key.id);
            let key = Arc::new(key);
            self.keys.insert(Arc::clone(&key));
            key
        });
        Some(Expression::Designator(Designator {
            key,
            must_be_present,
            span: element.range().into(),
        }))
    }

    fn selector(&mut self, element: Node<'_, '_>) -> Option<Expression> {
        let [path, category, context] = if self.is_v3() {
            ["Path", "Category", "ContextSelectorId"]
        } else {
            ["RequestContextPath", "", ""]
        };
        let [path, category, context, data_type, must_be_present] =
            self.fields(element, [path, category, context, "DataType", "MustBePresent"]);
        let (path, data_type) = (self.require(path), self.uri(data_type));
        let must_be_present = self.must_be_present(must_be_present);
        let namespaces = self.namespaces(&[element]);
        self.check_xpath(element.range().into(), path, &namespaces);
        let category = if self.is_v3() { Some(Category::new(&self.uri(category)?)) } else { None };
        Some(Expression::Selector(Box::new(Selector {
            category,
            context_selector_id: self.optional_uri(context),
            path: path?.into(),
            data_type: DataType::new(&data_type?),
            must_be_present,
            span: element.range().into(),
            namespaces,
        })))
    }
}
