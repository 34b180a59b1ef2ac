//! Random policy sets, policies, rules, targets and obligations, as XML.

use doorward_engine::XacmlVersion::{self, V1, V3};
use doorward_engine::policy::{Combining, CombiningAlgorithm, PolicyKind};
use doorward_engine::{DataType, Source};

use super::expression::function_id;
use super::vocabulary::{Attribute, SECTIONS, TYPES};
use super::{Generator, Policies, Shape};

const EFFECTS: [&str; 2] = ["Permit", "Deny"];

pub(super) fn write(random: &mut Generator) -> Policies {
    let (depth, width) = match random.shape {
        Shape::Small => (random.rng.usize(..4), None),
        Shape::Wide => (random.rng.usize(..2), Some(random.pick(&[8, 20, 63, 65, 130, 300]))),
        Shape::Sparse => (random.rng.usize(..3), Some(random.rng.usize(8..=12))),
        Shape::Branching => (random.rng.usize(1..4), random.pick(&[None, None, Some(9)])),
        Shape::Deep => (random.rng.usize(10..=40), None),
    };
    let openness = if random.shape == Shape::Sparse { random.pick(&[0, 30, 90]) } else { 0 };
    let mut writer = Writer {
        random,
        version: V3,
        openness,
        aim: vec![],
        variables: vec![],
        referenced: vec![],
        references: vec![],
    };
    let (_, root) = writer.document(depth, width);
    Policies { root, referenced: writer.referenced }
}

pub(super) struct Writer<'a> {
    pub random: &'a mut Generator,
    /// Of the document being written.
    pub version: XacmlVersion,
    /// The variables defined so far in this policy, with their types and whether each is a bag.
    pub variables: Vec<(String, DataType, bool)>,
    /// The percentage of inner policies whose target matches every request.
    openness: u32,
    /// Values that match the enclosing targets.
    aim: Vec<(Attribute, usize)>,
    referenced: Vec<Source>,
    /// References to finished shallow documents, which cannot form a cycle when used again.
    references: Vec<String>,
}

fn kind_at(depth: usize) -> PolicyKind {
    if depth == 0 { PolicyKind::Policy } else { PolicyKind::PolicySet }
}

/// Nothing if `inside` is empty.
fn wrap(name: &str, inside: &str) -> String {
    if inside.is_empty() { String::new() } else { format!("<{name}>{inside}</{name}>") }
}

