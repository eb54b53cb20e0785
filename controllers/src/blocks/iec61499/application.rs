//! Flattens networks within networks into instances, pins and connections.
//!
//! An adapter becomes its pins, named `adapter.PIN`, and a connection of adapters one for each pin.

use std::collections::BTreeMap;
use std::ops::Range;

use faultrig_sim::{Entry, limits};
use faultrig_source::problem::{Problems, quoted};
use faultrig_source::span::Span;

use super::library::{Library, Tag};
use super::standard::FROM_THE_RIG;
use crate::st::lexer::Source;
use crate::st::syntax::Name;

#[derive(Clone, Copy, Debug)]
pub(super) enum Body<'a> {
    /// A `BasicFB` or a `SimpleFB`.
    Code(Tag<'a>),
    /// Its pins sample their data, like those of any block.
    Composite,
    /// Its pins only pass things on.
    Subapplication,
}

#[derive(Debug)]
pub(super) struct Instance<'a> {
    /// What stands before the names of its pins: its path and a dot, or nothing for the outermost.
    pub(super) prefix: String,
    pub(super) body: Body<'a>,
    pub(super) pins: Range<usize>,
    pub(super) place: Span,
}

#[derive(Debug)]
pub(super) struct Pin<'a> {
    pub(super) instance: usize,
    /// Within its instance.
    pub(super) name: Name,
    /// Its `Event` or `VarDeclaration`.
    pub(super) tag: Tag<'a>,
    pub(super) is_event: bool,
    /// As seen from outside its instance.
    pub(super) is_input: bool,
    pub(super) adapter: Option<Name>,
    pub(super) parameter: Option<Source>,
    /// Of a data pin: where its value comes from, and by which connection.
    pub(super) source: Option<(usize, Span)>,
    pub(super) targets: Vec<usize>,
}

impl Pin<'_> {
    /// Whether it is one of the events that the rig gives to built-in blocks.
    pub(super) fn is_hidden(&self) -> bool {
        self.tag.is_built_in() && FROM_THE_RIG.contains(&&*self.name.key)
    }
}

pub(super) struct Application<'a> {
    pub(super) library: &'a Library<'a>,
    pub(super) instances: Vec<Instance<'a>>,
    pub(super) pins: Vec<Pin<'a>>,
    /// The event inputs to which a resource connects its `START.COLD`.
    pub(super) started: Vec<usize>,
    by_path: BTreeMap<String, usize>,
    /// The type of each adapter, by its path.
    adapters: BTreeMap<String, Name>,
    is_broken: bool,
}

impl<'a> Application<'a> {
    pub(super) fn read(library: &'a Library<'a>, chosen: Option<Entry<'_>>) -> Option<Self> {
        let mut application = Self {
            library,
            instances: Default::default(),
            pins: Default::default(),
            started: Default::default(),
            by_path: Default::default(),
            adapters: Default::default(),
            is_broken: false,
        };
        let root = library.root();
        let (top, path) = match (root.kind(), chosen) {
            ("System", _) => select(root, library.file, chosen)?,
            ("FBType" | "SubAppType", None) => (root, String::new()),
            ("FBType" | "SubAppType", Some(chosen)) => {
                return root.reject(format!(
                    "this is one type and no system, so it has no application `{}`",
                    chosen.text()?
                ));
            }
            (other, _) => {
                return root.reject(format!(
                    "expected a `System`, an `FBType` or a `SubAppType`, found `{other}`"
                ));
            }
        };
        application.instantiate(String::new(), top, top, 0)?;
        let mut is_started_elsewhere = false;
        for connection in
            root.at(&["Device", "Resource", "FBNetwork", "EventConnections", "Connection"])
        {
            let target = connection.optional("Destination").filter(|_| {
                connection.optional("Source").is_some_and(|source| source.key == "START.COLD")
            });
            let within = |key: &str| {
                [path.as_str(), path.split_once('.').map_or("", |(_, inner)| inner)]
                    .into_iter()
                    .find_map(|path| application.by_path.get(key.strip_prefix(path)?).copied())
            };
            is_started_elsewhere |= target.is_some();
            let pin = target
                .and_then(|target| within(&target.key))
                .filter(|&pin| application.pins[pin].is_event && application.pins[pin].is_input);
            application.started.extend(pin);
        }
        if is_started_elsewhere && application.started.is_empty() {
            let message = "no `START.COLD` of a resource goes straight to this application, and their own blocks are not run; fire its first event with a stimulus";
            application.problems().warn(library.file.node().key_span, message);
        }
        (!application.is_broken).then_some(application)
    }

