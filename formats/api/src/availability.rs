//! Which contexts have a function, an enum or a feature.

use crate::Extension;
use crate::generated::extensions::EXTENSIONS;
use std::fmt;

/// The kind of API that a context implements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// Desktop GL with everything that 3.1 removed.
    Compatibility,
    /// Desktop GL without it.
    Core,
    /// GL ES 1.x.
    Es1,
    /// GL ES 2.0 and later.
    Es,
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Compatibility => "compatibility",
            Self::Core => "core",
            Self::Es1 | Self::Es => "ES",
        })
    }
}

/// Ten times the major version plus the minor: 4.6 is 46.
pub type Version = u8;

/// The first version of each profile that has something (0 for none), and the extensions that add it.
#[derive(Clone, Copy)]
pub struct Availability {
    pub compatibility: Version,
    pub core: Version,
    pub es1: Version,
    pub es: Version,
    pub extensions: &'static [Extension],
}

pub(crate) const fn available(
    compatibility: Version,
    core: Version,
    es1: Version,
    es: Version,
    extensions: &'static [Extension],
) -> Availability {
    Availability { compatibility, core, es1, es, extensions }
}

impl Availability {
    /// In both desktop profiles since `gl` and in ES since `es`, or through one of `extensions`.
    pub const fn since(gl: Version, es: Version, extensions: &'static [Extension]) -> Self {
        available(gl, gl, 0, es, extensions)
    }

    /// The first version of `profile` that has it.
    #[inline]
    pub fn version_in(&self, profile: Profile) -> Option<Version> {
        let version = match profile {
            Profile::Compatibility => self.compatibility,
            Profile::Core => self.core,
            Profile::Es1 => self.es1,
            Profile::Es => self.es,
        };
        (version != 0).then_some(version)
    }

    /// Whether some version of GL or ES has it without an extension.
    pub fn in_a_version(&self) -> bool {
        (self.compatibility | self.es1 | self.es) != 0
    }
}

impl Extension {
    pub fn all() -> impl Iterator<Item = Self> {
        EXTENSIONS.iter().map(|entry| entry.1)
    }

    pub fn by_name(name: &str) -> Option<Self> {
        EXTENSIONS.binary_search_by(|(known, _)| known.cmp(&name)).ok().map(|at| EXTENSIONS[at].1)
    }

    /// With its `GL_` prefix.
    pub fn name(self) -> &'static str {
        EXTENSIONS[self as usize].0
    }
}

impl fmt::Debug for Extension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A context's profile, version and extensions, in a form that is quick to ask.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Features {
    pub profile: Profile,
    pub version: Version,
    extensions: [u64; 16],
}

impl Features {
    /// Extensions that the registry does not know are left out.
    pub fn new<'a>(
        profile: Profile,
        version: Version,
        extensions: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let mut bits = [0; 16];
        for extension in extensions.into_iter().filter_map(Extension::by_name) {
            bits[extension as usize / 64] |= 1 << (extension as usize % 64);
        }
        Self { profile, version, extensions: bits }
    }

    #[inline]
    pub fn has_extension(&self, extension: Extension) -> bool {
        self.extensions[extension as usize / 64] >> (extension as usize % 64) & 1 != 0
    }

    #[inline]
    pub fn has(&self, availability: &Availability) -> bool {
        availability.version_in(self.profile).is_some_and(|first| self.version >= first)
            || availability.extensions.iter().any(|&extension| self.has_extension(extension))
    }

    #[inline]
    pub fn is_es(&self) -> bool {
        matches!(self.profile, Profile::Es1 | Profile::Es)
    }

    /// Whether it has the fixed-function pipeline.
    #[inline]
    pub fn is_fixed_function(&self) -> bool {
        matches!(self.profile, Profile::Es1 | Profile::Compatibility)
    }
}

/// As in "OpenGL 4.5 core" and "OpenGL ES 3.2".
impl fmt::Display for Features {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (major, minor) = (self.version / 10, self.version % 10);
        if self.is_es() {
            write!(f, "OpenGL ES {major}.{minor}")
        } else {
            write!(f, "OpenGL {major}.{minor} {}", self.profile)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Id;

    #[test]
    fn a_function_comes_with_a_version_a_profile_or_an_extension() {
        let has = |profile, version, extensions: &[&str], id: Id| {
            Features::new(profile, version, extensions.iter().copied())
                .has(&id.function().availability)
        };
        assert!(has(Profile::Core, 44, &[], Id::glBindBuffersRange));
        assert!(!has(Profile::Core, 43, &[], Id::glBindBuffersRange));
        assert!(has(Profile::Core, 33, &["GL_ARB_multi_bind"], Id::glBindBuffersRange));
        assert!(has(Profile::Compatibility, 46, &[], Id::glBegin));
        assert!(!has(Profile::Core, 46, &[], Id::glBegin));
        assert!(has(Profile::Es, 31, &[], Id::glBindVertexBuffer));
        assert!(!has(Profile::Es, 30, &[], Id::glBindVertexBuffer));
    }

    #[test]
    fn every_extension_has_a_bit() {
        for (name, extension) in EXTENSIONS {
            assert!(Features::new(Profile::Core, 33, [name]).has_extension(extension));
        }
    }
}
