/* Each rule twice, in a context of its own: once broken, and once with the least change that mends it.
 *
 * Prints "rule broken error" for each, where `error` is the driver's. A call to glIsList, which no
 * case makes, tells the trace where each begins. */
#include "common.h"

#define VERSION "#version 430\n"
#define VERTEX(declarations, position) VERSION declarations "\nvoid main() { gl_Position = " position "; }"
#define FRAGMENT(declarations, value) VERSION declarations "\nout vec4 c; void main() { c = " value "; }"
#define PLAIN_VERTEX VERTEX("", "vec4(0)")
#define PLAIN_FRAGMENT FRAGMENT("", "vec4(1)")
#define ARRAY GL_ARRAY_BUFFER
#define ELEMENTS GL_ELEMENT_ARRAY_BUFFER
#define UNIFORM GL_UNIFORM_BUFFER
#define T2D GL_TEXTURE_2D

static const char zeros[1024];
static GLuint name, other;
static int skips_draws;

static GLuint filled(GLenum target, GLsizeiptr size) { return new_buffer(target, size, zeros); }
static void draw(int count) { glDrawArrays(GL_POINTS, 0, count); }
static void indices(GLushort a, GLushort b, GLushort c) { new_buffer(ELEMENTS, 6, (GLushort[]){a, b, c}); }
static void draw_indexed(int count) { glDrawElements(GL_POINTS, count, GL_UNSIGNED_SHORT, 0); }
static void command(GLuint a, GLuint b, GLuint c, GLuint d, GLuint e) { new_buffer(GL_DRAW_INDIRECT_BUFFER, 20, (GLuint[]){a, b, c, d, e}); }
static GLuint plain(void) { return use_program(PLAIN_VERTEX, PLAIN_FRAGMENT); }
static GLuint shading(const char *fragment) { return use_program(PLAIN_VERTEX, fragment); }
static GLuint sampling(void) { return shading(FRAGMENT("uniform sampler2D t;", "texture(t, vec2(0))")); }
static GLuint lights(void) { return shading(FRAGMENT("layout(std140, binding = 2) uniform Lights { vec4 a, b, d; };", "a + b + d")); }
static GLuint reading(void) { return use_program(VERTEX("layout(location = 1) in vec4 p;", "p"), PLAIN_FRAGMENT); }
static void point(void) { glVertexAttribPointer(1, 4, GL_FLOAT, 0, 0, 0), glEnableVertexAttribArray(1); }

static GLuint vertex_array(void) {
    GLuint array;
    glGenVertexArrays(1, &array);
    glBindVertexArray(array);
    return array;
}

/* A program that reads attribute 1, and a buffer with this many vertices for it. */
static GLuint mesh(int vertices) {
    reading();
    GLuint buffer = filled(ARRAY, 16 * vertices);
    point();
    return buffer;
}

static GLuint texture(GLenum format) {
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(T2D, texture);
    if (format) glTexStorage2D(T2D, 1, format, 4, 4);
    return texture;
}

static void image(int level, int side) { glTexImage2D(T2D, level, GL_RGBA8, side, side, 0, GL_RGBA, GL_UNSIGNED_BYTE, zeros); }

static GLuint framebuffer(GLenum point, GLuint texture) {
    GLuint framebuffer;
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTexture(GL_FRAMEBUFFER, point, texture, 0);
    return framebuffer;
}

static void capturing(int with_buffer) {
    GLuint program = plain();
    glTransformFeedbackVaryings(program, 1, (const char *[]){"gl_Position"}, GL_INTERLEAVED_ATTRIBS);
    link_and_use(program);
    if (with_buffer) glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, new_buffer(ARRAY, 64, NULL));
    glBeginTransformFeedback(GL_POINTS);
}

static GLuint query(GLenum target) {
    GLuint query;
    glGenQueries(1, &query);
    glBeginQuery(target, query);
    return query;
}

static void begin_case(enum api api) {
    EGLContext old = context;
    context = new_context(api, 3, 2, EGL_NO_CONTEXT);
    REQUIRE(eglMakeCurrent(display, surface, surface, context) && eglDestroyContext(display, old));
    if (api == CORE) vertex_array();
    /* No samples pass, so the driver skips each draw and cannot crash on it. */
    if (skips_draws) name = query(GL_SAMPLES_PASSED), glEndQuery(GL_SAMPLES_PASSED), glBeginConditionalRender(name, GL_QUERY_WAIT);
    glIsList(0), glGetError();
}

