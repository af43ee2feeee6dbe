/* Several threads and contexts. */
#include "common.h"
#include <pthread.h>

static GLuint upload(uint32_t rgb) {
    struct vertex vertices[3];
    triangle(vertices, rgb);
    return new_buffer(GL_ARRAY_BUFFER, sizeof vertices, vertices);
}

static void draw(GLuint buffer) {
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    point_at(NULL);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

static GLuint loaded;

static void *load(void *own) {
    eglBindAPI(EGL_OPENGL_API);
    REQUIRE(eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, own));
    loaded = upload(GREEN);
    GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    glFlush();
    eglReleaseThread();
    return fence;
}

static void loader(void) {
    pthread_t thread;
    void *fence;
    EGLContext own = new_context(COMPATIBILITY, 3, 3, context);
    pthread_create(&thread, NULL, load, own);
    pthread_join(thread, &fence);
    REQUIRE(glClientWaitSync(fence, 0, 1000000000) != GL_WAIT_FAILED);
    glDeleteSync(fence);
    eglDestroyContext(display, own);
    draw(loaded);
    present(GREEN);
}

/* The objects outlive the only context that has been current so far. */
static void heir(void) {
    GLuint buffer = upload(BLUE);
    EGLContext next = new_context(COMPATIBILITY, 3, 3, context);
    eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
    eglDestroyContext(display, context);
    eglMakeCurrent(display, surface, surface, next);
    fill(BLACK);
    draw(buffer);
    present(BLUE);
}

static void unshared(void) {
    GLuint red = upload(RED);
    EGLContext other = new_context(COMPATIBILITY, 3, 3, EGL_NO_CONTEXT);
    eglMakeCurrent(display, surface, surface, other);
    REQUIRE(upload(BLUE) == red);
    fill(BLACK);
    draw(red);
    present(BLUE);
    eglMakeCurrent(display, surface, surface, context);
    fill(BLACK);
    draw(red);
    present(RED);
}

static pthread_mutex_t presenting = PTHREAD_MUTEX_INITIALIZER;

static void *draw_frames(void *rgb) {
    EGLSurface own = new_surface();
    REQUIRE(eglMakeCurrent(display, own, own, new_context(COMPATIBILITY, 3, 3, context)));
    for (int frame = 0; frame < 10; frame++) {
        fill(BLACK);
        for (int i = 0; i < 50; i++) {
            struct vertex vertices[3];
            triangle(vertices, (uintptr_t)rgb);
            point_at(vertices);
            glDrawArrays(GL_TRIANGLES, 0, 3);
        }
        /* Keeps the printed lines in the order of the frames. */
        pthread_mutex_lock(&presenting);
        present((uintptr_t)rgb);
        pthread_mutex_unlock(&presenting);
    }
    eglReleaseThread();
    return NULL;
}

static void at_once(void) {
    pthread_t threads[2];
    pthread_create(&threads[0], NULL, draw_frames, (void *)RED);
    pthread_create(&threads[1], NULL, draw_frames, (void *)BLUE);
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}

int main(int argc, char **argv) {
    start(COMPATIBILITY, 3, 3);
    CASE(loader);
    CASE(heir);
    CASE(unshared);
    CASE(at_once);
    return 64;
}
