/* Random binding calls, valid and invalid, for an audit to compare with the model.
 *
 * Usage: random_calls core|compatibility|es SEED CALLS. Where Mesa departs from the specification
 * (docs/checking.md lists the places), the call is not made. */
#include "common.h"

#define PICK(...) ((long[]){__VA_ARGS__})[below(COUNT(((long[]){__VA_ARGS__})))]

static enum api api;
static uint64_t seed;

static unsigned below(unsigned bound) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (seed >> 33) % bound;
}

static GLint get(GLenum name) {
    GLint values[4] = {0};
    glGetIntegerv(name, values);
    return values[0];
}

/* The last few names that were generated, which may be live, never bound or deleted. */
struct names { GLuint recent[6]; };
static struct names buffers, arrays, textures, samplers, framebuffers, renderbuffers, feedbacks, pipelines;
static GLuint programs[3];

static GLuint *slot(struct names *names) { return &names->recent[below(COUNT(names->recent))]; }
/* Now and then 0, or one that was never generated. */
static GLuint name(struct names *names) { return below(8) ? *slot(names) : PICK(0, 0, *slot(names) + 20); }

static GLuint index_near(GLenum limit) { return below(4) ? below(3) : get(limit) - 2 + below(4); }
static GLintptr offset(void) { return PICK(0, 0, 0, 256, 256, 1024, 16, 4, 2, -256); }
static GLsizeiptr size(void) { return PICK(16, 16, 64, 256, 4096, 4, 6, 0, -4); }
static GLsizei stride(void) { return PICK(0, 16, 16, 12, 2048, -4, 2049); }

static GLenum buffer_target(void) {
    return PICK(GL_ARRAY_BUFFER, GL_ARRAY_BUFFER, GL_ARRAY_BUFFER, GL_ELEMENT_ARRAY_BUFFER, GL_UNIFORM_BUFFER,
                GL_SHADER_STORAGE_BUFFER, GL_ATOMIC_COUNTER_BUFFER, GL_TRANSFORM_FEEDBACK_BUFFER, GL_COPY_READ_BUFFER,
                GL_COPY_WRITE_BUFFER, GL_PIXEL_PACK_BUFFER, GL_PIXEL_UNPACK_BUFFER, GL_DRAW_INDIRECT_BUFFER,
                GL_DISPATCH_INDIRECT_BUFFER, GL_TEXTURE_BUFFER, GL_QUERY_BUFFER, GL_PARAMETER_BUFFER, GL_TEXTURE_2D);
}

static const struct { GLenum target, binding, limit; } indexed[] = {
    {GL_UNIFORM_BUFFER, GL_UNIFORM_BUFFER_BINDING, GL_MAX_UNIFORM_BUFFER_BINDINGS},
    {GL_SHADER_STORAGE_BUFFER, GL_SHADER_STORAGE_BUFFER_BINDING, GL_MAX_SHADER_STORAGE_BUFFER_BINDINGS},
    {GL_ATOMIC_COUNTER_BUFFER, GL_ATOMIC_COUNTER_BUFFER_BINDING, GL_MAX_ATOMIC_COUNTER_BUFFER_BINDINGS},
    {GL_TRANSFORM_FEEDBACK_BUFFER, GL_TRANSFORM_FEEDBACK_BUFFER_BINDING, GL_MAX_TRANSFORM_FEEDBACK_SEPARATE_ATTRIBS},
    {GL_ARRAY_BUFFER, GL_ARRAY_BUFFER_BINDING, GL_MAX_VERTEX_ATTRIBS},
};

/* Mesa creates the object for a new name before it looks at the other arguments, so a call that may
 * fail gets a name that has an object already, or for which none can be made. */
static GLuint settled_buffer(void) {
    GLuint buffer = name(&buffers);
    return glIsBuffer(buffer) ? buffer : api == CORE && below(2) ? 0x7000 : 0;
}

/* When Mesa takes a deleted buffer off an indexed point, it also empties that target's generic point. */
static void spare_generic_bindings(GLuint doomed) {
    for (int kind = 0; kind < 4; kind++) {
        GLint generic = get(indexed[kind].binding), count = get(indexed[kind].limit), held;
        for (int at = 0; generic && generic != doomed && at < count; at = at == 4 && count > 7 ? count - 2 : at + 1) {
            glGetIntegeri_v(indexed[kind].binding, at, &held);
            if (held == doomed) glBindBuffer(indexed[kind].target, generic = 0);
        }
    }
}

