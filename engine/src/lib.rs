//! An XACML policy decision point for versions 1.x, 2.0 and 3.0, in XML and JSON.
//!
//! Policies are read into a [`Document`], then type-checked and compiled by a [`Compiler`] into an
//! immutable [`Pdp`]. Reading and compiling can fail; deciding cannot, since whatever goes wrong
//! there is an Indeterminate decision with a [`Status`]. The crate does no I/O.
//!
//! ```
//! use doorward_engine::{Category, Compiler, Decision, Document, Request, Source, ids};
//!
//! let policy = r#"
//! <Policy xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17" PolicyId="open" Version="1"
//!     RuleCombiningAlgId="urn:oasis:names:tc:xacml:3.0:rule-combining-algorithm:deny-unless-permit">
//!   <Target/>
//!   <Rule RuleId="anyone-reads" Effect="Permit">
//!     <Target><AnyOf><AllOf>
//!       <Match MatchId="urn:oasis:names:tc:xacml:1.0:function:string-equal">
//!         <AttributeValue DataType="http://www.w3.org/2001/XMLSchema#string">read</AttributeValue>
//!         <AttributeDesignator Category="urn:oasis:names:tc:xacml:3.0:attribute-category:action"
//!             AttributeId="urn:oasis:names:tc:xacml:1.0:action:action-id"
//!             DataType="http://www.w3.org/2001/XMLSchema#string" MustBePresent="false"/>
//!       </Match>
//!     </AllOf></AnyOf></Target>
//!   </Rule>
//! </Policy>"#;
//! let document = Document::parse(&Source::new("open.xml", policy))?;
//! let pdp = Compiler::new().compile(document)?;
//!
//! let request = Request::new().with(Category::Action, ids::ACTION_ID, "read");
//! assert_eq!(pdp.decide(&request).decision(), Decision::Permit);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(unnameable_types, unreachable_pub)]

mod attribute;
mod budget;
mod catalog;
mod compile;
pub mod datatype;
mod error;
mod eval;
pub mod explain;
mod finder;
pub mod function;
mod hash;
mod hl7;
pub mod ids;
pub mod limits;
mod pattern;
mod pdp;
pub mod policy;
mod read;
mod request;
mod response;
mod source;
mod value;
mod version;
mod write;
mod xml;
mod xpath;

pub use attribute::{Attribute, AttributeKey, AttributeValue, Category};
pub use budget::Budget;
pub use catalog::Catalog;
pub use compile::Compiler;
pub use error::{PolicyError, PolicyErrorKind, PolicyErrors, RequestError};
pub use finder::{AttributeFinder, FinderError, Finders, PolicyFinder, ResourceFinder};
pub use function::Library;
pub use pdp::{Element, ElementId, ElementKind, Pdp};
pub use policy::Document;
pub use request::Request;
pub use response::{
    Assignment, Decision, DecisionResult, Obligation, Response, Status, StatusCode,
};
pub use source::{Location, Source, Span};
pub use value::{DataType, ExtensionValue, Text, Value, XPathExpression, XmlElement};
pub use version::{Format, XacmlVersion};
pub use xml::{XmlError, decode};
