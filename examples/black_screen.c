/* Draws a cube on a floor, under a lamp. In the third frame the cube turns black, and GL raises no error.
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
    "layout(location = 0) in vec3 position;\n"
    "layout(location = 0) uniform vec3 scale;\n"
    "layout(location = 1) uniform vec3 place;\n"
    "out vec3 world;\n"
    "const mat3 turn = mat3(.8, -.3, .52, 0, .87, .5, -.6, -.4, .69);\n"
    "void main() {\n"
    "    world = position * scale + place;\n"
    "    vec3 eye = turn * world - vec3(0, 0, 6);\n"
    "    gl_Position = vec4(eye.xy * vec2(1.5, 2), -1.2 * eye.z - 2.2, -eye.z);\n"
    "}\n";
static const char *fragment_source =
    "#version 430\n"
    "layout(std140, binding = 2) uniform Lights { vec4 direction, ambient, diffuse; };\n"
    "layout(binding = 0) uniform sampler2D tiles;\n"
    "in vec3 world;\n"
    "out vec4 color;\n"
    "void main() {\n"
    "    // Each face is flat.\n"
    "    vec3 normal = normalize(cross(dFdx(world), dFdy(world)));\n"
    "    vec4 light = ambient + diffuse * max(dot(normal, direction.xyz), 0.3);\n"
    "    color = light * texture(tiles, world.xz / 2 + 0.25);\n"
    "}\n";

static EGLDisplay display;
static EGLSurface surface;

static int create_context(void) {
    EGLConfig config;
    EGLint found = 0;
    EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RED_SIZE, 8, EGL_ALPHA_SIZE, 8, EGL_DEPTH_SIZE, 24, EGL_NONE};
    display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    eglInitialize(display, NULL, NULL);
    eglBindAPI(EGL_OPENGL_API);
    eglChooseConfig(display, wanted, &config, 1, &found);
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

static void load_box(void) {
    static const float corners[] = {-1, -1, -1, 1, -1, -1, -1, 1, -1, 1, 1, -1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1, 1};
    static const GLubyte strip[] = {6, 7, 4, 5, 1, 7, 3, 6, 2, 4, 0, 1, 2, 3};
    GLuint array;
    glGenVertexArrays(1, &array);
    glBindVertexArray(array);
    upload(GL_ELEMENT_ARRAY_BUFFER, "strip", sizeof strip, strip);
    glBindVertexBuffer(0, upload(GL_ARRAY_BUFFER, "corners", sizeof corners, corners), 0, 12);
    glVertexAttribFormat(0, 3, GL_FLOAT, GL_FALSE, 0);
    glEnableVertexAttribArray(0);
}

static void load_tiles(void) {
    static const GLubyte texels[] = {255, 255, 255, 255, 170, 170, 190, 255, 170, 170, 190, 255, 255, 255, 255, 255};
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glObjectLabel(GL_TEXTURE, texture, -1, "tiles");
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 2, 2, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    glGenerateMipmap(GL_TEXTURE_2D);
}

/* Daylight, and 256 bytes on, the lamp. */
static GLuint load_lights(void) {
    static const float lights[2][64] = {
        {0, 1, 0, 0, /* ambient */ .1f, .1f, .1f, 1, /* diffuse */ .5f, .7f, .6f, 0},
        {.5f, .8f, .3f, 0, /* ambient */ 0, 0, 0, 1, /* diffuse */ 1.2f, .6f, .1f, 0},
    };
    return upload(GL_UNIFORM_BUFFER, "lights", sizeof lights, lights);
}

static void draw_box(const char *name, float width, float height, float y) {
    glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, name);
    glUniform3f(0, width, height, width);
    glUniform3f(1, 0, y, 0);
    glDrawElements(GL_TRIANGLE_STRIP, 14, GL_UNSIGNED_BYTE, 0);
    glPopDebugGroup();
}

static void light_lamp(GLuint lights, int moved) {
    /* The block has grown by a member since the size of a lamp that has moved was written down. */
    glBindBufferRange(GL_UNIFORM_BUFFER, 2, lights, 256, moved ? 32 : 48);
}

int main(int argc, char **argv) {
    int broken = argc < 2 || strcmp(argv[1], "fixed");
    if (!create_context()) return fprintf(stderr, "no OpenGL 4.3 context\n"), 1;
    load_shaders();
    load_box();
    load_tiles();
    GLuint lights = load_lights();
    /* The index and the buffer are the wrong way round, which nobody asks glGetError about. */
    if (broken) glBindBufferBase(GL_UNIFORM_BUFFER, lights, 7);
    glEnable(GL_DEPTH_TEST);
    glClearColor(.35f, .5f, .75f, 1);
    for (int frame = 0; frame < 3; frame++) {
        glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
        light_lamp(lights, broken && frame == 2);
        draw_box("cube", .9f, .9f, .3f + frame * .1f);
        glBindBufferRange(GL_UNIFORM_BUFFER, 2, lights, 0, 48);
        draw_box("floor", 2.4f, .1f, -.7f);
        eglSwapBuffers(display, surface);
    }
    return 0;
}