#define PAIR_IN(api, rule, ...)                                     \
    for (int bad = 1; bad >= 0; bad--) {                            \
        begin_case(api);                                            \
        __VA_ARGS__;                                                \
        printf("%s %d %x %d\n", rule, bad, glGetError(), __LINE__); \
    }
#define PAIR(...) PAIR_IN(CORE, __VA_ARGS__)
#define LEGACY(...) PAIR_IN(COMPATIBILITY, __VA_ARGS__)

static void errors(void) {
    PAIR_IN(bad ? CORE : COMPATIBILITY, "missing-function", glLoadIdentity());
    PAIR_IN(bad ? CORE : COMPATIBILITY, "missing-enum", glEnable(GL_LIGHTING));
    PAIR("invalid-enum", glBindBuffer(bad ? T2D : ARRAY, 0));
    PAIR("invalid-bits", glClear(bad ? GL_DEPTH_TEST : GL_DEPTH_BUFFER_BIT));
    PAIR("negative-value", glViewport(0, 0, -bad, 1));
    PAIR("invalid-value", glPixelStorei(GL_UNPACK_ALIGNMENT, 2 + bad));
    PAIR("past-limit", GLint most; glGetIntegerv(GL_MAX_VERTEX_ATTRIBS, &most); glDisableVertexAttribArray(most - 1 + bad));
    PAIR("misaligned", glBindBufferRange(UNIFORM, 0, filled(ARRAY, 512), 256 + bad, 16));
    LEGACY("inside-begin-end", glBegin(GL_POINTS); bad ? glDepthMask(0) : glColor3f(0, 0, 0); glEnd());
    PAIR("name-not-generated", glGenBuffers(1, &name); glBindBuffer(ARRAY, name + bad));
    PAIR("no-such-object", (bad ? glGenBuffers : glCreateBuffers)(1, &name); glNamedBufferData(name, 4, zeros, GL_STATIC_DRAW));
    PAIR("no-buffer-bound", filled(ARRAY, 4); glBufferSubData(bad ? UNIFORM : ARRAY, 0, 4, zeros));
    PAIR("range-past-buffer", filled(ARRAY, 4); glBufferSubData(ARRAY, bad, 4, zeros));
    PAIR("buffer-mapped", filled(ARRAY, 8); glMapBufferRange(ARRAY, 0, 4, GL_MAP_READ_BIT); glBufferSubData(ARRAY, 4 - bad, 4, zeros));
    PAIR("buffer-not-mapped", filled(ARRAY, 8); if (!bad) glMapBuffer(ARRAY, GL_READ_ONLY); glUnmapBuffer(ARRAY));
    PAIR("immutable-storage", filled(ARRAY, 8); if (bad) glBufferStorage(ARRAY, 8, zeros, 0); glBufferData(ARRAY, 8, zeros, GL_STATIC_DRAW));
    PAIR("storage-flags", filled(ARRAY, 8); glBufferStorage(ARRAY, 8, zeros, bad ? 0 : GL_DYNAMIC_STORAGE_BIT); glBufferSubData(ARRAY, 0, 4, zeros));
    PAIR("overlapping-copy", filled(ARRAY, 8); glCopyBufferSubData(ARRAY, ARRAY, 0, 4 - bad, 4));
    PAIR("no-vertex-array", plain(); if (bad) glBindVertexArray(0); draw(1));
    PAIR("client-array", if (!bad) filled(ARRAY, 32); glVertexAttribPointer(0, 4, GL_FLOAT, 0, 0, (void *)16));
    PAIR("vertex-format", glVertexAttribFormat(0, 4 - bad, GL_INT_2_10_10_10_REV, 0, 0));
    PAIR("feedback-active", capturing(1); if (!bad) glPauseTransformFeedback(); glUseProgram(0));
    PAIR("feedback-setup", capturing(!bad));
    PAIR("primitive-mismatch", capturing(1); glDrawArrays(bad ? GL_LINES : GL_POINTS, 0, 2));
    PAIR("no-program", if (!bad) plain(); glUniform1f(-1, 0));
    PAIR("not-linked", glUseProgram(bad ? glCreateProgram() : plain()));
    PAIR("shader-attachment", name = glCreateProgram(); other = glCreateShader(GL_VERTEX_SHADER); if (!bad) glAttachShader(name, other); glDetachShader(name, other));
    PAIR("invalid-pipeline", name = use_program(VERTEX("out gl_PerVertex { vec4 gl_Position; };", "vec4(0)"), PLAIN_FRAGMENT);
         glProgramParameteri(name, GL_PROGRAM_SEPARABLE, !bad); link_and_use(name);
         glGenProgramPipelines(1, &other); glUseProgramStages(other, GL_ALL_SHADER_BITS, name));
    PAIR("no-such-resource", glUniformBlockBinding(lights(), bad, 0));
    PAIR("uniform-type", GLint at = glGetUniformLocation(sampling(), "t"); bad ? glUniform1f(at, 0) : glUniform1i(at, 0));
    PAIR("sampler-clash", name = shading(FRAGMENT("uniform sampler2D t; uniform sampler2DArray u;", "texture(t, vec2(0)) + texture(u, vec3(0))"));
         texture(GL_RGBA8); glCreateTextures(GL_TEXTURE_2D_ARRAY, 1, &other); glTextureStorage3D(other, 1, GL_RGBA8, 1, 1, 1);
         glBindTextureUnit(!bad, other); glUniform1i(glGetUniformLocation(name, "u"), !bad); draw(1));
    PAIR("texture-target", glBindTexture(bad ? GL_TEXTURE_3D : T2D, texture(0)));
    PAIR("internal-format", texture(bad ? GL_RGBA : GL_RGBA8));
    PAIR("pixel-format", texture(GL_RGBA8); glTexSubImage2D(T2D, 0, 0, 0, 1, 1, bad ? GL_RGBA : GL_RGB, GL_UNSIGNED_SHORT_5_6_5, zeros));
    PAIR("compressed-size", texture(0); glCompressedTexImage2D(T2D, 0, GL_COMPRESSED_RED_RGTC1, 4, 4, 0, 8 + bad, zeros));
    PAIR("no-image", texture(GL_RGBA8); glTexSubImage2D(T2D, bad, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, zeros));
    PAIR("region-past-image", texture(GL_RGBA8); glTexSubImage2D(T2D, 0, 3 + bad, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, zeros));
    PAIR("mutable-texture", name = texture(bad ? 0 : GL_RGBA8); if (bad) image(0, 4); glGenTextures(1, &other); glTextureView(other, T2D, name, GL_RGBA8, 0, 1, 0, 1));
    PAIR("default-framebuffer", if (!bad) framebuffer(GL_DEPTH_ATTACHMENT, 0); glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture(GL_RGBA8), 0));
    PAIR("framebuffer-incomplete", framebuffer(GL_COLOR_ATTACHMENT0, texture(bad ? 0 : GL_RGBA8)); glClear(GL_COLOR_BUFFER_BIT));
    PAIR("missing-buffer", framebuffer(GL_COLOR_ATTACHMENT0, texture(GL_RGBA8)); glReadBuffer(bad ? GL_BACK : GL_COLOR_ATTACHMENT0));
    PAIR("draw-buffers", framebuffer(GL_DEPTH_ATTACHMENT, 0); glDrawBuffers(2, (GLenum[]){GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT1 - bad}));
    PAIR("sample-count", framebuffer(GL_DEPTH_ATTACHMENT, 0); glCreateRenderbuffers(1, &name); glNamedRenderbufferStorageMultisample(name, 4 * bad, GL_RGBA8, 4, 4);
         glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, name); glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &other));
    PAIR("blit-mismatch", glBlitFramebuffer(0, 0, 1, 1, 2, 2, 3, 3, GL_DEPTH_BUFFER_BIT, bad ? GL_LINEAR : GL_NEAREST));
    PAIR("query-active", query(GL_SAMPLES_PASSED); query(bad ? GL_SAMPLES_PASSED : GL_TIME_ELAPSED));
    PAIR("query-target", name = query(GL_SAMPLES_PASSED); glEndQuery(GL_SAMPLES_PASSED); glBeginQuery(bad ? GL_TIME_ELAPSED : GL_SAMPLES_PASSED, name));
    PAIR("unpaired", if (!bad) query(GL_SAMPLES_PASSED); glEndQuery(GL_SAMPLES_PASSED));
    LEGACY("not-listable", plain(); if (bad) glNewList(1, GL_COMPILE_AND_EXECUTE); glDrawArraysInstanced(GL_POINTS, 0, 1, 1); if (bad) glEndList());
    LEGACY("stack-overflow", GLint most; glGetIntegerv(GL_MAX_MODELVIEW_STACK_DEPTH, &most); for (int i = 1; i < most + bad; i++) glPushMatrix());
    LEGACY("stack-underflow", if (!bad) glPushMatrix(); glPopMatrix());
}

