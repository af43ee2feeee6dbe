/* The cost of one cheap call. The arguments are the number of frames and of binding calls in each. */
#include "common.h"

enum { BUFFERS = 64 };

int main(int argc, char **argv) {
    start(CORE, 4, 5);
    GLuint array, buffers[BUFFERS];
    glGenVertexArrays(1, &array);
    glBindVertexArray(array);
    for (int i = 0; i < BUFFERS; i++) buffers[i] = new_buffer(GL_ARRAY_BUFFER, 65536, NULL);

    unsigned random = 1;
    int rounds = (argc > 2 ? atoi(argv[2]) : 10000) / 5;
    for (int frames = argc > 1 ? atoi(argv[1]) : 500; frames > 0; frames--) {
        for (int round = 0; round < rounds; round++) {
            random = random * 1664525u + 1013904223u;
            GLuint buffer = buffers[random >> 26];
            GLintptr offset = (random >> 16 & 63) * 256;
            glBindBuffer(GL_ARRAY_BUFFER, buffer);
            glBindBufferBase(GL_UNIFORM_BUFFER, round & 7, buffer);
            glBindBufferRange(GL_UNIFORM_BUFFER, 8 + (round & 7), buffer, offset, 256);
            glBindVertexBuffer(round & 7, buffer, offset, 32);
            glVertexBindingDivisor(round & 7, round & 1);
        }
        eglSwapBuffers(display, surface);
    }
    REQUIRE(glGetError() == GL_NO_ERROR);
    return 0;
}