    pub(super) fn problems(&self) -> &'a Problems {
        self.library.file.problems()
    }

    /// The name of a pin within the part.
    pub(super) fn path(&self, pin: usize) -> String {
        format!("{}{}", self.instances[self.pins[pin].instance].prefix, self.pins[pin].name.text)
    }

    pub(super) fn is_transparent(&self, pin: usize) -> bool {
        matches!(self.instances[self.pins[pin].instance].body, Body::Subapplication)
    }

    /// `usage` is the element that places the instance, and `definition` its type.
    fn instantiate(
        &mut self,
        prefix: String,
        usage: Tag<'a>,
        definition: Tag<'a>,
        depth: usize,
    ) -> Option<()> {
        if depth > limits::CALL_DEPTH {
            self.is_broken = true;
            return usage.reject(format!(
                "this block contains itself, or is nested past the limit of {} levels",
                limits::CALL_DEPTH
            ));
        }
        let network = definition.first("FBNetwork|SubAppNetwork");
        let body = match (definition.kind(), definition.first("BasicFB|SimpleFB"), network) {
            ("FBType", Some(code), _) => Body::Code(code),
            ("FBType", None, Some(_)) => Body::Composite,
            ("FBType", None, None) => {
                let name = definition.optional("Name").unwrap_or_default().text;
                return usage.reject(format!("`{name}` is a service block that is not built in, and its file does not say what it does"));
            }
            _ => Body::Subapplication,
        };
        let instance = self.instances.len();
        let first = self.pins.len();
        self.instances.push(Instance { prefix, body, pins: first..first, place: usage.place() });
        for interface in definition.at(&["InterfaceList|SubAppInterfaceList"]) {
            self.add_interface(instance, interface)?;
        }
        self.instances[instance].pins.end = self.pins.len();
        for parameter in usage.at(&["Parameter"]) {
            let pin = self.find(instance, &parameter.required("Name")?)?;
            if self.pins[pin].is_event || !self.pins[pin].is_input {
                return parameter.reject("only a data input can have a parameter");
            }
            self.pins[pin].parameter = parameter.value("Value");
        }
        network
            .filter(|_| !matches!(body, Body::Code(_)))
            .map_or(Some(()), |network| self.add_network(instance, network, depth))
    }

    fn add_interface(&mut self, instance: usize, interface: Tag<'a>) -> Option<()> {
        if let Some(variable) = interface.at(&["InOutVars", "VarDeclaration"]).first() {
            return variable.reject("a pin that is both an input and an output is not supported");
        }
        self.add_pins(instance, interface, None, false)?;
        for (group, is_socket) in [("Plugs", false), ("Sockets", true)] {
            for declaration in interface.at(&[group, "AdapterDeclaration"]) {
                let name = declaration.required("Name")?;
                let ty = declaration.type_name()?;
                for interface in self.library.find(&ty, "ADP")?.at(&["InterfaceList"]) {
                    self.add_pins(instance, interface, Some(&name), is_socket)?;
                }
                self.adapters
                    .insert(self.instances[instance].prefix.to_uppercase() + &name.key, ty);
            }
        }
        Some(())
    }

    /// The inputs of an adapter are the outputs of the block that has it as a socket.
    fn add_pins(
        &mut self,
        instance: usize,
        interface: Tag<'a>,
        adapter: Option<&Name>,
        is_mirrored: bool,
    ) -> Option<()> {
        let groups = [
            ("EventInputs|SubAppEventInputs", true, true),
            ("EventOutputs|SubAppEventOutputs", true, false),
            ("InputVars", false, true),
            ("OutputVars", false, false),
        ];
        for (group, is_event, is_input) in groups {
            for tag in interface.at(&[group, "Event|SubAppEvent|VarDeclaration"]) {
                let own = tag.required("Name")?;
                let name = adapter.map_or(own.clone(), |adapter| {
                    Name::new(&format!("{}.{}", adapter.text, own.text), own.place)
                });
                if self
                    .by_path
                    .insert(
                        self.instances[instance].prefix.to_uppercase() + &name.key,
                        self.pins.len(),
                    )
                    .is_some()
                {
                    return tag.reject(format!(
                        "`{}{}` is declared twice",
                        self.instances[instance].prefix, name.text
                    ));
                }
                self.pins.push(Pin {
                    instance,
                    name,
                    tag,
                    is_event,
                    is_input: is_input != is_mirrored,
                    adapter: adapter.cloned(),
                    parameter: None,
                    source: None,
                    targets: Vec::new(),
                });
            }
        }
        Some(())
    }

    fn add_network(&mut self, owner: usize, network: Tag<'a>, depth: usize) -> Option<()> {
        let mut is_whole = true;
        for usage in network.at(&["FB|SubApp"]) {
            if self.instances.len() > limits::BLOCKS {
                self.is_broken = true;
                usage.reject::<()>(format!("this is past the limit of {} blocks", limits::BLOCKS));
            }
            if self.is_broken {
                return None;
            }
            is_whole &= self.add_member(owner, usage, depth).is_some();
        }
        is_whole.then_some(())?;
        for group in network.at(&["EventConnections|DataConnections|AdapterConnections"]) {
            for connection in group.at(&["Connection"]) {
                is_whole &= self
                    .add_connection(owner, connection, group.kind() == "AdapterConnections")
                    .is_some();
            }
        }
        is_whole.then_some(())
    }

    fn add_member(&mut self, owner: usize, usage: Tag<'a>, depth: usize) -> Option<()> {
        let name = usage.required("Name")?;
        let prefix = &self.instances[owner].prefix;
        // A composite block may list its own adapters among its members.
        if self.adapters.contains_key(&(prefix.to_uppercase() + &name.key)) {
            return Some(());
        }
        let definition = match usage.kind() {
            "SubApp" if usage.value("Type").is_none() => usage,
            "SubApp" => self.library.find(&usage.type_name()?, "SUB")?,
            _ => self.library.find(&usage.type_name()?, "FBT")?,
        };
        self.instantiate(format!("{prefix}{}.", name.text), usage, definition, depth + 1)
    }

    /// The pins whose paths begin with a key, each with the rest of its path.
    fn pins_under<'s>(&'s self, key: &'s str) -> impl Iterator<Item = (&'s str, usize)> {
        self.by_path
            .range(key.to_owned()..)
            .map_while(move |(path, &pin)| Some((path.strip_prefix(key)?, pin)))
    }

    /// The pin that a name means within an instance.
    pub(super) fn find(&self, within: usize, name: &Name) -> Option<usize> {
        let prefix = &self.instances[within].prefix;
        let found = self.by_path.get(&(prefix.to_uppercase() + &name.key)).copied();
        if found.is_none() {
            let known: Vec<String> =
                self.pins_under(&prefix.to_uppercase()).map(|(_, pin)| self.path(pin)).collect();
            self.problems().unknown(
                name.place,
                "pin",
                &name.text,
                known.iter().filter_map(|path| path.strip_prefix(prefix)),
            );
        }
        found
    }

    fn add_connection(
        &mut self,
        owner: usize,
        connection: Tag<'a>,
        is_of_adapters: bool,
    ) -> Option<()> {
        let ends = [connection.required("Source")?, connection.required("Destination")?];
        let has = |tag: Tag<'_>, attribute, key| {
            tag.optional(attribute).is_some_and(|value| value.key == key)
        };
        if has(connection, "Negated", "TRUE")
            || connection.at(&["Attribute"]).iter().any(|&attribute| {
                has(attribute, "Name", "NEGATED") && has(attribute, "Value", "TRUE")
            })
        {
            return connection.reject("a negated connection is not supported; use `F_NOT`");
        }
        if !is_of_adapters {
            let [from, to] = ends.each_ref().map(|end| self.find(owner, end));
            return self.connect(owner, [from?, to?], connection);
        }
        let keys =
            ends.each_ref().map(|end| self.instances[owner].prefix.to_uppercase() + &end.key);
        match keys.each_ref().map(|key| self.adapters.get(key)) {
            [Some(one), Some(other)] if one.key == other.key => {}
            [Some(one), Some(other)] => {
                return connection.reject(format!(
                    "type mismatch: this connects the adapters `{}` and `{}`",
                    one.text, other.text
                ));
            }
            [one, _] => {
                return connection.reject(format!(
                    "unknown adapter `{}`",
                    ends[usize::from(one.is_some())].text
                ));
            }
        }
        let [one, other] =
            keys.map(|key| self.pins_under(&(key + ".")).map(|(_, pin)| pin).collect::<Vec<_>>());
        one.into_iter().zip(other).try_for_each(|(one, other)| {
            self.connect(
                owner,
                if self.gives(owner, one) { [one, other] } else { [other, one] },
                connection,
            )
        })
    }

    /// Whether a connection within the network of `owner` may start at the pin.
    fn gives(&self, owner: usize, pin: usize) -> bool {
        self.pins[pin].is_input == (self.pins[pin].instance == owner)
    }

    fn connect(&mut self, owner: usize, [from, to]: [usize; 2], connection: Tag<'a>) -> Option<()> {
        let mistake = match () {
            () if self.pins[from].is_event != self.pins[to].is_event => {
                "one is an event and the other data"
            }
            () if !self.gives(owner, from) || self.gives(owner, to) => {
                "a connection goes from an output to an input"
            }
            () if self.pins[to].source.is_some() => "the input would have two sources",
            () => {
                self.pins[from].targets.push(to);
                self.pins[to].source =
                    (!self.pins[to].is_event).then(|| (from, connection.place()));
                return Some(());
            }
        };
        connection.reject(format!(
            "`{}` cannot be connected to `{}`: {mistake}",
            self.path(from),
            self.path(to)
        ))
    }
}

