//! Matches and expressions.

use std::sync::Arc;

use super::Validator;
use crate::policy::{Designator, Expression, FunctionName, Literal, Match, Selector};
use crate::value::collapse;
use crate::{AttributeKey, Value, ids};

impl Validator<'_> {
    pub(super) fn test(&mut self, test: &mut Match, depth: usize) {
        self.span(test.span);
        self.function(&mut test.function);
        self.span(test.value.span);
        self.literal(&mut test.value);
        if !matches!(test.attribute, Expression::Designator(_) | Expression::Selector(_)) {
            self.error(test.attribute.span(), "a `Match` needs a designator or a selector");
        }
        self.expression(&mut test.attribute, depth + 1);
    }

    pub(super) fn expression(&mut self, expression: &mut Expression, depth: usize) {
        if !self.element(expression.span(), depth) {
            return;
        }
        match expression {
            Expression::Literal(literal) => self.literal(literal),
            Expression::Designator(designator) => self.designator(designator),
            Expression::Selector(selector) => self.selector(selector),
            Expression::Function(function) => self.function(function),
            Expression::Variable(id, span) => self.characters(id, *span),
            Expression::Apply(apply) => {
                self.function(&mut apply.function);
                apply.arguments.iter_mut().for_each(|each| self.expression(each, depth + 1));
            }
        }
    }

    fn function(&mut self, function: &mut FunctionName) {
        self.span(function.span);
        self.uri(&mut function.id, function.span);
        let given = function.xpath_scope.take();
        if FunctionName::reads_xpaths(&function.id) {
            let namespaces = function.xpath_scope.insert(given.unwrap_or_default());
            self.prefixes(namespaces, function.span);
        }
    }

    fn literal(&mut self, literal: &mut Literal) {
        let (value, span) = (literal.value(), literal.span);
        self.characters(&literal.written.to_string(), span);
        let uri = match value {
            Value::XPathExpression(xpath) => {
                self.prefixes(xpath.shared_namespaces(), span);
                xpath.category().uri()
            }
            _ => value.data_type().uri(),
        };
        self.name(uri, span);
        // Unlike the identifiers in fields, one inside a value cannot be mended here.
        if collapse(uri) != uri {
            self.error(span, "the value's data type or category has stray white space");
        }
        if self.is_v3() && !value.is_normalized() {
            literal.written = literal.written.clone().normalized();
        }
    }

    fn designator(&mut self, designator: &mut Designator) {
        if let Some(known) = self.keys.get(&*designator.key) {
            designator.key = Arc::clone(known);
            return;
        }
        let (mut key, span) = (AttributeKey::clone(&designator.key), designator.span);
        let faults = self.errors.len();
        self.category(&mut key.category, span);
        self.uri(&mut key.id, span);
        self.data_type(&mut key.data_type, span);
        key.issuer.iter().for_each(|issuer| self.name(issuer, span));
        key.id = ids::text(&key.id);
        designator.key = Arc::new(key);
        if self.errors.len() == faults {
            self.keys.insert(Arc::clone(&designator.key));
        }
    }

    fn selector(&mut self, selector: &mut Selector) {
        let span = selector.span;
        if selector.category.is_some() || selector.context_selector_id.is_some() {
            self.needs_v3(span, "a selector with a category or a context");
        }
        match &mut selector.category {
            Some(category) => self.category(category, span),
            None if self.is_v3() => self.error(span, "in XACML 3.0, a selector needs a category"),
            None => {}
        }
        selector.context_selector_id.iter_mut().for_each(|id| self.uri(id, span));
        self.data_type(&mut selector.data_type, span);
        self.characters(&selector.path, span);
        self.prefixes(&selector.namespaces, span);
    }
}
