/* A window on Wayland, which changes its size. */
#include "common.h"
#include <wayland-client.h>
#include <wayland-egl.h>

static struct wl_compositor *compositor;

static void announced(void *data, struct wl_registry *registry, uint32_t name, const char *interface, uint32_t version) {
    (void)data, (void)version;
    if (!strcmp(interface, "wl_compositor")) compositor = wl_registry_bind(registry, name, &wl_compositor_interface, 1);
}

static void frame(int width, int height, uint32_t rgb) {
    glViewport(0, 0, width, height);
    fill(rgb);
    report_picture(width, height, rgb);
    REQUIRE(eglSwapBuffers(display, surface));
}

int main(void) {
    struct wl_display *wayland = wl_display_connect(NULL);
    REQUIRE(wayland);
    wl_registry_add_listener(wl_display_get_registry(wayland), &(struct wl_registry_listener){announced, NULL}, NULL);
    REQUIRE(wl_display_roundtrip(wayland) >= 0 && compositor);
    struct wl_egl_window *window = wl_egl_window_create(wl_compositor_create_surface(compositor), 40, 30);
    EGLint found, wanted[] = {EGL_RENDERABLE_TYPE, EGL_OPENGL_ES2_BIT, EGL_RED_SIZE, 8, EGL_ALPHA_SIZE, 8, EGL_NONE};
    display = eglGetPlatformDisplay(EGL_PLATFORM_WAYLAND_KHR, wayland, NULL);
    REQUIRE(eglInitialize(display, NULL, NULL) && eglChooseConfig(display, wanted, &config, 1, &found) && found);
    surface = eglCreatePlatformWindowSurface(display, config, window, NULL);
    REQUIRE(eglMakeCurrent(display, surface, surface, new_context(ES, 2, 0, NULL)));
    /* A surface with no role is never shown, so there is no frame to wait for. */
    eglSwapInterval(display, 0);
    frame(40, 30, RED);
    frame(40, 30, GREEN);
    wl_egl_window_resize(window, 64, 50, 0, 0);
    frame(64, 50, BLUE);
    frame(64, 50, YELLOW);
}