static void fetches(void) {
    PAIR("vertices-past-buffer", mesh(3); draw(3 + bad));
    PAIR("vertices-past-buffer", mesh(3); indices(0, 2 + bad, 1); draw_indexed(3));
    PAIR("vertices-past-buffer", mesh(3); indices(0, 1, 9); draw_indexed(2 + bad));
    PAIR("vertices-past-buffer", mesh(3); indices(0, 0xffff, 1); if (!bad) glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX); draw_indexed(3));
    PAIR("vertices-past-buffer", mesh(3); indices(0, 1, 1); glDrawElementsBaseVertex(GL_POINTS, 3, GL_UNSIGNED_SHORT, 0, 1 + bad));
    PAIR("vertices-past-buffer", mesh(3); indices(1, 2, 2); glDrawElementsBaseVertex(GL_POINTS, 3, GL_UNSIGNED_SHORT, 0, -1 - bad));
    PAIR("vertices-past-buffer", mesh(3); glMultiDrawArrays(GL_POINTS, (GLint[]){0, 2}, (GLsizei[]){1, 1 + bad}, 2));
    PAIR("vertices-past-buffer", mesh(3); command(2, 1, 1 + bad, 0, 0); glDrawArraysIndirect(GL_POINTS, 0));
    PAIR("vertices-past-buffer", mesh(3); indices(9, 1, 2); command(2, 1, !bad, 0, 0); glDrawElementsIndirect(GL_POINTS, GL_UNSIGNED_SHORT, 0));
    /* The buffer shrinks after the first draw. */
    PAIR("vertices-past-buffer", mesh(3); draw(3); glBufferData(ARRAY, 48 - bad, zeros, GL_STATIC_DRAW); draw(3));
    /* Indices that are long enough to be stored apart from their call, and then changed in part. */
    PAIR("vertices-past-buffer", mesh(3); filled(ELEMENTS, 1024); draw_indexed(512); glBufferSubData(ELEMENTS, 600, 2, (GLushort[]){2 + bad}); draw_indexed(512));
    PAIR("vertices-past-buffer", mesh(3); GLushort many[500] = {[400] = 3}; new_buffer(ELEMENTS, sizeof many, many);
         glDrawElements(GL_POINTS, 50, GL_UNSIGNED_SHORT, (void *)(size_t)(2 * (401 - bad))));
    /* Once a shader may have written the indices, nothing is known of them. */
    PAIR("vertices-past-buffer", glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, new_buffer(ELEMENTS, 4, (GLushort[]){9, 9}));
         if (!bad) use_program(PLAIN_VERTEX, FRAGMENT("buffer B { uint b; };", "vec4(b = 0u)")), draw(1); mesh(3); draw_indexed(2));
    /* An array that the shader does not read may be short. */
    PAIR("vertices-past-buffer", mesh(3); if (!bad) plain(); draw(4));
    LEGACY("vertices-past-buffer", filled(ARRAY, 24); glEnableClientState(GL_VERTEX_ARRAY); glVertexPointer(2, GL_FLOAT, 0, 0);
           glDrawElements(GL_POINTS, 1, GL_UNSIGNED_BYTE, (GLubyte[]){2 + bad}));
    PAIR("instances-past-buffer", mesh(2); glVertexAttribDivisor(1, 2); glDrawArraysInstanced(GL_POINTS, 0, 9, 4 + bad));
    PAIR("instances-past-buffer", mesh(2); glVertexAttribDivisor(1, 2); glDrawArraysInstancedBaseInstance(GL_POINTS, 0, 9, 2, 1 + bad));
    PAIR("indices-past-buffer", mesh(3); indices(0, 1, 2); draw_indexed(3 + bad));
    PAIR("index-outside-range", mesh(3); indices(0, 1, 2); glDrawRangeElements(GL_POINTS, 0, 2 - bad, 3, GL_UNSIGNED_SHORT, 0));
    PAIR("array-without-data", reading(); glEnableVertexAttribArray(1); glBindVertexBuffer(!bad, filled(ARRAY, 16), 0, 16); draw(1));
    PAIR("no-index-buffer", plain(); if (bad) indices(0, 1, 2); vertex_array(); if (!bad) indices(0, 1, 2); draw_indexed(3));
    PAIR("reads-unwritten-buffer", reading(); new_buffer(ARRAY, 64, NULL); glBufferSubData(ARRAY, 0, 32, zeros); point(); draw(2 + bad));
    PAIR("reads-unwritten-buffer", name = mesh(3); glInvalidateBufferSubData(name, 32 - bad, 16); draw(2));
    /* A hole among the vertices matters only if an index names it, or an element lies in it. */
    PAIR("reads-unwritten-buffer", name = mesh(3); glInvalidateBufferSubData(name, 16, 16); indices(0, bad, 2); draw_indexed(3));
    PAIR("reads-unwritten-buffer", name = mesh(5); glInvalidateBufferSubData(name, 16, 16 + bad); glBindVertexBuffer(1, name, 0, 32); draw(3));
    PAIR("reads-unwritten-buffer", mesh(1); new_buffer(ELEMENTS, 6, NULL); glBufferSubData(ELEMENTS, 0, 4, zeros); draw_indexed(2 + bad));
    PAIR("reads-unwritten-buffer", lights(); glBindBufferBase(UNIFORM, 2, new_buffer(UNIFORM, 48, bad ? NULL : zeros)); draw(1));
    PAIR("uses-mapped-buffer", mesh(3); glMapBuffer(ARRAY, GL_READ_ONLY); if (!bad) glUnmapBuffer(ARRAY); draw(3));
}

