//! From a constant's value back to its name, and from a name to its value.

use crate::generated::enums::{ENUMS, GROUPS, VALUES};
use crate::{Availability, Group};
use std::fmt;

fn entry(value: u32) -> Option<&'static (u32, &'static str, Availability)> {
    ENUMS.binary_search_by_key(&value, |entry| entry.0).ok().map(|at| &ENUMS[at])
}

/// The best-known name of `value` as a member of `group`.
pub fn enum_name(group: Group, value: u32) -> Option<&'static str> {
    let members = GROUPS[group as usize];
    match members.binary_search_by_key(&value, |member| member.0) {
        Ok(at) => Some(members[at].1),
        Err(_) if group == Group::Egl => None,
        Err(_) if value == 0 => Some("GL_NONE"),
        Err(_) => entry(value).map(|entry| entry.1),
    }
}

/// The value of a constant, under any of its names.
pub fn enum_value(name: &str) -> Option<u32> {
    VALUES.binary_search_by(|entry| entry.0.cmp(name)).ok().map(|at| VALUES[at].1)
}

/// Which contexts know a GL enum under any of its names. Bits and values under 256 have no entry.
pub fn enum_availability(value: u32) -> Option<&'static Availability> {
    entry(value).map(|entry| &entry.2)
}

/// The names that make up a mask, and the bits that have none.
pub fn bit_names(group: Group, mask: u32) -> (Vec<&'static str>, u32) {
    let members = GROUPS[group as usize];
    if let Some(whole) = members.iter().find(|member| member.0 == mask && mask != 0) {
        return (vec![whole.1], 0);
    }
    let bits = members.iter().filter(|member| member.0.is_power_of_two() && mask & member.0 != 0);
    (bits.clone().map(|bit| bit.1).collect(), bits.fold(mask, |rest, bit| rest & !bit.0))
}

/// Prints a GL enum by name, or in hexadecimal if it has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EnumName(pub u32);

impl fmt::Display for EnumName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match enum_name(Group::Any, self.0) {
            Some(name) => f.write_str(name),
            None => write!(f, "{:#06x}", self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::constants::*;

    #[test]
    fn small_values_are_named_by_their_group() {
        assert_eq!(enum_name(Group::PrimitiveType, 1), Some("GL_LINES"));
        assert_eq!(enum_name(Group::BlendingFactor, 1), Some("GL_ONE"));
        assert_eq!(enum_name(Group::Any, 1), None);
        assert_eq!(EnumName(GL_ARRAY_BUFFER_ARB).to_string(), "GL_ARRAY_BUFFER");
    }

    #[test]
    fn a_mask_keeps_the_bits_that_have_no_name() {
        let mask = GL_DEPTH_BUFFER_BIT | GL_COLOR_BUFFER_BIT | 1;
        let names = vec!["GL_DEPTH_BUFFER_BIT", "GL_COLOR_BUFFER_BIT"];
        assert_eq!(bit_names(Group::ClearBufferMask, mask), (names, 1));
    }
}
