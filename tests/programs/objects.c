/* Depends on every kind of number that another driver would choose differently. */
#include "common.h"

static const char vertex_source[] =
    "#version 330\nin float scale; in vec2 position;"
    "void main() { gl_Position = vec4(position * scale, 0, 1); }";
static const char fragment_source[] =
    "#version 330\nuniform float weights[3]; uniform sampler2D picture; out vec4 color;"
    "layout(std140) uniform First { vec4 first; }; layout(std140) uniform Second { vec4 second; };"
    "void main() { color = weights[0] * first + weights[1] * second + weights[2] * texture(picture, vec2(0)); }";

static void draw_with(GLuint program, int weight, uint32_t rgb) {
    /* Only the first element's location is ever asked for. */
    GLint weights = glGetUniformLocation(program, "weights");
    for (int i = 0; i < 3; i++) glUniform1f(weights + i, i == weight);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    present(rgb);
}

static void scene(GLuint program) {
    GLuint array, texture, framebuffer;
    glGenVertexArrays(1, &array);
    glBindVertexArray(array);
    struct vertex vertices[3];
    triangle(vertices, BLACK);
    new_buffer(GL_ARRAY_BUFFER, sizeof vertices, vertices);
    glVertexAttribPointer(glGetAttribLocation(program, "position"), 2, GL_FLOAT, GL_FALSE, sizeof *vertices, NULL);
    glEnableVertexAttribArray(glGetAttribLocation(program, "position"));
    glVertexAttrib1f(glGetAttribLocation(program, "scale"), 1);

    GLuint blocks[] = {new_buffer(GL_UNIFORM_BUFFER, 16, (float[]){1, 0, 0, 1}), new_buffer(GL_UNIFORM_BUFFER, 16, (float[]){0, 1, 0, 1})};
    glBindBuffersBase(GL_UNIFORM_BUFFER, 1, 2, blocks);
    glUniformBlockBinding(program, glGetUniformBlockIndex(program, "First"), 1);
    glUniformBlockBinding(program, glGetUniformBlockIndex(program, "Second"), 2);

    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, 1, 1);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, texture, 0);
    glClearBufferfv(GL_COLOR, 0, (float[]){0, 0, 1, 1});
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    glClientWaitSync(fence, GL_SYNC_FLUSH_COMMANDS_BIT, 1000000000);
    glDeleteSync(fence);

    draw_with(program, 0, RED);
    draw_with(program, 1, GREEN);
    draw_with(program, 2, BLUE);
}

static void from_source(void) { scene(use_program(vertex_source, fragment_source)); }

static void from_binary(void) {
    static char binary[1 << 20];
    GLsizei length = 0;
    GLenum format = 0;
    glGetProgramBinary(use_program(vertex_source, fragment_source), sizeof binary, &length, &format, binary);
    GLuint program = glCreateProgram();
    glProgramBinary(program, format, binary, length);
    glUseProgram(program);
    scene(program);
}

int main(int argc, char **argv) {
    start(CORE, 3, 3);
    CASE(from_source);
    CASE(from_binary);
    return 64;
}
