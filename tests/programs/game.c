/* Games whose every frame depends on what came long before it: `game CASE [FRAMES]`.
 * With no number of frames it runs until its input ends. Each frame's corner shows its number. */
#include "common.h"
#include <GL/glx.h>
#include <dlfcn.h>
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/resource.h>

static int frames = -1, frame, is_busy;
static Display *x;
static Window window;

/* Ends a frame, and says whether to draw another. */
static int next(uint32_t rgb) {
    glEnable(GL_SCISSOR_TEST);
    glScissor(0, 0, 2, 2);
    fill(frame++);
    glDisable(GL_SCISSOR_TEST);
    report_picture(SIDE, SIDE, rgb);
    x ? glXSwapBuffers(x, window) : (void)eglSwapBuffers(display, eglGetCurrentSurface(EGL_DRAW));
    if (frames >= 0) return frame < frames;
    if (is_busy && frame % 64) return 1;
    /* Being attached to must not make this fail, or end early. */
    int ready = poll(&(struct pollfd){0, POLLIN, 0}, 1, is_busy ? 0 : 2);
    REQUIRE(ready >= 0);
    return !ready;
}

static GLuint new_texture(GLint format, GLenum layout, GLenum type, int side, const void *pixels) {
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, 0, format, side, side, 0, layout, type, pixels);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    return texture;
}

static GLuint plain_texture(uint32_t rgb) {
    return new_texture(GL_RGBA8, GL_RGBA, GL_UNSIGNED_BYTE, 1, (uint8_t[]){rgb >> 16, rgb >> 8, rgb, 255});
}

static GLuint new_framebuffer(GLenum point, GLuint texture) {
    GLuint framebuffer;
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTexture2D(GL_FRAMEBUFFER, point, GL_TEXTURE_2D, texture, 0);
    return framebuffer;
}

static const float square[] = {-.5f, -.5f, .5f, -.5f, .5f, .5f, -.5f, .5f};

/* State that is set once, client arrays, and a surface that is never cleared. */
static void fixed(void) {
    start(COMPATIBILITY, 2, 1);
    fill(BLUE);
    new_texture(GL_LUMINANCE8, GL_LUMINANCE, GL_UNSIGNED_BYTE, 1, (uint8_t[]){255});
    glEnable(GL_TEXTURE_2D);
    glActiveTexture(GL_TEXTURE1);
    plain_texture(GREEN);
    glEnable(GL_TEXTURE_2D);
    glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, GL_ADD);
    glEnable(GL_LIGHTING);
    glEnable(GL_LIGHT1);
    glLightModelfv(GL_LIGHT_MODEL_AMBIENT, (float[]){0, 0, 0, 1});
    glLightfv(GL_LIGHT1, GL_DIFFUSE, (float[]){1, 0, 1, 1});
    glMaterialfv(GL_FRONT, GL_DIFFUSE, (float[]){1, 1, 0, 1});
    glTranslatef(.25f, 0, 0);
    glPushMatrix();
    glVertexPointer(2, GL_FLOAT, 0, square);
    glEnableClientState(GL_VERTEX_ARRAY);
    do {
        glScalef(.5f, 1, 1);
        glDrawArrays(GL_QUADS, 0, 4);
        glPopMatrix();
        glDrawArrays(GL_QUADS, 0, 4);
        glPushMatrix();
        REQUIRE(glGetError() == GL_NO_ERROR);
    } while (next(YELLOW));
}

/* An error that it asks for only at its end. */
static void late_error(void) {
    start(COMPATIBILITY, 4, 3);
    glLineWidth(-1);
    do fill(GREEN);
    while (next(GREEN));
    REQUIRE(glGetError() == GL_INVALID_VALUE && glGetError() == GL_NO_ERROR);
}

