/* Draws from a large coherent map, of which each draw changes and uses a little: `big_map MEGABYTES KILOBYTES DRAWS`.
 * It prints the seconds that the draws took. */
#include "common.h"
#include <time.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

int main(int argc, char **argv) {
    REQUIRE(argc == 4);
    size_t words = atol(argv[1]) << 18, used = atol(argv[2]) << 8, draws = atol(argv[3]);
    start(COMPATIBILITY, 4, 4);
    GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    GLuint buffer;
    glGenBuffers(1, &buffer);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    glBufferStorage(GL_ARRAY_BUFFER, 4 * words, calloc(words, 4), access);
    uint32_t *map = glMapBufferRange(GL_ARRAY_BUFFER, 0, 4 * words, access), noise = 1;
    glEnableClientState(GL_VERTEX_ARRAY);
    glVertexPointer(4, GL_INT, 0, NULL);
    glEnable(GL_RASTERIZER_DISCARD);
    glDrawArrays(GL_POINTS, 0, 1);
    double begun = now();
    for (size_t draw = 0, at = 0; draw < draws; draw++, at = (at + used) % words) {
        /* Noise does not compress, so the trace shows what was stored. */
        for (size_t i = 0; i < used; i++) noise ^= noise << 13, noise ^= noise >> 17, map[at + i] = noise ^= noise << 5;
        glDrawArrays(GL_POINTS, at / 4, used / 4);
        if (draw % 100 == 99) eglSwapBuffers(display, surface);
    }
    glFinish();
    printf("%f\n", now() - begun);
}
