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
    FeedbackSetup "feedback-setup" "13.3.2" "Transform feedback lacks its varyings, a buffer or its program, or has nothing to draw."
    PrimitiveMismatch "primitive-mismatch" "10.1" "The primitive is not what the tessellation or geometry stage, or transform feedback, takes."
    NoProgram "no-program" "" "The call needs a program, and none with that stage is in use."
    NotLinked "not-linked" "7.3" "The program was never linked, or its last link failed."
    ShaderAttachment "shader-attachment" "7.3" "A shader is attached twice, or detached without being attached."
    InvalidPipeline "invalid-pipeline" "11.1.3.11" "A program pipeline lacks a stage, or has a program that it cannot have."
    NoSuchResource "no-such-resource" "" "The program has no uniform, block or attribute at this location or index."
    UniformType "uniform-type" "7.6.1" "The call does not match the type or the array size of the uniform."
    SamplerClash "sampler-clash" "7.11" "Samplers of different types read the same texture unit."
    TextureTarget "texture-target" "" "The texture was made for another target than the call needs."
    InternalFormat "internal-format" "" "The internal format is unknown, or does not suit the call or the target."
    PixelFormat "pixel-format" "" "A pixel format and type do not go together, or not with the image."
    CompressedSize "compressed-size" "8.7" "`imageSize` is not the size of the compressed image."
    NoImage "no-image" "" "The texture lacks the level or the faces that the call works on."
    RegionPastImage "region-past-image" "" "A region reaches outside an image."
    MutableTexture "mutable-texture" "" "The call needs a texture with immutable storage."
    DefaultFramebuffer "default-framebuffer" "" "The call needs a framebuffer object, and the default framebuffer is bound."
    FramebufferIncomplete "framebuffer-incomplete" "9.4.4" "An incomplete framebuffer is drawn to or read from."
    MissingBuffer "missing-buffer" "" "The framebuffer lacks the color, depth or stencil buffer that the call names."
    DrawBuffers "draw-buffers" "17.4.1" "A list of draw buffers has one twice, or out of place."
    SampleCount "sample-count" "" "A multisampled image cannot be read, copied or scaled this way."
    BlitMismatch "blit-mismatch" "18.3.1" "The formats or the filter of a blit do not go together."
    QueryActive "query-active" "" "A query, or conditional rendering, is active and must not be."
    QueryTarget "query-target" "" "The query was made for another target."
    Unpaired "unpaired" "" "An end, pause or resume lacks its begin, or a display list is begun inside another."
    NotListable "not-listable" "c21.4" "The call may not be made while a display list is compiled."
    StackOverflow "stack-overflow" "" "A matrix, attribute, name or debug group stack is full."
    StackUnderflow "stack-underflow" "" "Such a stack is popped when it is empty."
}