impl Writer<'_> {
    pub(crate) fn repeat(
        &mut self,
        counts: &[usize],
        mut part: impl FnMut(&mut Self) -> String,
    ) -> String {
        (0..self.random.pick(counts)).map(|_| part(self)).collect()
    }

    fn document(&mut self, depth: usize, width: Option<usize>) -> (String, Source) {
        let outer = self.version;
        self.version = self.random.pick(&self.random.versions.clone());
        let id = self.random.id("policy");
        let source =
            Source::new(format!("{}.xml", self.random.last_id), self.policy(&id, depth, width));
        self.version = outer;
        (id, source)
    }

    fn policy(&mut self, id: &str, depth: usize, width: Option<usize>) -> String {
        let (kind, outer_aim) = (kind_at(depth), self.aim.len());
        let branches = self.random.shape == Shape::Branching
            && depth > 0
            && self.version == V3
            && self.random.chance(if width.is_some() { 5 } else { 50 });
        let width = width.or_else(|| branches.then(|| self.random.pick(&[1, 2, 2, 2, 3, 3, 3, 4])));
        let algorithms: Vec<_> = CombiningAlgorithm::identifiers(kind)
            .filter(|(_, each)| {
                branches == matches!(each.definition(kind), Combining::Branch { .. })
            })
            .map(|(id, _)| id)
            .filter(|id| self.version == V3 || !id.contains(":3.0:"))
            .collect();
        let algorithm = self.random.pick(&algorithms);
        let open =
            self.random.chance(if width.is_some() || depth > 2 { 85 } else { self.openness });
        let target = self.target(open);
        let mut children = match kind {
            PolicyKind::Policy => self.rules(width),
            PolicyKind::PolicySet => self.members(depth, width),
        };
        children += &self.instructions();
        self.aim.truncate(outer_aim);
        self.variables.clear();
        let combined = if depth == 0 { "Rule" } else { "Policy" };
        let version = if self.version == V1 { "" } else { r#" Version="1.0""# };
        format!(
            "<{kind} xmlns=\"{}\" {kind}Id=\"{id}\"{version} {combined}CombiningAlgId=\"{algorithm}\">\n\
             {target}\n{children}</{kind}>\n",
            self.version.policy_namespace()
        )
    }

    fn members(&mut self, depth: usize, width: Option<usize>) -> String {
        let count = width.unwrap_or_else(|| self.random.rng.usize(usize::from(depth > 1)..5));
        let spine = self.random.rng.usize(..count.max(1));
        (0..count)
            .map(|at| {
                let branch = self.random.rng.usize(..depth.min(2));
                self.member(if at == spine { depth - 1 } else { branch })
            })
            .collect()
    }

    fn member(&mut self, depth: usize) -> String {
        let reference = |id: &str| wrap(&format!("{}IdReference", kind_at(depth)), id) + "\n";
        match self.random.rng.u32(..200) {
            0 if depth < 2 => reference("urn:example:nowhere"),
            1..12 if depth < 2 && !self.references.is_empty() => self.random.pick(&self.references),
            12..60 => {
                let (id, source) = self.document(depth, None);
                self.referenced.push(source);
                self.references.extend((depth < 2).then(|| reference(&id)));
                reference(&id)
            }
            _ => {
                let id = self.random.id("policy");
                self.policy(&id, depth, None)
            }
        }
    }

    fn rules(&mut self, width: Option<usize>) -> String {
        let lean = self.random.shape != Shape::Small;
        let none = self.version == V1 || (lean && self.random.chance(80));
        let definitions = self.repeat(if none { &[0] } else { &[0, 0, 1, 3] }, Self::variable);
        let count = width.unwrap_or_else(|| {
            self.random.pick(if lean { &[1, 1, 2] } else { &[0, 1, 2, 3, 4, 9] })
        });
        let rules = self
            .repeat(&[count], |writer| writer.rule(if lean { 20 } else { 60 }, width.is_some()));
        if self.random.chance(50) { definitions + &rules } else { rules + &definitions }
    }

    fn variable(&mut self) -> String {
        let (id, data_type, bag) =
            (self.random.id("variable"), self.any_type(), self.random.chance(30));
        let expression = if bag { self.bag(&data_type, 2) } else { self.single(&data_type, 2) };
        self.variables.push((id.clone(), data_type, bag));
        format!("<VariableDefinition VariableId=\"{id}\">{expression}</VariableDefinition>\n")
    }

    fn rule(&mut self, conditions: u32, among_many: bool) -> String {
        let among_many = among_many || self.random.shape == Shape::Sparse;
        let (id, effect, outer_aim) =
            (self.random.id("rule"), self.random.pick(&EFFECTS), self.aim.len());
        let mut inside =
            if among_many || self.random.chance(50) { self.target(false) } else { String::new() };
        self.random.aims.push(self.aim.clone());
        self.aim.truncate(outer_aim);
        if self.random.chance(conditions) {
            let depth = self.random.rng.usize(1..4);
            let expression = self.single(&DataType::Boolean, depth);
            inside += &match self.version {
                V1 => format!(
                    "<Condition FunctionId=\"{}\">{expression}</Condition>",
                    function_id("1.0:and")
                ),
                _ => wrap("Condition", &expression),
            };
        }
        if self.version == V3 {
            inside += &self.instructions();
        }
        format!("<Rule RuleId=\"{id}\" Effect=\"{effect}\">{inside}</Rule>\n")
    }

    /// An `open` target matches every request.
    fn target(&mut self, open: bool) -> String {
        let shape = self.random.shape;
        let counts: &[usize] = match shape {
            _ if open => &[0],
            Shape::Sparse => &[1, 2, 2, 3],
            Shape::Wide if self.random.chance(98) => &[1, 1, 2, 3],
            _ => &[0, 0, 1, 1, 2],
        };
        let leads: Vec<_> =
            (0..self.random.pick(counts)).map(|_| self.random.attribute()).collect();
        let section = |writer: &mut Self, name: &str| match (
            leads.iter().find(|lead| lead.section() == name),
            writer.version,
        ) {
            (_, V1) if name == "Environment" => String::new(),
            (Some(&lead), _) => wrap(&format!("{name}s"), &writer.alternatives(name, lead)),
            (None, V1) => format!("<{name}s><Any{name}/></{name}s>"),
            (None, _) => String::new(),
        };
        let inside: String = match self.version {
            V3 => {
                leads.iter().map(|&lead| wrap("AnyOf", &self.alternatives("AllOf", lead))).collect()
            }
            _ => SECTIONS.iter().map(|name| section(self, name)).collect(),
        };
        format!("<Target>{inside}</Target>")
    }

    /// Conjunctions of matches, mostly on `lead`. One of them is added to the aim.
    fn alternatives(&mut self, name: &str, lead: Attribute) -> String {
        let outer_aim = self.aim.len();
        self.repeat(&[1, 1, 1, 2, 3], |writer| {
            writer.aim.truncate(outer_aim);
            let matches = writer.repeat(&[1, 1, 1, 2], |writer| {
                let other = writer.random.attribute();
                let may_stray = writer.version == V3 || other.section() == name;
                let attribute = if may_stray && writer.random.chance(30) { other } else { lead };
                let constant = writer.random.constant();
                writer.aim.push((attribute, constant));
                writer.matching(attribute, constant)
            });
            wrap(name, &matches)
        })
    }

    fn instructions(&mut self) -> String {
        let kinds: &[_] = match self.version {
            V3 => &[
                ("ObligationExpression", "ObligationId", "FulfillOn"),
                ("AdviceExpression", "AdviceId", "AppliesTo"),
            ],
            _ => &[("Obligation", "ObligationId", "FulfillOn")],
        };
        let mut list = |&(name, id_name, effect_name): &(&str, &str, &str)| {
            let members = self.repeat(&[0, 0, 0, 1, 2], |writer| {
                let (id, effect) = (writer.random.id("duty"), writer.random.pick(&EFFECTS));
                let assignments = writer.repeat(
                    if writer.version == V1 { &[1] } else { &[0, 0, 1, 2] },
                    Self::assignment,
                );
                format!(
                    "<{name} {id_name}=\"{id}\" {effect_name}=\"{effect}\">{assignments}</{name}>"
                )
            });
            wrap(&format!("{name}s"), &members)
        };
        kinds.iter().map(&mut list).collect()
    }

    fn assignment(&mut self) -> String {
        let (id, data_type) = (self.random.id("argument"), self.any_type());
        if self.version < V3 {
            let literal = self.literal(&data_type).replace("AttributeValue", "AttributeAssignment");
            return literal.replacen(' ', &format!(" AttributeId=\"{id}\" "), 1);
        }
        let depth = self.random.rng.usize(..2);
        let expression = if self.random.chance(40) {
            self.bag(&data_type, depth)
        } else {
            self.single(&data_type, depth)
        };
        format!(
            "<AttributeAssignmentExpression AttributeId=\"{id}\">{expression}</AttributeAssignmentExpression>"
        )
    }

    /// The type of some attribute, or now and then one that none may have.
    pub(crate) fn any_type(&mut self) -> DataType {
        if self.random.chance(10) {
            self.random.pick(&TYPES)
        } else {
            self.random.attribute().data_type()
        }
    }
}
