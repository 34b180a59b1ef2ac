//! Decisions by an outside XACML PDP.

#[cfg_attr(not(feature = "remote"), path = "no_client.rs")]
mod client;
mod request;
mod response;
mod settings;
mod soap;

use std::collections::{BTreeMap, HashMap};

use doorward_engine::{XacmlVersion, decode};
use doorward_finders::{Attributes, Question, Sources};
pub use settings::{Protocol, RemoteAttribute, RemoteConfig};

use self::client::Client;
use self::request::{Shared, Writer};
use self::response::Answer;
use crate::authority::{Delegate, Policies, SetupError, Verdict};

const BATCH: std::ops::RangeInclusive<usize> = 1..=10_000;

/// `remote`: asks an outside PDP, telling it the caller's effective roles and the configured
/// attributes. Only a Permit without obligations permits; a time-out, an error or a malformed
/// answer denies. Deciding blocks the thread until the PDP answers.
#[derive(Debug)]
pub struct RemoteDelegate {
    client: Client,
    writer: Writer,
    /// The query's namespace, if requests go over SOAP.
    saml: Option<String>,
    batch: usize,
    sources: Sources,
}

/// The questions that fit in one request: for each path, its XML and who asked.
type Resources<'a> = BTreeMap<&'a str, (String, Vec<usize>)>;

impl RemoteDelegate {
    /// Reads the credentials, and connects to nothing yet. Attributes come from `sources`.
    ///
    /// # Errors
    /// If a setting is wrong, or a file that one names cannot be read.
    pub fn new(config: &RemoteConfig, sources: Sources) -> Result<Self, SetupError> {
        Self::checked(config, sources)
            .map_err(|cause| SetupError::Config(format!("[remote]: {cause}")))
    }

    fn checked(config: &RemoteConfig, sources: Sources) -> Result<Self, String> {
        let writer = Writer { version: config.xacml_version()?, keys: config.keys()? };
        let saml = match (config.protocol, &config.saml_namespace) {
            (Protocol::Rest, None) => None,
            (Protocol::Rest, Some(_)) => {
                return Err("saml_namespace needs protocol = \"soap\"".into());
            }
            (Protocol::Soap, None) => Some(soap::usual_namespace(writer.version).to_owned()),
            (Protocol::Soap, named) => named.clone(),
        };
        let batch = config.batch.unwrap_or(100);
        if !BATCH.contains(&batch) {
            return Err(format!("batch must be from 1 to {}", BATCH.end()));
        }
        Ok(Self { client: Client::new(config)?, writer, saml, batch, sources })
    }

    /// One exchange with the PDP.
    fn ask(&self, request: &str, paths: &[&str]) -> Result<Vec<Answer>, String> {
        let id = format!("_{}", uuid::Uuid::new_v4().simple());
        let sent = match (&self.saml, self.writer.version) {
            (Some(namespace), _) => self.client.post(
                "text/xml; charset=utf-8",
                Some("\"http://www.oasis-open.org/committees/security\""),
                &soap::query(namespace, &id, request),
            ),
            (None, XacmlVersion::V3) => {
                self.client.post("application/xacml+xml; version=3.0", None, request)
            }
            (None, _) => self.client.post("application/xacml+xml; version=2.0", None, request),
        };
        let bytes = sent.map_err(|cause| format!("the remote PDP gave no answer: {cause}"))?;
        let read = || {
            let text = decode(&bytes).map_err(|cause| cause.to_string())?;
            let document = doorward_xml::parse(&text).map_err(|cause| cause.to_string())?;
            let root = document.root_element();
            let response = if self.saml.is_some() { soap::response(root, &id)? } else { root };
            response::answers(response, paths)
        };
        read().map_err(|cause| format!("the remote PDP's answer cannot be used: {cause}"))
    }

    /// Asks about `resources`, a batch at a time, and notes what the PDP says.
    fn ask_all(
        &self,
        shared: &Shared,
        resources: &Resources<'_>,
        answers: &mut [Option<Answer>],
    ) -> Result<(), String> {
        for batch in Vec::from_iter(resources).chunks(self.batch) {
            let request = self.writer.request(shared, batch.iter().map(|(_, (xml, _))| &**xml));
            let paths: Vec<_> = batch.iter().map(|(path, _)| **path).collect();
            for ((_, (_, askers)), answer) in batch.iter().zip(self.ask(&request, &paths)?) {
                let answer = answer.map_err(|said| format!("the remote PDP answered {said}"));
                askers.iter().for_each(|&at| answers[at] = Some(answer.clone()));
            }
        }
        Ok(())
    }
}

impl Delegate for RemoteDelegate {
    fn name(&self) -> &str {
        "remote"
    }

    fn decide(&self, question: &Question<'_>, policies: &Policies) -> Verdict {
        let verdict = self.decide_all(std::slice::from_ref(question), policies).pop();
        verdict.unwrap_or_else(|| Verdict::deny(question, "the remote PDP was not asked"))
    }

    fn batch_size(&self) -> Option<usize> {
        Some(self.batch)
    }

    fn decide_all(&self, questions: &[Question<'_>], _: &Policies) -> Vec<Verdict> {
        let mut answers = vec![None; questions.len()];
        // A result names only the path, so a binary's two parts go in different requests.
        let mut requests: HashMap<_, Resources<'_>> = HashMap::new();
        for (at, question) in questions.iter().enumerate() {
            match self.writer.parts(&Attributes::new(*question, &self.sources)) {
                Ok((shared, resource)) => {
                    let resources = requests.entry((shared, question.part)).or_default();
                    let path = question.location.path().as_str();
                    resources.entry(path).or_insert((resource, Vec::new())).1.push(at);
                }
                Err(cause) => answers[at] = Some(Err(cause.to_string())),
            }
        }
        // After one failure nothing more is sent, so that time-outs do not add up.
        let failure = (requests.iter())
            .find_map(|((shared, _), resources)| {
                self.ask_all(shared, resources, &mut answers).err()
            })
            .unwrap_or_default();
        let verdict = |(question, answer): (_, Option<Answer>)| match answer {
            Some(Ok(())) => Verdict::permit(question, "the remote PDP answered Permit"),
            Some(Err(reason)) => Verdict::deny(question, reason),
            None => Verdict::deny(question, failure.clone()),
        };
        questions.iter().zip(answers).map(verdict).collect()
    }
}
