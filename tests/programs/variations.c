/* One scene with small changes, for the commands that compare, measure and explain. */
#include "common.h"

static const char *vertex_source =
    "#version 150\nin vec2 position; uniform float depths[4]; uniform int pick;\n"
    "void main() { gl_Position = vec4(position, depths[pick], 1); }";
static const char *fragment_source =
    "#version 150\nuniform vec4 tint; layout(std140) uniform Unused { vec4 never; };\n"
    "layout(std140) uniform Scale { vec4 scale; }; out vec4 color;\n"
    "void main() {\n  if (tint.a < 0) discard;\n  color = tint * scale;\n}";
static GLuint program, buffers[2];

/* `skipped` names of each kind are taken first, so that the objects get others. */
static void set_up(int skipped) {
    static const float corners[] = {-.9f, -.8f, .8f, -.7f, .1f, .9f}, ones[] = {1, 1, 1, 1};
    start(COMPATIBILITY, 3, 2);
    GLuint names[8];
    glGenBuffers(skipped, names);
    for (int i = 0; i < skipped; i++) glCreateProgram();
    program = use_program(vertex_source, fragment_source);
    for (int i = 0; i < 2; i++) buffers[i] = new_buffer(GL_UNIFORM_BUFFER, sizeof ones, ones);
    glUniformBlockBinding(program, glGetUniformBlockIndex(program, "Scale"), 3);
    glBindBufferBase(GL_UNIFORM_BUFFER, 3, buffers[0]);
    /* Only the first location of the array is asked for. */
    for (int i = 0; i < 4; i++) glUniform1f(glGetUniformLocation(program, "depths") + i, i * .25f);
    /* On the heap, whose address differs from run to run. */
    glVertexAttribPointer(glGetAttribLocation(program, "position"), 2, GL_FLOAT, GL_FALSE, 0,
                          memcpy(malloc(sizeof corners), corners, sizeof corners));
    glEnableVertexAttribArray(glGetAttribLocation(program, "position"));
}

static void draw(uint32_t rgb, float alpha, int depth) {
    glUniform4f(glGetUniformLocation(program, "tint"), rgb >> 23 & 1, rgb >> 15 & 1, rgb >> 7 & 1, alpha);
    glUniform1i(glGetUniformLocation(program, "pick"), depth);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

static void scene(int skipped, int buffer, uint32_t second) {
    set_up(skipped);
    draw(RED, 1, 0);
    present(RED);
    glBindBufferBase(GL_UNIFORM_BUFFER, 3, buffers[buffer]);
    draw(second, 1, 0);
    present(second);
}

static void plain(void) { scene(0, 0, GREEN); }
static void renamed(void) { scene(5, 0, GREEN); }
static void other_buffer(void) { scene(5, 1, GREEN); }
static void other_color(void) { scene(0, 0, BLUE); }

/* Each draw but the first and the last loses the middle pixel in a way of its own. */
static void losers(void) {
    static const GLenum tests[] = {GL_CULL_FACE, GL_SCISSOR_TEST, 0, GL_ALPHA_TEST, GL_STENCIL_TEST, GL_RASTERIZER_DISCARD};
    GLuint framebuffer, images[2];
    set_up(0);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glGenRenderbuffers(2, images);
    for (int i = 0; i < 2; i++) {
        glBindRenderbuffer(GL_RENDERBUFFER, images[i]);
        glRenderbufferStorageMultisample(GL_RENDERBUFFER, getenv("SAMPLES") ? 4 : 0, i ? GL_DEPTH24_STENCIL8 : GL_RGBA8, SIDE, SIDE);
        glFramebufferRenderbuffer(GL_FRAMEBUFFER, i ? GL_DEPTH_STENCIL_ATTACHMENT : GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, images[i]);
    }
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
    glEnable(GL_DEPTH_TEST);
    draw(RED, 1, 2);
    glCullFace(GL_FRONT);
    glScissor(0, 0, 4, 4);
    glAlphaFunc(GL_LESS, .5f);
    glStencilFunc(GL_EQUAL, 1, 255);
    for (size_t i = 0; i < COUNT(tests); i++) {
        if (tests[i]) glEnable(tests[i]);
        draw(BLUE, tests[i] ? 1 : -1, 0);
        if (tests[i]) glDisable(tests[i]);
    }
    draw(BLUE, 1, 3);
    draw(GREEN, 1, 1);
    glBindFramebuffer(GL_DRAW_FRAMEBUFFER, 0);
    glBlitFramebuffer(0, 0, SIDE, SIDE, 0, 0, SIDE, SIDE, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    eglSwapBuffers(display, surface);
}

/* Three of its binds change nothing, and it deletes one of its two buffers. */
static void wasteful(void) {
    set_up(0);
    glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, "pass \033[2J");
    for (int i = 0; i < 2; i++) glUseProgram(program);
    for (int i = 0; i < 2; i++) glBindBuffer(GL_COPY_READ_BUFFER, buffers[1]);
    glBufferData(GL_COPY_READ_BUFFER, 1000, calloc(1000, 1), GL_STATIC_DRAW);
    glObjectLabel(GL_BUFFER, buffers[1], -1, "kept \033[31m");
    draw(RED, 1, 0);
    glPopDebugGroup();
    glDeleteBuffers(1, buffers);
    present(RED);
}

/* This popular noise depends on the last bits of a sine, which no two GLs share. */
static void noise(void) {
    set_up(0);
    draw(RED, 1, 0);
    present(RED);
    draw(GREEN, 1, 0);
    program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, "#version 150\nin vec2 position; void main() { gl_Position = vec4(position, 0, 1); }");
    attach(program, GL_FRAGMENT_SHADER, "#version 150\nuniform vec4 tint; out vec4 color;\n"
                                        "void main() { color = tint * fract(sin(dot(gl_FragCoord.xy, vec2(129.898, 782.33))) * 4375854.53); }");
    link_and_use(program);
    draw(GREEN, 1, 0);
    eglSwapBuffers(display, surface);
}

int main(int argc, char **argv) {
    CASE(plain);
    CASE(renamed);
    CASE(other_buffer);
    CASE(other_color);
    CASE(losers);
    CASE(wasteful);
    CASE(noise);
    return 64;
}