static void undefined(void) {
    PAIR("no-context", if (bad) eglMakeCurrent(display, NULL, NULL, NULL); glFlush(); eglMakeCurrent(display, surface, surface, context));
    PAIR("no-vertex-shader", if (!bad) plain(); draw(1));
    PAIR("attribute-type-mismatch", use_program(VERTEX("layout(location = 1) in ivec4 p;", "p"), PLAIN_FRAGMENT); filled(ARRAY, 16); glEnableVertexAttribArray(1);
         bad ? glVertexAttribPointer(1, 4, GL_INT, 0, 0, 0) : glVertexAttribIPointer(1, 4, GL_INT, 0, 0); draw(1));
    PAIR("attribute-type-mismatch", mesh(1); bad ? glVertexAttribIPointer(1, 4, GL_INT, 0, 0) : glVertexAttribPointer(1, 4, GL_INT, 0, 0, 0); draw(1));
    PAIR("block-without-buffer", lights(); glBindBufferBase(UNIFORM, 2 - bad, filled(UNIFORM, 48)); draw(1));
    PAIR("block-without-buffer", shading(FRAGMENT("layout(binding = 0) uniform atomic_uint n;", "vec4(atomicCounterIncrement(n))"));
         glBindBufferBase(GL_ATOMIC_COUNTER_BUFFER, 0, bad ? 0 : filled(ARRAY, 4)); draw(1));
    PAIR("block-range-too-small", lights(); glBindBufferRange(UNIFORM, 2, filled(UNIFORM, 512), 256, 48 - bad); draw(1));
    PAIR("block-range-too-small", lights(); glBindBufferBase(UNIFORM, 2, filled(UNIFORM, 48)); draw(1); glBufferData(UNIFORM, 48 - bad, zeros, GL_STATIC_DRAW); draw(1));
    PAIR("block-range-too-small", name = glCreateProgram();
         attach(name, GL_COMPUTE_SHADER, VERSION "layout(local_size_x = 1) in; layout(std430) buffer B { uint a, b[]; }; void main() { a = 1u; }");
         link_and_use(name); glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, filled(ARRAY, bad ? 2 : 8)); glDispatchCompute(1, 1, 1));
    PAIR("feedback-loop", sampling(); name = texture(GL_RGBA8); framebuffer(GL_COLOR_ATTACHMENT0, name); if (!bad) texture(GL_RGBA8); draw(1));
    PAIR("feedback-loop", sampling(); framebuffer(GL_DEPTH_ATTACHMENT, texture(GL_DEPTH_COMPONENT24)); glEnable(GL_DEPTH_TEST);
         glDepthMask(0); draw(1); glDepthMask(bad); draw(1));
    PAIR("sampler-type-mismatch", sampling(); texture(bad ? GL_RGBA8UI : GL_RGBA8); glTexParameteri(T2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
         glTexParameteri(T2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST); draw(1));
    PAIR("sampler-type-mismatch", shading(FRAGMENT("uniform sampler2DShadow t;", "vec4(texture(t, vec3(0)))")); texture(GL_DEPTH_COMPONENT24);
         glTexParameteri(T2D, GL_TEXTURE_COMPARE_MODE, bad ? GL_NONE : GL_COMPARE_REF_TO_TEXTURE); draw(1));
}

