/* Each rule of the five calls, beside the nearest call that is legal.
 *
 * Usage: binding_rules core|compatibility|es. Each case is announced to the trace by a marker, and
 * printed with the error that the driver gave: "number error legal|broken text". */
#include "common.h"

static enum api api;
static int cases, version;

static void report(const char *kind, const char *text) { printf("%d %x %s %s\n", cases++, glGetError(), kind, text); }

/* The marker is a call that no case makes. */
#define TRY(kind, calls) (REQUIRE(!glGetError()), glIsTexture(cases), calls, report(kind, #calls))
#define LEGAL(calls) TRY("legal", (calls))
#define BROKEN(calls) TRY("broken", (calls))
#define BROKEN_IF(condition, calls) TRY((condition) ? "broken" : "legal", (calls))

static GLint limit(GLenum name) {
    GLint value = 0;
    glGetIntegerv(name, &value);
    return value;
}

static GLuint generated(void) {
    GLuint name;
    glGenBuffers(1, &name);
    return name;
}

static GLuint deleted(void) {
    GLuint name = new_buffer(GL_ARRAY_BUFFER, 4, NULL);
    glDeleteBuffers(1, &name);
    return name;
}

static void bind_buffer(GLuint buffer) {
    BROKEN(glBindBuffer(GL_TEXTURE_2D, buffer));
    LEGAL(glBindBuffer(GL_ARRAY_BUFFER, buffer));
    BROKEN_IF(api == ES, glBindBuffer(GL_QUERY_BUFFER, buffer));
    if (api != ES) glBindBuffer(GL_QUERY_BUFFER, 0);
    BROKEN_IF(version < 31, glBindBuffer(GL_DRAW_INDIRECT_BUFFER, buffer));
    BROKEN_IF(api == CORE, glBindBuffer(GL_ARRAY_BUFFER, 5000));
    GLuint fresh = generated(), gone = deleted();
    LEGAL(glBindBuffer(GL_ARRAY_BUFFER, fresh));
    BROKEN_IF(api == CORE, glBindBuffer(GL_ARRAY_BUFFER, gone));
    glBindBuffer(GL_ARRAY_BUFFER, 0);
    GLint size;
    BROKEN(glBufferData(GL_ARRAY_BUFFER, 4, NULL, GL_STATIC_DRAW));
    BROKEN(glGetBufferParameteriv(GL_ARRAY_BUFFER, GL_BUFFER_SIZE, &size));
    glBindBuffer(GL_ARRAY_BUFFER, fresh);
    LEGAL(glBufferData(GL_ARRAY_BUFFER, 4, NULL, GL_STATIC_DRAW));
    LEGAL(glGetBufferParameteriv(GL_ARRAY_BUFFER, GL_BUFFER_SIZE, &size));
    if (api == COMPATIBILITY) {
        BROKEN((glBegin(GL_POINTS), glBindBuffer(GL_ARRAY_BUFFER, buffer), glEnd()));
        LEGAL((glBegin(GL_POINTS), glEnd(), glBindBuffer(GL_ARRAY_BUFFER, buffer)));
    }
}

static void bind_buffer_base(GLuint buffer) {
    BROKEN(glBindBufferBase(GL_ARRAY_BUFFER, 0, buffer));
    GLint uniform = limit(GL_MAX_UNIFORM_BUFFER_BINDINGS);
    GLint feedback = limit(api == ES ? GL_MAX_TRANSFORM_FEEDBACK_SEPARATE_ATTRIBS : GL_MAX_TRANSFORM_FEEDBACK_BUFFERS);
    BROKEN(glBindBufferBase(GL_UNIFORM_BUFFER, uniform, buffer));
    LEGAL(glBindBufferBase(GL_UNIFORM_BUFFER, uniform - 1, buffer));
    BROKEN(glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, feedback, buffer));
    LEGAL(glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, feedback - 1, buffer));
    BROKEN_IF(api == CORE, glBindBufferBase(GL_UNIFORM_BUFFER, 0, 6000));
    /* It sets the generic binding too. */
    glBindBuffer(GL_UNIFORM_BUFFER, 0);
    LEGAL((glBindBufferBase(GL_UNIFORM_BUFFER, 0, buffer), glBufferSubData(GL_UNIFORM_BUFFER, 0, 1, "x")));
    if (version < 31) return;
    GLint storage = limit(GL_MAX_SHADER_STORAGE_BUFFER_BINDINGS), atomic = limit(GL_MAX_ATOMIC_COUNTER_BUFFER_BINDINGS);
    BROKEN(glBindBufferBase(GL_SHADER_STORAGE_BUFFER, storage, buffer));
    LEGAL(glBindBufferBase(GL_SHADER_STORAGE_BUFFER, storage - 1, buffer));
    BROKEN(glBindBufferBase(GL_ATOMIC_COUNTER_BUFFER, atomic, buffer));
    LEGAL(glBindBufferBase(GL_ATOMIC_COUNTER_BUFFER, atomic - 1, buffer));
}

static void bind_two(GLenum target, GLuint first, GLuint good, GLuint buffer, GLintptr offset, GLsizeiptr size) {
    glBindBuffersRange(target, first, 2, (GLuint[]){buffer, good}, (GLintptr[]){offset, 0}, (GLsizeiptr[]){size, 16});
}

