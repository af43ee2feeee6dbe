/* What the test programs share: a context with no display, shaders, and frames that check themselves. */
#define _GNU_SOURCE
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/gl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REQUIRE(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition), exit(70)))
#define COUNT(array) (sizeof(array) / sizeof *(array))
/* Runs the function that the first argument names, and ends. */
#define CASE(name) if (argc > 1 && !strcmp(argv[1], #name)) return name(), 0

enum { SIDE = 32 };
enum { RED = 0xff0000, GREEN = 0x00ff00, BLUE = 0x0000ff, YELLOW = 0xffff00, WHITE = 0xffffff, BLACK = 0 };
enum api { COMPATIBILITY, CORE, ES };

static EGLDisplay display;
static EGLConfig config;
static EGLContext context;
static EGLSurface surface;

static inline EGLContext new_context(enum api api, int major, int minor, EGLContext share) {
    EGLint profile = api == CORE ? EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT : EGL_CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT;
    EGLint attributes[] = {EGL_CONTEXT_MAJOR_VERSION, major, EGL_CONTEXT_MINOR_VERSION, minor,
                           api == ES ? EGL_NONE : EGL_CONTEXT_OPENGL_PROFILE_MASK, profile, EGL_NONE};
    eglBindAPI(api == ES ? EGL_OPENGL_ES_API : EGL_OPENGL_API);
    EGLContext made = eglCreateContext(display, config, share, attributes);
    REQUIRE(made != EGL_NO_CONTEXT);
    return made;
}

static inline EGLSurface new_surface(void) {
    return eglCreatePbufferSurface(display, config, (EGLint[]){EGL_WIDTH, SIDE, EGL_HEIGHT, SIDE, EGL_NONE});
}

/* Mesa gives its newest version of the API, unless MESA_GL_VERSION_OVERRIDE or its ES twin says otherwise. */
static inline void start(enum api api, int major, int minor) {
    EGLint found = 0, wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT,
                                  EGL_RED_SIZE, 8, EGL_ALPHA_SIZE, 8, EGL_DEPTH_SIZE, 24, EGL_NONE};
    display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    REQUIRE(eglInitialize(display, NULL, NULL) && eglChooseConfig(display, wanted, &config, 1, &found) && found);
    context = new_context(api, major, minor, EGL_NO_CONTEXT);
    surface = new_surface();
    REQUIRE(eglMakeCurrent(display, surface, surface, context));
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
}

/* Requires the middle pixel to be `rgb`, and prints the size and a hash of the whole picture. */
static inline void report_picture(int width, int height, uint32_t rgb) {
    uint8_t *pixels = malloc(width * height * 4);
    glReadPixels(0, 0, width, height, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
    uint8_t *middle = pixels + (height / 2 * width + width / 2) * 4;
    uint32_t seen = middle[0] << 16 | middle[1] << 8 | middle[2], hash = 0;
    if (seen != rgb) fprintf(stderr, "the middle pixel is %06x, not %06x\n", seen, rgb), exit(70);
    for (int i = 0; i < width * height * 4; i++)
        if (i % 4 != 3) hash = hash * 31 + pixels[i];
    printf("frame %dx%d %08x\n", width, height, hash);
    fflush(stdout);
    free(pixels);
}

static inline void present(uint32_t rgb) {
    REQUIRE(glGetError() == GL_NO_ERROR);
    report_picture(SIDE, SIDE, rgb);
    eglSwapBuffers(display, eglGetCurrentSurface(EGL_DRAW));
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
}

static inline void fill(uint32_t rgb) {
    glClearColor((rgb >> 16) / 255.f, (rgb >> 8 & 255) / 255.f, (rgb & 255) / 255.f, 1);
    glClear(GL_COLOR_BUFFER_BIT);
}

static inline void attach(GLuint program, GLenum type, const char *source) {
    GLuint shader = glCreateShader(type);
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glAttachShader(program, shader);
    glDeleteShader(shader);
}

static inline GLuint link_and_use(GLuint program) {
    char log[2000] = "";
    GLint linked = 0;
    glLinkProgram(program);
    glGetProgramiv(program, GL_LINK_STATUS, &linked);
    glGetProgramInfoLog(program, sizeof log, NULL, log);
    if (!linked) fprintf(stderr, "%s\n", log), exit(70);
    glUseProgram(program);
    return program;
}

static inline GLuint use_program(const char *vertex, const char *fragment) {
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, vertex);
    attach(program, GL_FRAGMENT_SHADER, fragment);
    return link_and_use(program);
}

static inline GLuint new_buffer(GLenum target, GLsizeiptr size, const void *data) {
    GLuint buffer;
    glGenBuffers(1, &buffer);
    glBindBuffer(target, buffer);
    glBufferData(target, size, data, GL_STATIC_DRAW);
    return buffer;
}

/* A triangle over the middle of the surface, for the fixed-function pipeline. */
struct vertex { float position[2]; uint8_t color[4]; };

static inline void triangle(struct vertex *out, uint32_t rgb) {
    static const float corners[3][2] = {{-.9f, -.8f}, {.8f, -.7f}, {.1f, .9f}};
    for (int i = 0; i < 3; i++)
        out[i] = (struct vertex){{corners[i][0], corners[i][1]}, {rgb >> 16, rgb >> 8, rgb, 255}};
}

static inline void point_at(const struct vertex *vertices) {
    glEnableClientState(GL_VERTEX_ARRAY);
    glEnableClientState(GL_COLOR_ARRAY);
    glVertexPointer(2, GL_FLOAT, sizeof *vertices, vertices);
    glColorPointer(4, GL_UNSIGNED_BYTE, sizeof *vertices, (const char *)vertices + 8);
}

static inline void draw_texture(void) {
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    glEnable(GL_TEXTURE_2D);
    glBegin(GL_QUADS);
    for (int i = 0; i < 4; i++) {
        int x = i == 1 || i == 2, y = i >= 2;
        glTexCoord2i(x, y);
        glVertex2i(2 * x - 1, 2 * y - 1);
    }
    glEnd();
    glDisable(GL_TEXTURE_2D);
}
