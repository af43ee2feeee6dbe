/* Reaches GL without linking to it. Built as a plugin too, which it then loads by its RUNPATH. */
#include "common.h"
#include <dlfcn.h>

#ifdef PLUGIN
void run(void) {
    start(COMPATIBILITY, 2, 1);
    fill(GREEN);
    present(GREEN);
}
#else
extern void glClear(GLbitfield) __attribute__((weak));

static void *egl;
#define EGL(name) ((__typeof__(&name))dlsym(egl, #name))

/* Draws a frame with functions from `library`, or from eglGetProcAddress if that is null. */
static void frame_through(const char *library, EGLenum api) {
    void *gl = library ? dlopen(library, RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND) : NULL;
#define GL(name) ((__typeof__(&name))(gl ? dlsym(gl, #name) : (void *)EGL(eglGetProcAddress)(#name)))
    egl = dlopen("libEGL.so.1", RTLD_LAZY | RTLD_LOCAL);
    EGLint found;
    display = EGL(eglGetPlatformDisplay)(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    EGL(eglInitialize)(display, NULL, NULL);
    EGL(eglBindAPI)(api);
    EGL(eglChooseConfig)(display, (EGLint[]){EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RED_SIZE, 8, EGL_NONE}, &config, 1, &found);
    surface = EGL(eglCreatePbufferSurface)(display, config, (EGLint[]){EGL_WIDTH, 1, EGL_HEIGHT, 1, EGL_NONE});
    context = EGL(eglCreateContext)(display, config, NULL, (EGLint[]){EGL_CONTEXT_MAJOR_VERSION, 2, EGL_NONE});
    REQUIRE(EGL(eglMakeCurrent)(display, surface, surface, context));
    uint8_t pixel[4];
    GL(glClearColor)(0, 1, 1, 1);
    GL(glClear)(GL_COLOR_BUFFER_BIT);
    GL(glReadPixels)(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixel);
    REQUIRE(pixel[1] == 255);
    printf("frame 1x1 %08x\n", (pixel[0] * 31 + pixel[1]) * 31 + pixel[2]);
    EGL(eglSwapBuffers)(display, surface);
    EGL(eglMakeCurrent)(display, NULL, NULL, NULL);
    EGL(eglTerminate)(display);
    if (gl) dlclose(gl);
}

static void every_library(void) {
    frame_through("libGL.so.1", EGL_OPENGL_API);
    frame_through("libOpenGL.so.0", EGL_OPENGL_API);
    frame_through("libGLESv2.so.2", EGL_OPENGL_ES_API);
    frame_through(NULL, EGL_OPENGL_API);
}

/* Something else takes each library's place, so it comes back at ever new addresses. */
static void reloaded(void) {
    for (int i = 0; i < 12; i++) {
        frame_through("libOpenGL.so.0", EGL_OPENGL_API);
        REQUIRE(malloc(200000));
    }
}

static void probing(void) {
    printf("weak %d, default %d\n", glClear != NULL, dlsym(RTLD_DEFAULT, "glClear") != NULL);
    void *es = dlopen("libGLESv2.so.2", RTLD_NOW | RTLD_LOCAL);
    printf("desktop in ES %d, next %d\n", dlsym(es, "glBegin") != NULL, dlsym(RTLD_NEXT, "eglSwapBuffers") != NULL);
    printf("stable %d, error %d\n", dlsym(es, "glClear") == dlsym(es, "glClear"), dlerror() != NULL);
    frame_through(NULL, EGL_OPENGL_API);
    printf("made up %d\n", EGL(eglGetProcAddress)("eglNoSuchThing") != NULL);
}

static void plugin(void) {
    void *library = dlopen("libloading.so", RTLD_NOW | RTLD_LOCAL);
    REQUIRE(library);
    ((void (*)(void))dlsym(library, "run"))();
}

static void unlisted(void) {
    frame_through(NULL, EGL_OPENGL_API);
    EGL(eglGetProcAddress)("glFromTheFutureXYZ")();
}

int main(int argc, char **argv) {
    CASE(every_library);
    CASE(reloaded);
    CASE(probing);
    CASE(plugin);
    CASE(unlisted);
    return 64;
}
#endif