static void bind_buffers_range(GLuint buffer) {
    GLint count = limit(GL_MAX_UNIFORM_BUFFER_BINDINGS), alignment = limit(GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT);
    GLuint fresh = generated();
    BROKEN(bind_two(GL_ARRAY_BUFFER, 0, buffer, buffer, 0, 16));
    BROKEN(bind_two(GL_UNIFORM_BUFFER, count - 1, buffer, buffer, 0, 16));
    LEGAL(bind_two(GL_UNIFORM_BUFFER, count - 2, buffer, buffer, 0, 16));
    LEGAL(glBindBuffersRange(GL_UNIFORM_BUFFER, 0, count, NULL, NULL, NULL));
    BROKEN(bind_two(GL_UNIFORM_BUFFER, 0, buffer, fresh, 0, 16));
    BROKEN(bind_two(GL_UNIFORM_BUFFER, 0, buffer, 7000, 0, 16));
    glBindBuffer(GL_COPY_READ_BUFFER, fresh);
    LEGAL(bind_two(GL_UNIFORM_BUFFER, 0, buffer, fresh, 0, 16));
    BROKEN(bind_two(GL_UNIFORM_BUFFER, 0, buffer, buffer, -alignment, 16));
    BROKEN(bind_two(GL_UNIFORM_BUFFER, 0, buffer, buffer, 0, 0));
    BROKEN(bind_two(GL_UNIFORM_BUFFER, 0, buffer, buffer, 0, -1));
    LEGAL(bind_two(GL_UNIFORM_BUFFER, 0, buffer, buffer, 0, 1));
    BROKEN(bind_two(GL_UNIFORM_BUFFER, 0, buffer, buffer, alignment / 2, 16));
    LEGAL(bind_two(GL_UNIFORM_BUFFER, 0, buffer, buffer, alignment, 16));
    BROKEN(bind_two(GL_ATOMIC_COUNTER_BUFFER, 0, buffer, buffer, 2, 16));
    LEGAL(bind_two(GL_ATOMIC_COUNTER_BUFFER, 0, buffer, buffer, 4, 15));
    BROKEN(bind_two(GL_TRANSFORM_FEEDBACK_BUFFER, 0, buffer, buffer, 4, 15));
    LEGAL(bind_two(GL_TRANSFORM_FEEDBACK_BUFFER, 0, buffer, buffer, 4, 12));
    /* It leaves the generic binding alone. */
    glBindBuffer(GL_UNIFORM_BUFFER, 0);
    BROKEN((bind_two(GL_UNIFORM_BUFFER, 0, buffer, buffer, 0, 16), glBufferSubData(GL_UNIFORM_BUFFER, 0, 1, "x")));
}

static void vertex_bindings(GLuint buffer) {
    GLint count = limit(GL_MAX_VERTEX_ATTRIB_BINDINGS), stride = limit(GL_MAX_VERTEX_ATTRIB_STRIDE);
    GLuint arrays[2];
    glGenVertexArrays(2, arrays);
    BROKEN_IF(api != COMPATIBILITY, glBindVertexBuffer(0, buffer, 0, 16));
    BROKEN_IF(api != COMPATIBILITY, glVertexBindingDivisor(0, 1));
    glBindVertexArray(arrays[0]);
    BROKEN(glBindVertexBuffer(count, buffer, 0, 16));
    LEGAL(glBindVertexBuffer(count - 1, buffer, 0, 16));
    BROKEN(glBindVertexBuffer(0, buffer, -1, 16));
    BROKEN(glBindVertexBuffer(0, buffer, 0, -1));
    LEGAL(glBindVertexBuffer(0, buffer, 0, 0));
    BROKEN(glBindVertexBuffer(0, buffer, 0, stride + 1));
    LEGAL(glBindVertexBuffer(0, buffer, 0, stride));
    GLuint fresh = generated(), gone = deleted();
    /* Mesa's compatibility profile creates a buffer for any name, against section 10.3.2. */
    if (api != COMPATIBILITY) BROKEN(glBindVertexBuffer(0, 8000, 0, 16)), BROKEN(glBindVertexBuffer(0, gone, 0, 16));
    LEGAL(glBindVertexBuffer(0, fresh, 0, 16));
    LEGAL(glBindVertexBuffer(0, 0, 0, 16));
    BROKEN(glVertexBindingDivisor(count, 1));
    LEGAL(glVertexBindingDivisor(count - 1, 1));
    if (api == ES) return;
    BROKEN(glVertexArrayVertexBuffer(arrays[1], 0, buffer, 0, 16));
    BROKEN(glVertexArrayVertexBuffer(9000, 0, buffer, 0, 16));
    BROKEN_IF(api == CORE, glVertexArrayVertexBuffer(0, 0, buffer, 0, 16));
    BROKEN(glVertexArrayVertexBuffer(arrays[0], count, buffer, 0, 16));
    glBindVertexArray(arrays[1]);
    glBindVertexArray(0);
    LEGAL(glVertexArrayVertexBuffer(arrays[1], 0, buffer, 0, 16));
}

int main(int argc, char **argv) {
    REQUIRE(argc > 1);
    api = !strcmp(argv[1], "core") ? CORE : !strcmp(argv[1], "es") ? ES : COMPATIBILITY;
    start(api, 3, api == ES ? 0 : 3);
    version = limit(GL_MAJOR_VERSION) * 10 + limit(GL_MINOR_VERSION);
    GLuint buffer = new_buffer(GL_ARRAY_BUFFER, 1024, NULL);
    bind_buffer(buffer);
    bind_buffer_base(buffer);
    if (api != ES) bind_buffers_range(buffer);
    if (version >= 31) vertex_bindings(buffer);
    return 0;
}
