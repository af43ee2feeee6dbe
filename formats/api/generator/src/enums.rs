//! The constants, their names and groups, and the extension list.

use crate::overlay::Overlay;
use crate::registry::{Enum, Providers, Registry, Space, extension_variant};
use std::collections::BTreeMap;

/// Below this, a value means different things in different parameters.
const FIRST_UNIQUE: u32 = 0x100;

pub fn extensions(registry: &Registry) -> String {
    let (mut variants, mut names) = (String::new(), String::new());
    for name in &registry.extensions {
        variants += &format!("    {},\n", extension_variant(name));
        names += &format!("    (\"{name}\", Extension::{}),\n", extension_variant(name));
    }
    format!(
        "/// A GL or GL ES extension.\n#[derive(Clone, Copy, PartialEq, Eq)]\n#[repr(u16)]\n\
         pub enum Extension {{\n{variants}}}\n\n\
         pub static EXTENSIONS: [(&str, Extension); {}] = [\n{names}];\n",
        registry.extensions.len()
    )
}

pub fn constants(registry: &Registry) -> String {
    let constant = |item: &Enum| format!("pub const {}: u32 = {:#x};\n", item.name, item.value);
    let sorted: BTreeMap<&str, String> =
        registry.enums.iter().map(|item| (item.name.as_str(), constant(item))).collect();
    sorted.into_values().collect()
}

pub fn values_by_name(registry: &Registry) -> String {
    let sorted: BTreeMap<&str, u32> =
        registry.enums.iter().map(|item| (item.name.as_str(), item.value)).collect();
    let rows: String =
        sorted.iter().map(|(name, value)| format!("(\"{name}\", {value:#x}),\n")).collect();
    format!("pub static VALUES: &[(&str, u32)] = &[\n{rows}];\n")
}

/// For each value, the name that people know best: a core one, else by vendor, else the first.
fn best_names<'a>(
    registry: &Registry,
    items: impl Iterator<Item = &'a Enum>,
) -> BTreeMap<u32, String> {
    let rank = |item: &Enum| {
        let vendor = ["_ARB", "_KHR", "_EXT", "_OES"].iter().position(|v| item.name.ends_with(v));
        let providers = registry.providers(&item.name);
        let plain = item.space != Space::Gl && vendor.is_none();
        let known = providers.in_a_version() || plain;
        (!known, providers.core.is_none(), vendor.unwrap_or(4))
    };
    let mut best: BTreeMap<u32, &Enum> = BTreeMap::new();
    for item in items {
        let slot = best.entry(item.value).or_insert(item);
        if rank(item) < rank(slot) {
            *slot = item;
        }
    }
    best.into_iter().map(|(value, item)| (value, item.name.clone())).collect()
}

/// The groups that matter for naming a value: those with bits or small values.
pub struct Groups(BTreeMap<String, BTreeMap<u32, String>>);

impl Groups {
    pub fn new(registry: &Registry) -> Self {
        let mut members: BTreeMap<&str, Vec<&Enum>> = BTreeMap::new();
        for item in &registry.enums {
            let own = match item.space {
                Space::Gl if item.is_bit || item.value < FIRST_UNIQUE => {
                    item.groups.iter().map(String::as_str).collect()
                }
                Space::Egl if !item.is_bit && item.value >= 0x3000 => vec!["Egl"],
                _ => Vec::new(),
            };
            own.into_iter().for_each(|group| members.entry(group).or_default().push(item));
        }
        let named = |(group, items): (&str, Vec<&Enum>)| {
            (group.to_owned(), best_names(registry, items.into_iter()))
        };
        Self(members.into_iter().map(named).collect())
    }

    pub fn code(&self, group: Option<&str>) -> String {
        format!("G::{}", group.filter(|group| self.0.contains_key(*group)).unwrap_or("Any"))
    }
}

pub fn tables(registry: &Registry, overlay: &Overlay, groups: &Groups) -> String {
    let mut out = String::from(
        "/// A set of values whose names depend on the parameter.\n\
         #[derive(Clone, Copy, Debug, PartialEq, Eq)]\npub enum Group {\n    Any,\n",
    );
    groups.0.keys().for_each(|group| out += &format!("    {group},\n"));
    out += "}\n\npub static GROUPS: &[&[(u32, &str)]] = &[\n&[],\n";
    for names in groups.0.values() {
        let pairs: Vec<String> =
            names.iter().map(|(v, name)| format!("({v:#x}, \"{name}\")")).collect();
        out += &format!("&[{}],\n", pairs.join(", "));
    }

    let unique = || {
        let is_unique = |e: &&Enum| e.space == Space::Gl && !e.is_bit && e.value >= FIRST_UNIQUE;
        registry.enums.iter().filter(is_unique)
    };
    let mut providers: BTreeMap<u32, Providers> = BTreeMap::new();
    let mut limits: BTreeMap<u32, Providers> = BTreeMap::new();
    for item in unique() {
        let own = registry.providers(&item.name);
        providers.entry(item.value).or_default().merge(&own);
        if overlay.find("limit", &[&item.name], "") == Some("+") {
            limits.entry(item.value).or_default().merge(&own);
        }
    }
    out += "];\n\npub static ENUMS: &[(u32, &str, Availability)] = &[\n";
    for (value, name) in best_names(registry, unique()) {
        out += &format!("({value:#x}, \"{name}\", {}),\n", providers[&value].code());
    }
    out += "];\n\n/// The implementation limits that a `glGet` call answers.\n";
    out += "pub static LIMITS: &[(u32, Availability)] = &[\n";
    for (value, providers) in limits {
        out += &format!("({value:#x}, {}),\n", providers.code());
    }
    out + "];\n"
}