/* Given the name of a deleted buffer that a point still holds, Mesa keeps that buffer. */
static void detach(GLenum target, GLuint first, GLsizei count) {
    if (target == GL_TRANSFORM_FEEDBACK_BUFFER) glBindBuffersBase(target, first, count, NULL);
}

static void buffer_call(void) {
    unsigned kind = below(4 * COUNT(indexed) - 3) / 4;
    GLenum target = indexed[kind].target;
    GLuint at = index_near(indexed[kind].limit), list[] = {name(&buffers), name(&buffers), name(&buffers)};
    GLintptr offsets[] = {offset(), offset(), offset()};
    GLsizeiptr sizes[] = {size(), size(), size()};
    GLint value, count = 1 + below(3);
    switch (below(api == ES ? 11 : 13)) {
    case 0: return glGenBuffers(1, slot(&buffers));
    case 1: return spare_generic_bindings(list[0]), glDeleteBuffers(below(8) ? 1 : -1, list);
    case 2: case 3: case 4: return glBindBuffer(buffer_target(), name(&buffers));
    case 5: return glBufferData(buffer_target(), size(), NULL, PICK(GL_STATIC_DRAW, GL_STREAM_READ, GL_FLOAT));
    case 6: return glBindBufferBase(target, at, settled_buffer());
    case 7: return glBindBufferBase(GL_UNIFORM_BUFFER, 0, name(&buffers));
    case 8: {
        /* Mesa takes a negative offset here, and keeps a size that comes without a buffer. */
        GLuint buffer = settled_buffer();
        return glBindBufferRange(target, at, buffer, buffer ? labs(offset()) : 0, kind == 4 ? 16 : buffer ? size() : 0);
    }
    case 9: return glGetIntegeri_v(indexed[kind].binding, at, &value);
    case 10: return glGetBufferParameteriv(buffer_target(), PICK(GL_BUFFER_SIZE, GL_BUFFER_USAGE), &value);
    case 11: return detach(target, at, count), glBindBuffersBase(target, at, count, below(6) ? list : NULL);
    default:
        for (int i = 0; i < 3; i++) list[i] = list[i] ? list[i] : 0x7000;
        return detach(target, at, count), glBindBuffersRange(target, at, count, below(6) ? list : NULL, offsets, sizes);
    }
}

static void vertex_call(void) {
    GLuint at = index_near(GL_MAX_VERTEX_ATTRIB_BINDINGS), attribute = index_near(GL_MAX_VERTEX_ATTRIBS);
    GLuint array = name(&arrays), list[] = {name(&buffers), name(&buffers)};
    GLenum type = PICK(GL_FLOAT, GL_FLOAT, GL_UNSIGNED_BYTE, GL_SHORT, GL_INT_2_10_10_10_REV, GL_RGBA);
    GLint components = PICK(1, 2, 3, 4, 4, 4, 5), value;
    /* Mesa lets some calls work on the default vertex array where there is none. */
    int has_array = api == COMPATIBILITY || get(GL_VERTEX_ARRAY_BINDING);
    switch (below(api == ES ? 12 : 17)) {
    case 0: return glGenVertexArrays(1, slot(&arrays));
    case 1: return glDeleteVertexArrays(1, (GLuint[]){name(&arrays)});
    case 2: case 3: return glBindVertexArray(name(&arrays));
    /* These detach first, for the same reason as `detach`. */
    case 4: return glBindVertexBuffer(at, 0, 0, 16), glBindVertexBuffer(at, api == CORE ? list[0] : settled_buffer(), offset(), stride());
    case 5: return glVertexBindingDivisor(at, below(3));
    case 6: return glVertexAttribBinding(attribute, at);
    case 7: return glVertexAttribFormat(attribute, components, type, below(2), PICK(0, 4, 2047, 2048));
    /* Given a bad stride, Mesa raises the error and sets the pointer all the same. */
    case 8: if (has_array && get(GL_ARRAY_BUFFER_BINDING)) glVertexAttribPointer(attribute, components, type, below(2), PICK(0, 12, 2048), (void *)PICK(0, 16)); return;
    case 9: if (has_array) (below(2) ? glEnableVertexAttribArray : glDisableVertexAttribArray)(attribute);
        return;
    case 10: if (has_array) glVertexAttribDivisor(attribute, below(3));
        return;
    case 11: if (has_array) glGetVertexAttribiv(attribute, PICK(GL_VERTEX_ATTRIB_ARRAY_BUFFER_BINDING, GL_VERTEX_ATTRIB_BINDING, GL_VERTEX_ATTRIB_ARRAY_ENABLED, GL_VERTEX_ATTRIB_ARRAY_DIVISOR), &value);
        return;
    case 12: return glBindVertexBuffer(at, 0, 0, 16), glBindVertexBuffer(at + 1, 0, 0, 16),
                    glBindVertexBuffers(at, 1 + below(2), below(6) ? list : NULL, (GLintptr[]){offset(), offset()}, (GLsizei[]){stride(), stride()});
    case 13: return glVertexArrayVertexBuffer(array, at, 0, 0, 16), glVertexArrayVertexBuffer(array, at, api == CORE ? list[0] : settled_buffer(), offset(), stride());
    case 14: return glVertexArrayBindingDivisor(name(&arrays), at, below(3));
    case 15: return glVertexArrayElementBuffer(name(&arrays), name(&buffers));
    default: return glCreateVertexArrays(1, slot(&arrays));
    }
}

