/* Real windows, through GLX and through EGL on X11. */
#include "common.h"
#include <GL/glx.h>

static Display *x;
static Window window;

static void open_window(XVisualInfo *visual) {
    XSetWindowAttributes attributes = {.colormap = XCreateColormap(x, DefaultRootWindow(x), visual->visual, AllocNone)};
    window = XCreateWindow(x, DefaultRootWindow(x), 0, 0, 40, 30, 0, visual->depth, InputOutput, visual->visual, CWColormap, &attributes);
    XMapWindow(x, window);
    XSync(x, False);
}

static void start_glx(int double_buffered) {
    XVisualInfo *visual = glXChooseVisual(x, 0, (int[]){GLX_RGBA, GLX_RED_SIZE, 8, double_buffered ? GLX_DOUBLEBUFFER : None, None});
    REQUIRE(visual);
    open_window(visual);
    REQUIRE(glXMakeCurrent(x, window, glXCreateContext(x, visual, NULL, True)));
}

static void draw(int width, int height, uint32_t rgb) {
    struct vertex vertices[3];
    triangle(vertices, rgb);
    fill(BLACK);
    point_at(vertices);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    report_picture(width, height, rgb);
}

static void resized(void) {
    start_glx(1);
    draw(40, 30, RED);
    glXSwapBuffers(x, window);
    XResizeWindow(x, window, 64, 50);
    XSync(x, False);
    glViewport(0, 0, 64, 50);
    draw(64, 50, GREEN);
    glXSwapBuffers(x, window);
    glViewport(-40, -30, 150, 120);
    glDrawBuffer(GL_BACK);
    draw(64, 50, BLUE);
    glXSwapBuffers(x, window);
}

static void single_buffered(void) {
    start_glx(0);
    glDrawBuffer(GL_FRONT);
    draw(40, 30, RED);
    glFlush();
    draw(40, 30, GREEN);
    glFinish();
}

static void front_buffer(void) {
    start_glx(1);
    glDrawBuffer(GL_FRONT);
    glReadBuffer(GL_FRONT);
    draw(40, 30, BLUE);
    glFlush();
}

static void swap_with_no_context(void) {
    start_glx(1);
    draw(40, 30, GREEN);
    glXMakeCurrent(x, None, NULL);
    glXSwapBuffers(x, window);
}

static void with_damage(void) {
    EGLint found, id;
    display = eglGetDisplay(x);
    REQUIRE(eglInitialize(display, NULL, NULL));
    eglChooseConfig(display, (EGLint[]){EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT, EGL_RED_SIZE, 8, EGL_NONE}, &config, 1, &found);
    eglGetConfigAttrib(display, config, EGL_NATIVE_VISUAL_ID, &id);
    open_window(XGetVisualInfo(x, VisualIDMask, &(XVisualInfo){.visualid = id}, &found));
    surface = eglCreateWindowSurface(display, config, window, NULL);
    REQUIRE(eglMakeCurrent(display, surface, surface, new_context(COMPATIBILITY, 2, 1, NULL)));
    draw(40, 30, YELLOW);
    ((PFNEGLSWAPBUFFERSWITHDAMAGEKHRPROC)eglGetProcAddress("eglSwapBuffersWithDamageKHR"))(display, surface, (EGLint[]){0, 0, 9, 9}, 1);
}

static void both_systems(void) {
    start_glx(1);
    draw(40, 30, RED);
    glXSwapBuffers(x, window);
    glXMakeCurrent(x, None, NULL);
    with_damage();
}

int main(int argc, char **argv) {
    REQUIRE(x = XOpenDisplay(NULL));
    CASE(resized);
    CASE(single_buffered);
    CASE(front_buffer);
    CASE(swap_with_no_context);
    CASE(with_damage);
    CASE(both_systems);
    return 64;
}
