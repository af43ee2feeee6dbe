/* Recorded with --audit and --backtrace, it gives a small trace with every kind of chunk and record. */
#include "common.h"

int main(void) {
    struct vertex vertices[3];
    static uint8_t ramp[64][64][4];
    start(COMPATIBILITY, 3, 0);
    triangle(vertices, RED);
    point_at(vertices);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    present(RED);

    new_buffer(GL_ARRAY_BUFFER, sizeof vertices, NULL);
    triangle(glMapBuffer(GL_ARRAY_BUFFER, GL_WRITE_ONLY), GREEN);
    glUnmapBuffer(GL_ARRAY_BUFFER);
    glMapBuffer(GL_ARRAY_BUFFER, GL_READ_ONLY);
    glUnmapBuffer(GL_ARRAY_BUFFER);
    point_at(NULL);
    /* Enough calls for a snapshot. */
    for (int i = 0; i < 130000; i++) glDepthRange(0, 1);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    present(GREEN);

    /* Smooth pixels, which the writer filters. */
    for (int y = 0; y < 64; y++)
        for (int x = 0; x < 64; x++) memcpy(ramp[y][x], (uint8_t[]){x * x / 16 + y, x + y * y / 16, x * y / 16, 255}, 4);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 64, 64, 0, GL_RGBA, GL_UNSIGNED_BYTE, ramp);
    use_program("void main() { gl_Position = gl_Vertex; }", "void main() { gl_FragColor = vec4(0, 0, 1, 1); }");
    glDrawArrays(GL_TRIANGLES, 0, 3);
    present(BLUE);
    eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
    eglDestroySurface(display, surface);
    eglDestroyContext(display, context);
    eglTerminate(display);
    return 0;
}
