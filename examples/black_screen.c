/* Draws a triangle that should be orange, and gets a black picture.
 *
 *   cc -g examples/black_screen.c -o black_screen -lEGL -lOpenGL
 *   gltape check --backtrace -- ./black_screen
 *
 * It needs no display. With the argument "fixed" it makes neither of its two mistakes. */
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/gl.h>
#include <stdio.h>
#include <string.h>

static const char *vertex_source =
    "#version 430\n"
    "layout(location = 0) in vec2 position;\n"
    "void main() { gl_Position = vec4(position, 0, 1); }\n";
static const char *fragment_source =
    "#version 430\n"
    "layout(std140, binding = 2) uniform Lights { vec4 direction, ambient, diffuse; };\n"
    "out vec4 color;\n"
    "void main() { color = ambient + diffuse * direction.z; }\n";

static EGLDisplay display;
static EGLSurface surface;

static int create_context(void) {
    EGLConfig config;
    EGLint found = 0;
    display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    eglInitialize(display, NULL, NULL);
    eglBindAPI(EGL_OPENGL_API);
    eglChooseConfig(display, (EGLint[]){EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RED_SIZE, 8, EGL_NONE}, &config, 1, &found);
    if (!found) return 0;
    surface = eglCreatePbufferSurface(display, config, (EGLint[]){EGL_WIDTH, 320, EGL_HEIGHT, 240, EGL_NONE});
    EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 4, EGL_CONTEXT_MINOR_VERSION, 3, EGL_NONE};
    return eglMakeCurrent(display, surface, surface, eglCreateContext(display, config, EGL_NO_CONTEXT, version));
}

static void load_shaders(void) {
    GLuint program = glCreateProgram();
    for (int i = 0; i < 2; i++) {
        GLuint shader = glCreateShader(i ? GL_FRAGMENT_SHADER : GL_VERTEX_SHADER);
        glShaderSource(shader, 1, i ? &fragment_source : &vertex_source, NULL);
        glCompileShader(shader);
        glAttachShader(program, shader);
    }
    glLinkProgram(program);
    glUseProgram(program);
}

static GLuint upload(GLenum target, const char *label, GLsizeiptr size, const void *data) {
    GLuint buffer;
    glGenBuffers(1, &buffer);
    glBindBuffer(target, buffer);
    glObjectLabel(GL_BUFFER, buffer, -1, label);
    glBufferData(target, size, data, GL_STATIC_DRAW);
    return buffer;
}

static void load_mesh(void) {
    static const float corners[] = {-.8f, -.8f, .8f, -.8f, 0, .8f};
    GLuint array;
    glGenVertexArrays(1, &array);
    glBindVertexArray(array);
    glBindVertexBuffer(0, upload(GL_ARRAY_BUFFER, "corners", sizeof corners, corners), 0, 8);
    glVertexAttribFormat(0, 2, GL_FLOAT, GL_FALSE, 0);
    glEnableVertexAttribArray(0);
}

static void load_lights(int fixed) {
    static const float lights[] = {0, 0, 1, 0, /* ambient */ 0, 0, 0, 1, /* diffuse */ 1, .5f, 0, 0};
    GLuint buffer = upload(GL_UNIFORM_BUFFER, "lights", sizeof lights, lights);
    /* The block has grown by a member since this size was written down. GL raises no error. */
    glBindBufferRange(GL_UNIFORM_BUFFER, 2, buffer, 0, fixed ? sizeof lights : 32);
    /* The index and the buffer are the wrong way round, which nobody asks glGetError about. */
    if (!fixed) glBindBufferBase(GL_UNIFORM_BUFFER, buffer, 3);
}

int main(int argc, char **argv) {
    if (!create_context()) return fprintf(stderr, "no OpenGL 4.3 context\n"), 1;
    load_shaders();
    load_mesh();
    load_lights(argc > 1 && !strcmp(argv[1], "fixed"));
    for (int frame = 0; frame < 3; frame++) {
        glClear(GL_COLOR_BUFFER_BIT);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        eglSwapBuffers(display, surface);
    }
    return 0;
}
