/* Writes through mapped buffers. */
#include "common.h"
#include <pthread.h>

enum { BYTES = 3 * sizeof(struct vertex), COHERENT = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT };

static void *map_storage(GLenum target, GLsizeiptr size, GLbitfield access, GLuint *name) {
    GLuint buffer;
    glGenBuffers(1, &buffer);
    glBindBuffer(target, buffer);
    glBufferStorage(target, size, NULL, access & ~GL_MAP_FLUSH_EXPLICIT_BIT);
    if (name) *name = buffer;
    return glMapBufferRange(target, 0, size, access);
}

static void draw(int first, uint32_t rgb) {
    point_at(NULL);
    glDrawArrays(GL_TRIANGLES, first, 3);
    present(rgb);
}

static void ordinary(void) {
    new_buffer(GL_ARRAY_BUFFER, 4 * BYTES, NULL);
    triangle(glMapBuffer(GL_ARRAY_BUFFER, GL_WRITE_ONLY), RED);
    glUnmapBuffer(GL_ARRAY_BUFFER);
    draw(0, RED);
    struct vertex *part = glMapBufferRange(GL_ARRAY_BUFFER, BYTES, 3 * BYTES, GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT);
    triangle(part + 3, GREEN);
    glFlushMappedBufferRange(GL_ARRAY_BUFFER, BYTES, BYTES);
    glUnmapBuffer(GL_ARRAY_BUFFER);
    draw(6, GREEN);
}

static void *write_green(void *vertices) {
    triangle(vertices, GREEN);
    return NULL;
}

static void coherent(void) {
    struct vertex *vertices = map_storage(GL_ARRAY_BUFFER, BYTES, COHERENT, NULL), blue[3];
    triangle(vertices, RED);
    draw(0, RED);
    pthread_t thread;
    pthread_create(&thread, NULL, write_green, vertices);
    pthread_join(thread, NULL);
    draw(0, GREEN);
    int ends[2];
    triangle(blue, BLUE);
    REQUIRE(!pipe(ends) && write(ends[1], blue, BYTES) == BYTES && read(ends[0], vertices, BYTES) == BYTES);
    draw(0, BLUE);
}

static void barrier_or_flush(void) {
    triangle(map_storage(GL_ARRAY_BUFFER, BYTES, COHERENT & ~GL_MAP_COHERENT_BIT, NULL), RED);
    glMemoryBarrier(GL_CLIENT_MAPPED_BUFFER_BARRIER_BIT);
    draw(0, RED);
    struct vertex *vertices = map_storage(GL_ARRAY_BUFFER, 2 * BYTES, COHERENT | GL_MAP_FLUSH_EXPLICIT_BIT, NULL);
    triangle(vertices, GREEN);
    triangle(vertices + 3, BLUE);
    glFlushMappedBufferRange(GL_ARRAY_BUFFER, 0, BYTES);
    draw(0, GREEN);
    draw(3, BLUE);
}

static void deleted(void) {
    GLuint name;
    triangle(map_storage(GL_ARRAY_BUFFER, 1 << 20, COHERENT, &name), RED);
    draw(0, RED);
    glDeleteBuffers(1, &name);
    struct vertex green[3];
    triangle(green, GREEN);
    glBindBuffer(GL_ARRAY_BUFFER, name);
    glBufferData(GL_ARRAY_BUFFER, BYTES, green, GL_STATIC_DRAW);
    draw(0, GREEN);
}

/* The program puts back the very bytes that were there before the GPU wrote. */
static void gpu_written(void) {
    struct vertex green[3];
    triangle(green, GREEN);
    new_buffer(GL_COPY_READ_BUFFER, BYTES, green);
    struct vertex *vertices = map_storage(GL_ARRAY_BUFFER, BYTES, COHERENT | GL_MAP_READ_BIT, NULL);
    triangle(vertices, RED);
    draw(0, RED);
    glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_ARRAY_BUFFER, 0, 0, BYTES);
    glFinish();
    REQUIRE(vertices[0].color[1] == 255);
    triangle(vertices, RED);
    draw(0, RED);
}

/* One large mapping serves as vertices, indices, commands, uniforms and pixels. */
static void every_use(void) {
    enum { INDICES = 1 << 20, COMMAND = 2 << 20, UNIFORMS = 3 << 20, PIXELS = 4 << 20, FIRST = 30000 };
    GLuint name;
    char *memory = map_storage(GL_ARRAY_BUFFER, 5 << 20, COHERENT, &name);
    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, name);
    glBindBuffer(GL_DRAW_INDIRECT_BUFFER, name);
    point_at(NULL);
    triangle((struct vertex *)memory + FIRST + 7, RED);
    memcpy(memory + INDICES, (GLushort[]){7, 8, 9}, 6);
    memcpy(memory + COMMAND, (GLuint[]){3, 1, INDICES / 2, FIRST, 0}, 20);
    glDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, (void *)COMMAND);
    present(RED);

    use_program("#version 150 compatibility\nvoid main() { gl_Position = gl_Vertex; }",
                "#version 150\nuniform Tint { vec4 tint; }; out vec4 color; void main() { color = tint; }");
    glBindBufferRange(GL_UNIFORM_BUFFER, 0, name, UNIFORMS, 16);
    memcpy(memory + UNIFORMS, (float[]){0, 1, 0, 1}, 16);
    glDrawArrays(GL_TRIANGLES, FIRST + 7, 3);
    present(GREEN);

    glUseProgram(0);
    glBindBuffer(GL_PIXEL_UNPACK_BUFFER, name);
    memcpy(memory + PIXELS, "\0\0\xff\xff", 4);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, (void *)PIXELS);
    glColor3f(1, 1, 1);
    draw_texture();
    present(BLUE);
}

int main(int argc, char **argv) {
    start(COMPATIBILITY, 4, 4);
    CASE(ordinary);
    CASE(coherent);
    CASE(barrier_or_flush);
    CASE(deleted);
    CASE(gpu_written);
    CASE(every_use);
    return 64;
}