static void lists(void) {
    start(COMPATIBILITY, 2, 1);
    GLuint first = glGenLists(3), texture = plain_texture(GREEN);
    float *vertices = memcpy(malloc(sizeof square), square, sizeof square);
    glVertexPointer(2, GL_FLOAT, 0, vertices);
    glEnableClientState(GL_VERTEX_ARRAY);
    glNewList(first, GL_COMPILE);
    glBindTexture(GL_TEXTURE_2D, texture);
    glDrawElements(GL_QUADS, 4, GL_UNSIGNED_BYTE, (uint8_t[]){0, 1, 2, 3});
    glEndList();
    memset(vertices, 0, sizeof square);
    glDisableClientState(GL_VERTEX_ARRAY);
    glNewList(first + 1, GL_COMPILE_AND_EXECUTE);
    glEnable(GL_TEXTURE_2D);
    glCallList(first);
    glDisable(GL_TEXTURE_2D);
    glBegin(GL_QUADS);
    for (int i = 0; i < 4; i++) glVertex2f(square[2 * i] + 1, square[2 * i + 1] + 1);
    glEnd();
    glEndList();
    do {
        fill(BLACK);
        glCallList(first + 1);
        glBindTexture(GL_TEXTURE_2D, 0);
    } while (next(GREEN));
}

#define VERTEX_SHADER "in vec2 position; void main() { gl_Position = vec4(position, 0.0, 1.0); }"

static void square_in_arrays(GLuint program) {
    GLuint arrays, position = glGetAttribLocation(program, "position");
    glGenVertexArrays(1, &arrays);
    glBindVertexArray(arrays);
    new_buffer(GL_ARRAY_BUFFER, sizeof square, square);
    new_buffer(GL_ELEMENT_ARRAY_BUFFER, 4, (uint8_t[]){0, 1, 2, 3});
    glVertexAttribPointer(position, 2, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(position);
}

static void draw_square(void) { glDrawElements(GL_TRIANGLE_FAN, 4, GL_UNSIGNED_BYTE, NULL); }

/* Red was rendered and green computed before the first frame, and blue comes through a mapping. */
static void modern(void) {
    start(CORE, 4, 4);
    GLuint unused[8], waiting[1000], query, sampler, depth;
    for (int i = 0; i < 8; i++) unused[i] = new_texture(GL_RGBA8, GL_RGBA, GL_UNSIGNED_BYTE, 7, NULL);
    glGenBuffers(COUNT(waiting), waiting);
    GLuint target = new_framebuffer(GL_COLOR_ATTACHMENT0, new_texture(GL_RGBA16F, GL_RGBA, GL_FLOAT, SIDE, NULL));
    fill(RED);
    GLuint scene = new_framebuffer(GL_COLOR_ATTACHMENT0, new_texture(GL_RGBA8, GL_RGBA, GL_UNSIGNED_BYTE, SIDE, NULL));
    glGenRenderbuffers(1, &depth);
    glBindRenderbuffer(GL_RENDERBUFFER, depth);
    glRenderbufferStorage(GL_RENDERBUFFER, GL_DEPTH24_STENCIL8, SIDE, SIDE);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_DEPTH_STENCIL_ATTACHMENT, GL_RENDERBUFFER, depth);
    fill(BLACK);
    glClear(GL_DEPTH_BUFFER_BIT);
    glEnable(GL_DEPTH_TEST);
    glDepthMask(GL_FALSE);
    glBindTexture(GL_TEXTURE_2D, 0);
    glActiveTexture(GL_TEXTURE3);
    glBindTexture(GL_TEXTURE_2D, unused[7] + 1);
    glGenSamplers(1, &sampler);
    glSamplerParameteri(sampler, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glBindSampler(3, sampler);

    GLuint compute = glCreateProgram();
    attach(compute, GL_COMPUTE_SHADER, "#version 430\nlayout(local_size_x = 1) in; layout(binding = 0) buffer B { vec4 v; }; void main() { v = vec4(0, 1, 0, 0); }");
    link_and_use(compute);
    GLuint computed = new_buffer(GL_SHADER_STORAGE_BUFFER, 16, NULL), mapped;
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, computed);
    glDispatchCompute(1, 1, 1);
    glMemoryBarrier(GL_ALL_BARRIER_BITS);
    glBindBufferBase(GL_UNIFORM_BUFFER, 2, computed);
    GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    glGenBuffers(1, &mapped);
    glBindBufferBase(GL_UNIFORM_BUFFER, 5, mapped);
    glBufferStorage(GL_UNIFORM_BUFFER, 16, (float[4]){0}, access);
    float *blue = glMapBufferRange(GL_UNIFORM_BUFFER, 0, 16, access);

    GLuint program = use_program("#version 330\n" VERTEX_SHADER,
        "#version 330\nuniform sampler2D red; uniform G { vec4 green; }; uniform B { vec4 blue; }; uniform mat2 m[2]; out vec4 color;"
        "void main() { color = (texture(red, vec2(.5)) + green + blue) * m[1][0][1]; }");
    glUniform1i(glGetUniformLocation(program, "red"), 3);
    glUniformMatrix2fv(glGetUniformLocation(program, "m"), 2, GL_FALSE, (float[]){0, 0, 0, 0, 0, 1, 0, 0});
    glUniformBlockBinding(program, glGetUniformBlockIndex(program, "G"), 2);
    glUniformBlockBinding(program, glGetUniformBlockIndex(program, "B"), 5);
    square_in_arrays(program);
    glGenQueries(1, &query);
    GLsync fence = NULL;
    do {
        if (fence) {
            GLuint samples;
            REQUIRE(glClientWaitSync(fence, GL_SYNC_FLUSH_COMMANDS_BIT, 1000000000) != GL_WAIT_FAILED);
            glDeleteSync(fence);
            glGetQueryObjectuiv(query, GL_QUERY_RESULT, &samples);
        }
        glBindBuffer(GL_COPY_READ_BUFFER, waiting[frame % COUNT(waiting)]);
        blue[2] = frame % 2;
        glBindFramebuffer(GL_FRAMEBUFFER, scene);
        glBeginQuery(GL_SAMPLES_PASSED, query);
        draw_square();
        glEndQuery(GL_SAMPLES_PASSED);
        fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
        glBindFramebuffer(GL_DRAW_FRAMEBUFFER, 0);
        glBlitFramebuffer(0, 0, SIDE, SIDE, 0, 0, SIDE, SIDE, GL_COLOR_BUFFER_BIT, GL_NEAREST);
        glBindFramebuffer(GL_READ_FRAMEBUFFER, 0);
        REQUIRE(glGetError() == GL_NO_ERROR);
    } while (next(frame % 2 ? WHITE : YELLOW));
}

