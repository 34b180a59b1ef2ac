#![doc = include_str!("guide.md")]

#[cfg(feature = "analysis")]
pub use doorward_analysis as analysis;
#[cfg(feature = "tree")]
pub use doorward_delegate::{
    self as delegate, Action, Allowance, Authority, Body, Caller, Delegate, Guard, Policies,
    Question, Session, Verdict, XacmlDelegate, finders, repository,
};
pub use doorward_engine::{
    self as engine, Category, Compiler, Decision, Document, Pdp, Request, Response, Source, Value,
    ids,
};
#[cfg(feature = "files")]
pub use doorward_files as files;
#[cfg(feature = "postgres")]
pub use doorward_postgres as postgres;
#[cfg(feature = "server")]
pub use doorward_server as server;
