//! The kinds of mistake that GL answers with an error.

macro_rules! rules {
    ($($variant:ident $name:literal $section:literal $summary:literal)*) => {
        /// A kind of mistake. Its name is stable: users allow and deny rules by it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Rule { $(#[doc = $summary] $variant),* }

        impl Rule {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// Its section of OpenGL 4.6 core, or after a `c` of the compatibility profile. Empty
            /// for a rule that is stated anew with each command.
            pub fn section(self) -> &'static str {
                match self { $(Self::$variant => $section),* }
            }

            pub fn summary(self) -> &'static str {
                match self { $(Self::$variant => $summary),* }
            }
        }
    };
}

rules! {
    MissingFunction "missing-function" "2.2" "The context's version, profile and extensions do not have the entry point."
    MissingEnum "missing-enum" "" "The context's version, profile and extensions do not have the enum."
    InvalidEnum "invalid-enum" "" "The parameter does not take this enum."
    InvalidBits "invalid-bits" "" "A mask has bits that mean nothing, or that exclude each other."
    NegativeValue "negative-value" "" "A size, count, offset or stride is negative, or is zero where it must be positive."
    InvalidValue "invalid-value" "" "A number is not among those that the parameter takes."
    PastLimit "past-limit" "" "An index or a size is past a limit of the implementation."
    Misaligned "misaligned" "" "An offset, size or stride is not a multiple of what it must be."
    InsideBeginEnd "inside-begin-end" "c10.7.5" "The call is not allowed between `glBegin` and `glEnd`."
    NameNotGenerated "name-not-generated" "" "A name that was never generated, or was deleted, is bound."
    NoSuchObject "no-such-object" "" "A name has no object. A generated name gets one when it is first bound."
    NoBufferBound "no-buffer-bound" "" "The call works on the buffer of a target that has none."
    RangePastBuffer "range-past-buffer" "" "A range reaches past the end of a buffer, or of its mapping."
    BufferMapped "buffer-mapped" "6.3.2" "The buffer is mapped, and not persistently."
    BufferNotMapped "buffer-not-mapped" "" "The buffer is not mapped, or not for explicit flushing."
    ImmutableStorage "immutable-storage" "" "The storage of a buffer or texture is immutable, and the call would replace it."
    StorageFlags "storage-flags" "6.2" "The flags of a buffer's storage do not allow the update or the mapping."
    OverlappingCopy "overlapping-copy" "6.6" "The source and destination of a copy overlap."
    NoVertexArray "no-vertex-array" "10.3.1" "No vertex array object is bound, and the context has no default one for this call."
    ClientArray "client-array" "" "A pointer to the program's memory is passed where only an offset into a buffer will do."
    VertexFormat "vertex-format" "10.3.2" "The size, type and normalization of a vertex attribute do not go together."
    FeedbackActive "feedback-active" "" "The call is not allowed while transform feedback is active."
}