/* Each frame binds a buffer that was deleted before the first. */
static void stale_name(void) {
    start(CORE, 3, 3);
    GLuint buffer = new_buffer(GL_ARRAY_BUFFER, 4, NULL);
    glDeleteBuffers(1, &buffer);
    do {
        glBindBuffer(GL_ARRAY_BUFFER, buffer);
        REQUIRE(glGetError() == GL_INVALID_OPERATION && glGetError() == GL_NO_ERROR);
        fill(GREEN);
    } while (next(GREEN));
}

/* Each frame writes a texture, and shows a view of it. */
static void views(void) {
    start(COMPATIBILITY, 4, 3);
    GLuint names[2];
    glGenTextures(2, names);
    glBindTexture(GL_TEXTURE_2D, names[1]);
    glTexStorage2D(GL_TEXTURE_2D, 2, GL_RGBA8, 2, 2);
    glTextureView(names[0], GL_TEXTURE_2D, names[1], GL_RGBA8, 1, 1, 0, 1);
    do {
        glBindTexture(GL_TEXTURE_2D, names[1]);
        glTexSubImage2D(GL_TEXTURE_2D, 1, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, (uint8_t[]){frame, 0, 255, 255});
        glBindTexture(GL_TEXTURE_2D, names[0]);
        draw_texture();
    } while (next((frame & 255) << 16 | BLUE));
}