/// The application or subapplication that is chosen, and its path in upper case with a dot after it.
fn select<'a>(
    system: Tag<'a>,
    file: Entry<'_>,
    chosen: Option<Entry<'_>>,
) -> Option<(Tag<'a>, String)> {
    let named = |tags: Vec<Tag<'a>>| -> Vec<(Name, Tag<'a>)> {
        tags.into_iter().filter_map(|tag| Some((tag.required("Name")?, tag))).collect()
    };
    let mut candidates = named(system.at(&["Application"]));
    let Some(chosen) = chosen else {
        match &candidates[..] {
            [(name, only)] => return Some((*only, format!("{}.", name.key))),
            [] => file.reject_key("this system has no application"),
            all => file.reject_key(format!(
                "this system has the applications {}; say which with `application`",
                quoted(all.iter().map(|(name, _)| name.text.as_str()))
            )),
        }
        return None;
    };
    let mut found = None;
    for segment in chosen.text()?.split('.') {
        let Some(&(_, tag)) =
            candidates.iter().find(|(name, _)| name.key == segment.to_uppercase())
        else {
            chosen.unknown(
                if found.is_some() { "subapplication" } else { "application" },
                segment,
                candidates.iter().map(|(name, _)| name.text.as_str()),
            );
            return None;
        };
        found = Some(tag);
        candidates = named(
            tag.at(&["FBNetwork|SubAppNetwork", "SubApp"])
                .into_iter()
                .filter(|inner| inner.value("Type").is_none())
                .collect(),
        );
    }
    Some((found?, format!("{}.", chosen.text()?.to_uppercase())))
}
