use std::str::FromStr;
use std::sync::Arc;

use super::dns_name::is_domain;
use super::{Name, ValueError, composed, parse_as};

/// An `rfc822Name`: a mail address. Case counts in the local part and not in the domain, and the way
/// that accents are composed counts in neither.
#[derive(Clone)]
pub struct Rfc822Name(Arc<Name<Mailbox>>);

name_type!(Rfc822Name);

#[derive(PartialEq, Eq, Hash)]
struct Mailbox {
    local: Box<str>,
    /// With ASCII in lower case. Unicode's rules would fold some other letters into ASCII ones.
    domain: Box<str>,
}

impl Rfc822Name {
    /// The standard's `rfc822Name-match`. The pattern is a whole address, a domain, or a domain
    /// with a leading dot, which stands for that domain and all below it.
    pub fn matches(&self, pattern: &str) -> bool {
        let Mailbox { local, domain } = &self.0.key;
        let pattern = &*composed(pattern);
        if let Some((wanted_local, wanted_domain)) = pattern.rsplit_once('@') {
            return **local == *wanted_local && domain.eq_ignore_ascii_case(wanted_domain);
        }
        let Some(parent) = pattern.strip_prefix('.') else {
            return domain.eq_ignore_ascii_case(pattern);
        };
        let tail = domain.get(domain.len().saturating_sub(pattern.len())..);
        domain.eq_ignore_ascii_case(parent) || tail.is_some_and(|t| t.eq_ignore_ascii_case(pattern))
    }
}

impl FromStr for Rfc822Name {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        parse_as("rfc822Name", text, |text| {
            let (local, domain) = text.rsplit_once('@').ok_or("expected local-part@domain")?;
            if !local.split('.').all(is_atom) && !is_quoted(local) {
                return Err("the part before the @ is not a mailbox name");
            }
            if !is_domain(domain) && !is_address_literal(domain) {
                return Err("the part after the @ is not a domain");
            }
            let key = Mailbox {
                local: composed(local).into(),
                domain: composed(domain).to_ascii_lowercase().into(),
            };
            Ok(Self(Name::shared(text, key)))
        })
    }
}

fn is_atom(text: &str) -> bool {
    let special = |c: char| c.is_control() || c.is_whitespace() || "()<>[]:;@\\,\"".contains(c);
    !text.is_empty() && !text.contains(special)
}

fn is_quoted(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('"') else { return false };
    let mut characters = rest.chars();
    while let Some(c) = characters.next() {
        match c {
            '"' => return characters.next().is_none() && !text.contains(char::is_control),
            '\\' => drop(characters.next()),
            _ => {}
        }
    }
    false
}

fn is_address_literal(text: &str) -> bool {
    let inside = text.strip_prefix('[').and_then(|text| text.strip_suffix(']'));
    inside.is_some_and(|inside| match inside.split_once(':') {
        Some((tag, address)) => {
            tag.eq_ignore_ascii_case("IPv6") && address.parse::<std::net::Ipv6Addr>().is_ok()
        }
        None => inside.parse::<std::net::Ipv4Addr>().is_ok(),
    })
}

#[cfg(test)]
mod tests {
    use super::super::testing::*;
    use super::*;

    #[test]
    fn lexical_forms() {
        let texts = ["a.b+c@LIB.example", "\"a@\\\" b\"@x.org", "a@[10.0.0.1]", "a@[IPv6:::1]"];
        displays::<Rfc822Name>(&texts.map(|text| (text, text)));
        refuses::<Rfc822Name>(&[
            "a",
            "@x",
            "a@",
            "a@b@c",
            "a b@c",
            "a..b@c",
            "A <a@b>",
            "\"a\"b\"@c",
        ]);
    }

    #[test]
    fn comparison() {
        compares::<Rfc822Name>(&[("a@X.org", "a@x.ORG", true), ("A@x.org", "a@x.org", false)]);
    }

    #[test]
    fn matching() {
        let name: Rfc822Name = value("Ann@East.Lib.example");
        for pattern in
            ["Ann@east.LIB.example", "east.lib.example", ".east.lib.example", ".LIB.example"]
        {
            assert!(name.matches(pattern), "{pattern}");
        }
        for pattern in
            ["ann@east.lib.example", "lib.example", ".ib.example", "", ".", "@east.lib.example"]
        {
            assert!(!name.matches(pattern), "{pattern}");
        }
    }
}