/* Its program's shaders are gone. */
static void detached(void) {
    start(CORE, 3, 3);
    GLuint shaders[2], program = use_program("#version 330\n" VERTEX_SHADER, "#version 330\nuniform vec4 tint; out vec4 color; void main() { color = tint; }");
    glGetAttachedShaders(program, 2, NULL, shaders);
    for (int i = 0; i < 2; i++) glDetachShader(program, shaders[i]);
    glUniform4f(glGetUniformLocation(program, "tint"), 0, 1, 0, 1);
    square_in_arrays(program);
    do fill(BLACK), draw_square();
    while (next(GREEN));
}

/* Textures that GL ES can neither get nor attach as a colour. */
static void es(void) {
    start(ES, 3, 0);
    new_framebuffer(GL_DEPTH_ATTACHMENT, new_texture(GL_DEPTH_COMPONENT24, GL_DEPTH_COMPONENT, GL_UNSIGNED_INT, 4, NULL));
    glClear(GL_DEPTH_BUFFER_BIT);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    glActiveTexture(GL_TEXTURE1);
    new_texture(GL_LUMINANCE_ALPHA, GL_LUMINANCE_ALPHA, GL_UNSIGNED_BYTE, 2, (uint8_t[]){0, 0, 0, 0, 9, 9, 77, 255});
    glActiveTexture(GL_TEXTURE2);
    new_texture(GL_RGB16F, GL_RGB, GL_FLOAT, 1, (float[]){0, 0, 4});
    GLuint program = use_program("#version 300 es\n" VERTEX_SHADER,
        "#version 300 es\nprecision highp float; uniform sampler2D a, b, c; out vec4 color;"
        "void main() { vec2 p = vec2(.75); color = vec4(texture(a, p).r * texture(b, p).a, texture(b, p).g, texture(c, p).b / 4., 1); }");
    glUniform1i(glGetUniformLocation(program, "b"), 1);
    glUniform1i(glGetUniformLocation(program, "c"), 2);
    square_in_arrays(program);
    do fill(BLACK), draw_square();
    while (next(0xff4dff));
    REQUIRE(glGetError() == GL_NO_ERROR);
}

static pthread_barrier_t turn;
static GLuint loaded[2];
static int is_over;

/* Uploads one texture at the start, and another for every frame. */
static void *load(void *own) {
    eglBindAPI(EGL_OPENGL_API);
    REQUIRE(eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, own));
    for (loaded[0] = plain_texture(GREEN); pthread_barrier_wait(&turn), !is_over; pthread_barrier_wait(&turn)) {
        glDeleteTextures(1, &loaded[1]);
        loaded[1] = plain_texture(frame % 2 ? RED : BLUE);
        glFinish();
    }
    eglReleaseThread();
    return NULL;
}

/* A loader's context shares with the drawing one, and a third has other objects of the same names. */
static void loader(void) {
    start(COMPATIBILITY, 3, 3);
    EGLContext apart = new_context(COMPATIBILITY, 3, 3, EGL_NO_CONTEXT);
    eglMakeCurrent(display, surface, surface, apart);
    GLuint own = plain_texture(YELLOW);
    pthread_t thread;
    pthread_barrier_init(&turn, NULL, 2);
    pthread_create(&thread, NULL, load, new_context(COMPATIBILITY, 3, 3, context));
    do {
        pthread_barrier_wait(&turn);
        pthread_barrier_wait(&turn);
        REQUIRE(own == loaded[0]);
        eglMakeCurrent(display, surface, surface, apart);
        draw_texture();
        eglMakeCurrent(display, surface, surface, context);
        for (int i = 0; i < 2; i++) {
            glViewport(i ? 0 : 12, 12, 8, 8);
            glBindTexture(GL_TEXTURE_2D, loaded[i]);
            draw_texture();
        }
    } while (next(GREEN));
    is_over = 1;
    pthread_barrier_wait(&turn);
    pthread_join(thread, NULL);
}