static void data_call(void) {
    static const char bytes[4096];
    GLenum target = below(2) ? GL_ARRAY_BUFFER : buffer_target();
    GLuint buffer = name(&buffers);
    GLintptr at = PICK(0, 0, 0, 4, 16, 2, 256, -4);
    GLsizeiptr length = PICK(4, 4, 16, 16, 6, 256, -4);
    GLbitfield access = PICK(GL_MAP_READ_BIT, GL_MAP_WRITE_BIT, GL_MAP_WRITE_BIT, 0) |
                        PICK(0, 0, 0, GL_MAP_FLUSH_EXPLICIT_BIT, GL_MAP_FLUSH_EXPLICIT_BIT, GL_MAP_INVALIDATE_RANGE_BIT, GL_MAP_PERSISTENT_BIT, 0x400);
    GLbitfield flags = PICK(0, GL_DYNAMIC_STORAGE_BIT, GL_MAP_WRITE_BIT, GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT, GL_MAP_COHERENT_BIT, 0x2000);
    switch (below(api == ES ? 7 : 17)) {
    case 0: case 1: return glBufferData(target, size(), bytes, GL_DYNAMIC_DRAW);
    case 2: return glBufferSubData(target, at, length, bytes);
    case 3: return (void)glMapBufferRange(target, at, length, access);
    case 4: return glFlushMappedBufferRange(target, at, length);
    case 5: return (void)glUnmapBuffer(target);
    case 6: return glCopyBufferSubData(target, PICK(GL_ARRAY_BUFFER, GL_COPY_WRITE_BUFFER), at, PICK(0, 8, 16), length);
    case 7: return glBufferStorage(target, size(), bytes, flags);
    case 8: return glClearBufferSubData(target, PICK(GL_R8, GL_RGBA8, GL_RGBA), at, length, GL_RED, GL_UNSIGNED_BYTE, NULL);
    case 9: return glInvalidateBufferSubData(buffer, at, length);
    case 10: return glCreateBuffers(1, slot(&buffers));
    case 11: return glNamedBufferData(buffer, size(), bytes, GL_STATIC_DRAW);
    case 12: return glNamedBufferStorage(buffer, size(), NULL, flags);
    case 13: return glNamedBufferSubData(buffer, at, length, bytes);
    case 14: return (void)glMapNamedBufferRange(buffer, at, length, access);
    case 15: return (void)glUnmapNamedBuffer(buffer);
    default: return glCopyNamedBufferSubData(buffer, name(&buffers), at, PICK(0, 8, 16), length);
    }
}

/* No draw has a vertex, because the arrays point anywhere. */
static void draw_call(void) {
    GLenum mode = PICK(GL_TRIANGLES, GL_TRIANGLES, GL_POINTS, GL_QUADS, GL_LINES_ADJACENCY, GL_PATCHES, 0x20);
    GLenum type = PICK(GL_UNSIGNED_SHORT, GL_UNSIGNED_INT, GL_UNSIGNED_BYTE, GL_FLOAT);
    GLsizei count = PICK(0, 0, 0, -1);
    if (!get(GL_CURRENT_PROGRAM)) return;
    switch (below(4)) {
    case 0: return glDrawArrays(mode, 0, count);
    case 1: return glDrawElements(mode, count, type, 0);
    case 2: return glDrawArraysInstanced(mode, 0, count, PICK(0, 2, -1));
    default: return glDrawRangeElements(mode, below(2), below(3), count, type, 0);
    }
}