static void hints(void) {
    PAIR("upload-after-indexed-bind", name = filled(UNIFORM, 16); other = filled(UNIFORM, 16); glBindBuffer(UNIFORM, name);
         if (!bad) glBufferSubData(UNIFORM, 0, 4, zeros); glBindBufferBase(UNIFORM, 0, other); glBufferSubData(UNIFORM, 0, 4, zeros));
    PAIR("upload-after-array-switch", name = vertex_array(); other = mesh(1); vertex_array(); mesh(1); glBindVertexArray(name);
         if (!bad) glBindBuffer(ARRAY, other); glBufferSubData(ARRAY, 0, 4, zeros));
    /* These give the name out themselves, since Mesa need not. */
    LEGACY("recycled-buffer-name+no-buffer-bound", name = filled(ARRAY, 4); glDeleteBuffers(1, &name);
           glBindBuffer(bad ? UNIFORM : ARRAY, name); glBufferData(ARRAY, 4, zeros, GL_STATIC_DRAW));
    LEGACY("recycled-buffer-name+block-without-buffer", lights(); glBindBufferBase(UNIFORM, 2, name = filled(UNIFORM, 48)); glDeleteBuffers(1, &name);
           glBindBuffer(UNIFORM, name); glBufferData(UNIFORM, 48, zeros, GL_STATIC_DRAW); if (!bad) glBindBufferBase(UNIFORM, 2, name); draw(1));
    LEGACY("recycled-buffer-name", other = vertex_array(); name = mesh(1); vertex_array(); glDeleteBuffers(1, &name);
           glBindBuffer(ARRAY, name); glBufferData(ARRAY, 16, zeros, GL_STATIC_DRAW); if (!bad) point(); glBindVertexArray(other); draw(1));
    PAIR("leftover-divisor", mesh(3); glVertexAttribDivisor(1, 1); bad ? draw(3) : glDrawArraysInstanced(GL_POINTS, 0, 3, 1));
    PAIR("zero-stride", name = mesh(3); if (bad) glBindVertexBuffer(1, name, 0, 0); draw(3));
    PAIR("incomplete-texture", sampling(); texture(0); image(0, 2); if (!bad) image(1, 1); draw(1));
    PAIR("incomplete-texture", name = sampling(); texture(GL_RGBA8); draw(1); glUniform1i(glGetUniformLocation(name, "t"), bad); draw(1));
    PAIR("incomplete-texture", sampling(); texture(0); image(0, 2); glGenSamplers(1, &name); glSamplerParameteri(name, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
         glBindSampler(0, name); draw(1); if (bad) glSamplerParameteri(name, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR); draw(1));
    LEGACY("incomplete-texture", texture(0); image(0, 2); if (bad) glEnable(T2D); glRectf(0, 0, 1, 1));
    PAIR("attribute-not-given", reading(); if (!bad) glVertexAttrib1f(1, 0); draw(1));
    PAIR("shader-failed", attach(glCreateProgram(), GL_VERTEX_SHADER, bad ? VERTEX("", "nothing") : PLAIN_VERTEX));
    PAIR("shader-failed", name = glCreateProgram(); attach(name, GL_VERTEX_SHADER, bad ? VERSION "void f() {}" : PLAIN_VERTEX); glLinkProgram(name));
    PAIR("unportable-offset", glBindBufferRange(UNIFORM, 0, filled(UNIFORM, 512), bad ? 128 : 256, 16));
    PAIR("unportable-limit", glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 7 + bad, filled(ARRAY, 4)));
    PAIR("unaligned-data", name = mesh(3); glBindVertexBuffer(1, name, 4 - 2 * bad, 16); draw(2));
    PAIR("unportable-entry-point", (bad ? glActiveTextureARB : glActiveTexture)(GL_TEXTURE0));
}

int main(void) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    start(CORE, 3, 2);
    errors();
    skips_draws = 1;
    fetches(), undefined(), hints();
    return 0;
}