/* A window, drawn through addresses from every library, all taken before the first frame. */
static void routes(void) {
    REQUIRE(x = XOpenDisplay(NULL));
    XVisualInfo *visual = glXChooseVisual(x, 0, (int[]){GLX_RGBA, GLX_RED_SIZE, 8, GLX_DOUBLEBUFFER, None});
    XSetWindowAttributes attributes = {.colormap = XCreateColormap(x, DefaultRootWindow(x), visual->visual, AllocNone)};
    window = XCreateWindow(x, DefaultRootWindow(x), 0, 0, SIDE, SIDE, 0, visual->depth, InputOutput, visual->visual, CWColormap, &attributes);
    XMapWindow(x, window);
    REQUIRE(glXMakeCurrent(x, window, glXCreateContext(x, visual, NULL, True)));
    void (*clears[])(GLbitfield) = {
        glClear,
        dlsym(dlopen("libOpenGL.so.0", RTLD_NOW), "glClear"),
        dlsym(dlopen("libGLESv2.so.2", RTLD_NOW), "glClear"),
        (void (*)(GLbitfield))glXGetProcAddress((const GLubyte *)"glClear"),
    };
    /* Its slot in the dispatch table gives it one of the shortest stubs. */
    void (*activate)(GLenum) = (void (*)(GLenum))glXGetProcAddress((const GLubyte *)"glActiveTexture");
    for (int i = 0; i < 2; i++) activate(GL_TEXTURE0 + i), plain_texture(i ? RED : GREEN);
    do {
        activate(GL_TEXTURE0 + frame % 2);
        draw_texture();
        glEnable(GL_SCISSOR_TEST);
        for (unsigned i = 0; i < COUNT(clears); i++) {
            glScissor(8 * i, 24, 8, 8);
            glClearColor(i & 1, i >> 1, 1, 1);
            clears[i](GL_COLOR_BUFFER_BIT);
        }
    } while (next(frame % 2 ? RED : GREEN));
}

/* Hardly ever waits, so it is stopped in the middle of this, with its registers and `errno` in use. */
static void busy(void) {
    start(COMPATIBILITY, 2, 1);
    is_busy = 1;
    do {
        volatile double step = 0.5;
        double sum = 0;
        errno = EDOM;
        for (int i = 0; i < 500000; i++) sum += step;
        REQUIRE(sum == 250000 && *(volatile int *)&errno == EDOM);
        fill(GREEN);
    } while (next(GREEN));
}

/* Makes and deletes a large display list and a program with a long source in every frame, and does not grow. */
static void churn(void) {
    start(COMPATIBILITY, 2, 1);
    static char source[100000] = "void main() { gl_Position = gl_Vertex; } //";
    memset(strchr(source, 0), '-', sizeof source - 100);
    struct rusage usage;
    long settled = 0;
    do {
        GLuint list = glGenLists(1), program = glCreateProgram();
        glNewList(list, GL_COMPILE);
        for (int i = 0; i < 1000; i++) glLoadName(i);
        glEndList();
        attach(program, GL_VERTEX_SHADER, source);
        glDeleteProgram(link_and_use(program));
        glDeleteLists(list, 1);
        fill(GREEN);
        getrusage(RUSAGE_SELF, &usage);
        if (frame <= 100) settled = usage.ru_maxrss;
        REQUIRE(usage.ru_maxrss < settled + 10000);
    } while (next(GREEN));
}

/* Only root may trace it. */
static void private(void) {
    prctl(PR_SET_DUMPABLE, 0);
    fixed();
}

/* Has GL loaded, and draws nothing. */
static void idle(void) {
    start(COMPATIBILITY, 2, 1);
    puts("frame none"), fflush(stdout);
    REQUIRE(getchar() == EOF && !ferror(stdin));
}

int main(int argc, char **argv) {
    /* Under Yama, only an ancestor could attach otherwise. */
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    if (argc > 2) frames = atoi(argv[2]);
    CASE(fixed);
    CASE(late_error);
    CASE(lists);
    CASE(modern);
    CASE(stale_name);
    CASE(views);
    CASE(detached);
    CASE(es);
    CASE(loader);
    CASE(routes);
    CASE(busy);
    CASE(churn);
    CASE(private);
    CASE(idle);
    return 64;
}
