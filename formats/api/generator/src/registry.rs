//! Reads a Khronos XML registry.

use crate::Result;
use roxmltree::Node;
use std::collections::{BTreeMap, BTreeSet};

/// Which registry a name comes from. Enum values repeat between them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Space {
    Gl,
    Glx,
    Egl,
}

/// A parameter or a result, as C declares it.
pub struct Declaration {
    pub name: String,
    /// The type without `const`, `struct` and `*`.
    pub base: String,
    pub stars: usize,
    pub constant: bool,
    pub len: Option<String>,
    pub group: Option<String>,
    pub class: Option<String>,
}

pub struct Command {
    pub result: Declaration,
    pub params: Vec<Declaration>,
    pub alias: Option<String>,
}

pub struct Enum {
    pub name: String,
    pub value: u32,
    pub space: Space,
    pub groups: Vec<String>,
    pub is_bit: bool,
}

/// The versions (4.6 is 46) and extensions that bring a command or an enum.
#[derive(Clone, Default)]
pub struct Providers {
    pub compatibility: Option<u8>,
    pub core: Option<u8>,
    pub es1: Option<u8>,
    pub es: Option<u8>,
    pub extensions: BTreeSet<String>,
}

impl Providers {
    pub fn in_a_version(&self) -> bool {
        self.compatibility.or(self.es).or(self.es1).is_some()
    }

    pub fn merge(&mut self, other: &Self) {
        let first = |a: Option<u8>, b: Option<u8>| a.into_iter().chain(b).min();
        self.compatibility = first(self.compatibility, other.compatibility);
        self.core = first(self.core, other.core);
        self.es1 = first(self.es1, other.es1);
        self.es = first(self.es, other.es);
        self.extensions.extend(other.extensions.iter().cloned());
    }

    /// The arguments of `Availability::new`.
    pub fn code(&self) -> String {
        let [compatibility, core, es1, es] =
            [self.compatibility, self.core, self.es1, self.es].map(Option::unwrap_or_default);
        let extensions: Vec<String> =
            self.extensions.iter().map(|name| format!("X::{}", extension_variant(name))).collect();
        format!("a({compatibility}, {core}, {es1}, {es}, &[{}])", extensions.join(", "))
    }
}

/// `GL_ARB_sync` is `ARB_sync`, and `GL_3DFX_tbuffer` is `_3DFX_tbuffer`.
pub fn extension_variant(name: &str) -> &str {
    let digit = name.as_bytes()[3].is_ascii_digit();
    &name[if digit { 2 } else { 3 }..]
}

#[derive(Default)]
pub struct Registry {
    pub commands: BTreeMap<String, Command>,
    pub enums: Vec<Enum>,
    pub extensions: BTreeSet<String>,
    providers: BTreeMap<String, Providers>,
}

fn children<'a, 'i>(node: Node<'a, 'i>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

fn declaration(node: Node) -> Result<Declaration> {
    let name = children(node, "name").next().and_then(|n| n.text()).ok_or("a nameless command")?;
    let text: String = node
        .children()
        .filter(|child| !child.has_tag_name("name"))
        .filter_map(|child| child.text())
        .collect();
    let bare = text.replace('*', " ");
    let words: Vec<&str> =
        bare.split_whitespace().filter(|word| !["const", "struct"].contains(word)).collect();
    let attribute = |key: &str| node.attribute(key).map(str::to_owned);
    Ok(Declaration {
        name: name.to_owned(),
        base: words.join(" "),
        stars: text.matches('*').count(),
        constant: text.contains("const"),
        len: attribute("len"),
        group: attribute("group"),
        class: attribute("class"),
    })
}

fn number(text: &str) -> Option<u32> {
    match text.strip_prefix("0x") {
        Some(hex) => u32::from_str_radix(hex, 16).ok(),
        None => text.parse().ok(),
    }
}

impl Registry {
    pub fn providers(&self, name: &str) -> Providers {
        self.providers.get(name).cloned().unwrap_or_default()
    }

    pub fn add(&mut self, xml: &str, space: Space) -> Result<()> {
        let document = roxmltree::Document::parse(xml)?;
        let root = document.root_element();
        for node in children(root, "commands").flat_map(|list| children(list, "command")) {
            let result = declaration(children(node, "proto").next().ok_or("no prototype")?)?;
            let params = children(node, "param").map(declaration).collect::<Result<_>>()?;
            let alias = children(node, "alias").find_map(|alias| alias.attribute("name"));
            let name = result.name.clone();
            self.commands.insert(name, Command { result, params, alias: alias.map(str::to_owned) });
        }
        for list in children(root, "enums") {
            self.add_enums(list, space);
        }
        if space == Space::Gl {
            children(root, "feature").for_each(|feature| self.add_version(feature));
            for extension in children(root, "extensions").flat_map(|l| children(l, "extension")) {
                self.add_extension(extension);
            }
        }
        Ok(())
    }

    fn add_enums(&mut self, list: Node, space: Space) {
        for node in children(list, "enum") {
            let value = node.attribute("value").and_then(number);
            let (Some(name), Some(value)) = (node.attribute("name"), value) else { continue };
            // One name has two values, by API. The first is the one that ES programs use.
            if node.has_attribute("api") && self.enums.iter().any(|known| known.name == name) {
                continue;
            }
            let groups = node.attribute("group").into_iter().flat_map(|groups| groups.split(','));
            self.enums.push(Enum {
                name: name.to_owned(),
                value,
                space,
                groups: groups.map(str::to_owned).collect(),
                is_bit: list.attribute("type") == Some("bitmask"),
            });
        }
    }

    fn add_version(&mut self, feature: Node) {
        let version = feature.attribute("number").and_then(|n| n.replace('.', "").parse().ok());
        for list in feature.children().filter(Node::is_element) {
            for name in list.children().filter_map(|item| item.attribute("name")) {
                let providers = self.providers.entry(name.to_owned()).or_default();
                match (feature.attribute("api"), list.tag_name().name()) {
                    (Some("gl"), "remove") => providers.core = None,
                    (Some("gl"), _) => {
                        providers.compatibility = providers.compatibility.or(version);
                        if list.attribute("profile") != Some("compatibility") {
                            providers.core = providers.core.or(version);
                        }
                    }
                    (Some("gles1"), _) => providers.es1 = providers.es1.or(version),
                    (Some("gles2"), _) => providers.es = providers.es.or(version),
                    _ => {}
                }
            }
        }
    }

    fn add_extension(&mut self, node: Node) {
        let Some(extension) = node.attribute("name") else { return };
        self.extensions.insert(extension.to_owned());
        let items = children(node, "require").flat_map(|list| list.children());
        for name in items.filter_map(|item| item.attribute("name")) {
            let providers = self.providers.entry(name.to_owned()).or_default();
            providers.extensions.insert(extension.to_owned());
        }
    }
}
