//! What a server and its worker say to each other: tags, and texts that follow their lengths.

use std::borrow::Borrow;
use std::io::{self, BufReader, BufWriter, Read, Write};

use doorward_delegate::repository::oxrdf::{
    BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, TermRef, Triple, TripleRef,
};
use doorward_delegate::repository::rdf::gather;
use doorward_delegate::{Conflict, Error};

use super::Ended;

/// No resource can hold a longer term, so the server takes none from a worker.
const TERM_BYTES: usize = 32 << 20;
/// A message may quote the input, and is cut to this.
const MESSAGE_BYTES: usize = 4 << 10;

/// Why a job's input is refused.
#[derive(Debug, PartialEq, Eq)]
pub(in crate::rest) enum Refusal {
    Invalid(String),
    /// It would remove this triple, which the repository manages.
    Managed(String),
}

impl From<String> for Refusal {
    fn from(message: String) -> Self {
        Self::Invalid(message)
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Invalid(message) => Self::Invalid(message),
            Refusal::Managed(triple) => Conflict::ManagedTriple(triple).into(),
        }
    }
}

pub(in crate::rest) enum Reply {
    Yes,
    No,
    Triple(Triple),
    Refused(Refusal),
}

pub(in crate::rest) struct Channel<'a> {
    input: BufReader<&'a mut dyn Read>,
    output: BufWriter<&'a mut dyn Write>,
}

impl<'a> Channel<'a> {
    pub(super) fn new(input: &'a mut dyn Read, output: &'a mut dyn Write) -> Self {
        const BUFFER_BYTES: usize = 64 << 10;
        let input = BufReader::with_capacity(BUFFER_BYTES, input);
        Self { input, output: BufWriter::with_capacity(BUFFER_BYTES, output) }
    }

    pub(in crate::rest) fn send(&mut self, bytes: impl AsRef<[u8]>) -> io::Result<()> {
        self.output.write_all(&bytes.as_ref().len().to_ne_bytes())?;
        self.output.write_all(bytes.as_ref())
    }

    pub(in crate::rest) fn send_answer(&mut self, is_yes: bool) -> io::Result<()> {
        self.output.write_all(if is_yes { b"y" } else { b"n" })
    }

    pub(in crate::rest) fn send_refusal(&mut self, refusal: &Refusal) -> io::Result<()> {
        let (tag, text) = match refusal {
            Refusal::Invalid(message) => (b'!', message),
            Refusal::Managed(triple) => (b'm', triple),
        };
        self.send_tagged(tag, &[&text[..text.floor_char_boundary(MESSAGE_BYTES)]])
    }

    /// Sends a list of triples, or as far as the first refusal.
    pub(in crate::rest) fn send_triples(
        &mut self,
        triples: impl IntoIterator<Item = Result<impl Borrow<Triple>, Refusal>>,
    ) -> io::Result<()> {
        for triple in triples {
            match triple {
                Ok(triple) => self.send_triple(triple.borrow().as_ref())?,
                Err(refusal) => return self.send_refusal(&refusal),
            }
        }
        self.send_answer(false)
    }

    fn send_triple(&mut self, triple: TripleRef<'_>) -> io::Result<()> {
        self.send_tagged(b't', &[triple.predicate.as_str()])?;
        [triple.subject.into(), triple.object].into_iter().try_for_each(|term| match term {
            TermRef::NamedNode(node) => self.send_tagged(b'<', &[node.as_str()]),
            TermRef::BlankNode(node) => self.send_tagged(b'_', &[node.as_str()]),
            TermRef::Literal(literal) => match literal.language() {
                Some(language) => self.send_tagged(b'@', &[literal.value(), language]),
                None => self.send_tagged(b'^', &[literal.value(), literal.datatype().as_str()]),
            },
        })
    }

    fn send_tagged(&mut self, tag: u8, texts: &[&str]) -> io::Result<()> {
        self.output.write_all(&[tag])?;
        texts.iter().try_for_each(|text| self.send(text))
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }

    /// Bytes of any length, which only a worker may ask for.
    pub(in crate::rest) fn body(&mut self) -> io::Result<Vec<u8>> {
        self.bytes(usize::MAX)
    }

    pub(in crate::rest) fn text(&mut self) -> io::Result<String> {
        String::from_utf8(self.bytes(TERM_BYTES)?).map_err(io::Error::other)
    }

    fn bytes(&mut self, most: usize) -> io::Result<Vec<u8>> {
        let length = usize::from_ne_bytes(self.array()?);
        if length > most {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        let mut bytes = vec![0; length];
        self.input.read_exact(&mut bytes).map(|()| bytes)
    }

    fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes).map(|()| bytes)
    }

    /// Waits for what the other side says to all that was sent.
    pub(in crate::rest) fn reply(&mut self) -> io::Result<Reply> {
        self.flush()?;
        Ok(match &self.array()? {
            b"y" => Reply::Yes,
            b"n" => Reply::No,
            b"!" => Reply::Refused(Refusal::Invalid(self.text()?)),
            b"m" => Reply::Refused(Refusal::Managed(self.text()?)),
            b"t" => {
                let predicate = NamedNode::new_unchecked(self.text()?);
                let subject: NamedOrBlankNode =
                    self.term()?.try_into().map_err(io::Error::other)?;
                Reply::Triple(Triple::new(subject, predicate, self.term()?))
            }
            _ => return Err(io::ErrorKind::InvalidData.into()),
        })
    }

    fn term(&mut self) -> io::Result<Term> {
        let (tag, text) = (self.array()?, self.text()?);
        Ok(match &tag {
            b"<" => NamedNode::new_unchecked(text).into(),
            b"_" => BlankNode::new_unchecked(text).into(),
            b"@" => Literal::new_language_tagged_literal_unchecked(text, self.text()?).into(),
            b"^" => Literal::new_typed_literal(text, NamedNode::new_unchecked(self.text()?)).into(),
            _ => return Err(io::ErrorKind::InvalidData.into()),
        })
    }

    /// A worker's list of triples, within the limit for one document.
    pub(in crate::rest) fn triples(&mut self) -> Result<Vec<Triple>, Ended> {
        let mut last = Ok(Reply::No);
        let each = std::iter::from_fn(|| match self.reply() {
            Ok(Reply::Triple(triple)) => Some(Ok::<_, String>(triple)),
            other => {
                last = other;
                None
            }
        });
        let triples = gather(each).map_err(|cause| Error::Invalid(cause.to_string()))?;
        match last? {
            Reply::Refused(refusal) => Err(Ended::Refused(refusal.into())),
            _ => Ok(triples),
        }
    }
}