static void texture_call(void) {
    GLenum target = PICK(GL_TEXTURE_2D, GL_TEXTURE_2D, GL_TEXTURE_2D, GL_TEXTURE_3D, GL_TEXTURE_CUBE_MAP, GL_TEXTURE_1D, GL_TEXTURE_BUFFER, GL_ARRAY_BUFFER);
    GLuint unit = index_near(GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS);
    switch (below(api == ES ? 9 : 12)) {
    case 0: return glGenTextures(1, slot(&textures));
    case 1: return glDeleteTextures(1, (GLuint[]){name(&textures)});
    case 2: case 3: return glBindTexture(target, name(&textures));
    case 4: return glActiveTexture(GL_TEXTURE0 + unit);
    case 5: return glGenSamplers(1, slot(&samplers));
    case 6: return glDeleteSamplers(1, (GLuint[]){name(&samplers)});
    case 7: return glBindSampler(unit, name(&samplers));
    case 8: return (void)get(PICK(GL_TEXTURE_BINDING_2D, GL_TEXTURE_BINDING_3D, GL_TEXTURE_BINDING_CUBE_MAP, GL_SAMPLER_BINDING));
    case 9: return glBindTextures(unit, 2, below(6) ? (GLuint[]){name(&textures), name(&textures)} : NULL);
    case 10: return glBindSamplers(unit, 2, below(6) ? (GLuint[]){name(&samplers), name(&samplers)} : NULL);
    default: return glBindTextureUnit(below(3), name(&textures));
    }
}

static void other_call(void) {
    switch (below(14)) {
    case 0: return glGenFramebuffers(1, slot(&framebuffers));
    case 1: return glDeleteFramebuffers(1, (GLuint[]){name(&framebuffers)});
    case 2: return glBindFramebuffer(PICK(GL_FRAMEBUFFER, GL_READ_FRAMEBUFFER, GL_DRAW_FRAMEBUFFER, GL_RENDERBUFFER), *slot(&framebuffers) * (below(4) > 0));
    case 3: return glGenRenderbuffers(1, slot(&renderbuffers));
    case 4: return glDeleteRenderbuffers(1, (GLuint[]){name(&renderbuffers)});
    case 5: return glBindRenderbuffer(PICK(GL_RENDERBUFFER, GL_RENDERBUFFER, GL_FRAMEBUFFER), *slot(&renderbuffers) * (below(4) > 0));
    case 6: return glGenTransformFeedbacks(1, slot(&feedbacks));
    case 7: return glDeleteTransformFeedbacks(1, (GLuint[]){name(&feedbacks)});
    case 8: return glBindTransformFeedback(PICK(GL_TRANSFORM_FEEDBACK, GL_TRANSFORM_FEEDBACK, GL_TEXTURE_2D), name(&feedbacks));
    case 9: return glGenProgramPipelines(1, slot(&pipelines));
    /* While a program is in use, Mesa does not unbind a pipeline. */
    case 10: return glUseProgram(0), glDeleteProgramPipelines(1, (GLuint[]){name(&pipelines)});
    case 11: return glUseProgram(0), glBindProgramPipeline(name(&pipelines));
    case 12: return glUseProgram(PICK(0, programs[0], programs[1], programs[2], 900));
    default: return (void)get(PICK(GL_DRAW_FRAMEBUFFER_BINDING, GL_READ_FRAMEBUFFER_BINDING, GL_RENDERBUFFER_BINDING, GL_TRANSFORM_FEEDBACK_BINDING,
                                   GL_PROGRAM_PIPELINE_BINDING, GL_CURRENT_PROGRAM, GL_ARRAY_BUFFER_BINDING, GL_UNIFORM_BUFFER_BINDING));
    }
}

int main(int argc, char **argv) {
    REQUIRE(argc > 3);
    api = !strcmp(argv[1], "core") ? CORE : !strcmp(argv[1], "es") ? ES : COMPATIBILITY;
    start(api, 3, 2);
    seed = atol(argv[2]);
    programs[0] = use_program("#version 100\nvoid main() { gl_Position = vec4(0); }", "#version 100\nvoid main() { gl_FragColor = vec4(0); }");
    programs[1] = glCreateProgram();
    programs[2] = glCreateShader(GL_VERTEX_SHADER);
    void (*const kinds[])(void) = {buffer_call, buffer_call, buffer_call, vertex_call, vertex_call,
                                    texture_call, other_call, data_call, data_call, draw_call};
    for (long calls = atol(argv[3]); calls > 0; calls--) kinds[below(COUNT(kinds))]();
    return 0;
}
