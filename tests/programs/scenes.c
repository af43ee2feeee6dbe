/* Scenes that go through the features of the software core. The driver's pixels are the oracle. */
#include "common.h"
#include <GL/glx.h>

enum { W = 120, H = 100 };
static uint8_t sink[W * H * 16];

static uint32_t next(void) {
    static uint32_t seed = 1;
    return (seed = seed * 1664525 + 1013904223) >> 8;
}
static float unit(void) { return next() % 4096 / 4096.f; }
static const void *noise(size_t size) {
    static uint8_t bytes[1 << 16];
    for (size_t i = 0; i < size; i++) bytes[i] = next() >> 4;
    return bytes;
}

static void open_window(enum api api, int major, int minor) {
    EGLint found, wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT, EGL_RED_SIZE, 8,
        EGL_ALPHA_SIZE, 8, EGL_DEPTH_SIZE, 24, EGL_STENCIL_SIZE, 8, EGL_NONE};
    start(api, major, minor);
    REQUIRE(eglChooseConfig(display, wanted, &config, 1, &found) && found);
    surface = eglCreatePbufferSurface(display, config, (EGLint[]){EGL_WIDTH, W, EGL_HEIGHT, H, EGL_NONE});
    REQUIRE(eglMakeCurrent(display, surface, surface, new_context(api, major, minor, EGL_NO_CONTEXT)));
    glClearColor(.1f, .2f, .3f, .4f);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
}

/* Ends a frame, whose picture must be near the driver's. */
static void show(void) {
    REQUIRE(glGetError() == GL_NO_ERROR);
    eglSwapBuffers(display, surface);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
}

/* The same, and so must each pixel. */
static void show_exactly(void) {
    glReadPixels(0, 0, W, H, GL_RGBA, GL_UNSIGNED_BYTE, sink);
    show();
}

/* Reads a query's result in a way that is compared with the driver's. */
static void read_query(GLuint query) {
    new_buffer(GL_QUERY_BUFFER, 4, NULL), glGetQueryObjectuiv(query, GL_QUERY_RESULT, NULL);
    glGetBufferSubData(GL_QUERY_BUFFER, 0, 4, sink);
}

static void in_pixels(void) { glOrtho(0, W, 0, H, -1, 1); }

/* A square with a colour at each corner, whose texture coordinates reach past the texture. */
static void square(float x, float y, float side) {
    glBegin(GL_TRIANGLE_STRIP);
    for (int i = 0; i < 4; i++) {
        glColor4f(i & 1 ? .9f : .2f, i & 2 ? .8f : .3f, .6f, .2f + i * .25f);
        for (int u = 0; u < 2; u++) glMultiTexCoord3f(GL_TEXTURE0 + u, (i & 1) * 1.5f - .25f, (i >> 1) * 1.5f - .25f, .4f);
        glVertex2f(x + (i & 1) * side, y + (i >> 1) * side);
    }
    glEnd();
}
#define CELL(n) square((n) % 6 * 20, (n) / 6 * 20, 18)

static void wavy_sheet(void) {
    for (int row = 0; row < 12; row++) {
        glBegin(GL_QUAD_STRIP);
        for (int i = 0; i < 26; i++) {
            float x = i / 2 / 6.f - 1, y = (row + i % 2) / 6.f - 1;
            glColor3f(.5f + x / 2, .6f, .5f + y / 2), glNormal3f(x, y, 1), glTexCoord2f(x, y);
            glVertex3f(x, y, -(x * x + y * y) / 2);
        }
        glEnd();
    }
}

static GLuint new_texture(GLenum target, GLenum filter) {
    GLuint texture;
    glGenTextures(1, &texture), glBindTexture(target, texture);
    glTexParameteri(target, GL_TEXTURE_MIN_FILTER, filter), glTexParameteri(target, GL_TEXTURE_MAG_FILTER, filter);
    return texture;
}

static void primitives(void) {
    open_window(COMPATIBILITY, 2, 1), in_pixels();
    for (int shading = 0; shading < 3; shading++) {
        glShadeModel(shading ? GL_FLAT : GL_SMOOTH);
        glProvokingVertex(shading == 2 ? GL_FIRST_VERTEX_CONVENTION : GL_LAST_VERTEX_CONVENTION);
        for (GLenum mode = GL_TRIANGLES; mode <= GL_POLYGON; mode++) {
            static const int ring[][2] = {{0, 9}, {9, 0}, {25, 2}, {34, 19}, {22, 38}, {3, 30}}, zigzag[] = {0, 1, 5, 2, 4, 3};
            glBegin(mode);
            for (int i = 0; i < 6; i++) {
                const int *at = ring[mode == GL_TRIANGLE_STRIP || mode == GL_QUAD_STRIP ? zigzag[i] : i];
                glColor3f(unit(), unit(), unit()), glVertex2f(at[0] + (mode - 4) % 3 * 40 + .25f, at[1] + (mode - 4) / 3 * 45 + .125f);
            }
            glEnd();
        }
        show_exactly();
    }
    glColor3f(1, 1, 0);
    for (int size = 1; size < 5; size++) {
        glPointSize(size), glLineWidth(size);
        glBegin(GL_POINTS), glVertex2f(size * 10 + .3f, 90.6f), glEnd();
        glBegin(GL_LINES), glVertex2f(5.5f, size * 12 + .25f), glVertex2f(60.5f, size * 12 + .25f), glEnd();
        glBegin(GL_LINES), glVertex2f(70.25f + size * 9, 80.5f), glVertex2f(70.25f + size * 9, 4.5f), glEnd();
    }
    glLineWidth(1), glEnable(GL_LINE_STIPPLE), glLineStipple(2, 0x1c47);
    glBegin(GL_LINES), glVertex2f(2.5f, 70.5f), glVertex2f(66.5f, 70.5f), glEnd();
    glDisable(GL_LINE_STIPPLE), show_exactly();
    glPolygonMode(GL_FRONT, GL_LINE), glPolygonMode(GL_BACK, GL_POINT);
    glRectf(10.5f, 10.5f, 50.5f, 40.5f), glRectf(100.5f, 10.5f, 60.5f, 40.5f);
    glBegin(GL_QUADS);
    for (int i = 0; i < 4; i++) glEdgeFlag(i % 2), glVertex2f(i % 3 ? 45.5f : 15.5f, i < 2 ? 15.5f : 35.5f);
    glEnd(), glEdgeFlag(GL_TRUE);
    glPolygonMode(GL_FRONT_AND_BACK, GL_FILL), glEnable(GL_POLYGON_STIPPLE), glPolygonStipple(noise(128));
    glRecti(5, 50, 110, 95), glDisable(GL_POLYGON_STIPPLE), show();
}

static void lighting(void) {
    open_window(COMPATIBILITY, 2, 1);
    glMatrixMode(GL_PROJECTION), glFrustum(-.5, .5, -.5, .5, 1, 10), glMatrixMode(GL_MODELVIEW), glTranslatef(0, 0, -2.2f);
    GLuint sheet = glGenLists(1);
    glNewList(sheet, GL_COMPILE), wavy_sheet(), glEndList();
    glEnable(GL_LIGHTING), glEnable(GL_LIGHT0), glEnable(GL_NORMALIZE), glEnable(GL_DEPTH_TEST), glCallList(sheet), show();
    glEnable(GL_LIGHT3), glLightfv(GL_LIGHT3, GL_POSITION, (float[]){.3f, .2f, 1, 1}), glLightf(GL_LIGHT3, GL_SPOT_CUTOFF, 40);
    glLightfv(GL_LIGHT3, GL_DIFFUSE, (float[]){1, 0, 0, 1}), glLightfv(GL_LIGHT3, GL_SPECULAR, (float[]){0, 1, 0, 1});
    glLightf(GL_LIGHT3, GL_SPOT_EXPONENT, 3), glLightf(GL_LIGHT3, GL_LINEAR_ATTENUATION, .4f);
    glMaterialfv(GL_FRONT, GL_SPECULAR, (float[]){.5f, .5f, .5f, 1}), glMaterialf(GL_FRONT, GL_SHININESS, 12), glCallList(sheet), show();
    glEnable(GL_COLOR_MATERIAL), glLightModeli(GL_LIGHT_MODEL_LOCAL_VIEWER, 1), glLightModeli(GL_LIGHT_MODEL_TWO_SIDE, 1);
    glLightModeli(GL_LIGHT_MODEL_COLOR_CONTROL, GL_SEPARATE_SPECULAR_COLOR), glRotatef(70, 1, .3f, 0), glCallList(sheet), show();
    glDisable(GL_LIGHTING), glEnable(GL_FOG), glFogf(GL_FOG_DENSITY, .4f), glFogf(GL_FOG_END, 4), glFogfv(GL_FOG_COLOR, (float[]){1, 1, 1, 1});
    GLenum fogs[] = {GL_LINEAR, GL_EXP, GL_EXP2}, generators[] = {GL_OBJECT_LINEAR, GL_EYE_LINEAR, GL_SPHERE_MAP};
    new_texture(GL_TEXTURE_2D, GL_LINEAR), glTexImage2D(GL_TEXTURE_2D, 0, GL_RGB, 4, 4, 0, GL_RGB, GL_UNSIGNED_BYTE, noise(48));
    glEnable(GL_TEXTURE_2D), glEnable(GL_TEXTURE_GEN_S), glEnable(GL_TEXTURE_GEN_T), glRotatef(-50, 1, .3f, 0);
    for (int i = 0; i < 3; i++) {
        glFogi(GL_FOG_MODE, fogs[i]), glTexGeni(GL_S, GL_TEXTURE_GEN_MODE, generators[i]), glTexGeni(GL_T, GL_TEXTURE_GEN_MODE, generators[i]);
        glCallList(sheet), show();
    }
    glEnable(GL_CLIP_PLANE2), glClipPlane(GL_CLIP_PLANE2, (double[]){1, .7, 0, .4}), glScalef(4, 4, 4), glRotatef(-70, 1, 0, 0);
    glCallList(sheet), show();
}

/* What only old programs use. */
static void classics(void) {
    open_window(COMPATIBILITY, 2, 1), glEnable(GL_LIGHTING), glEnable(GL_LIGHT0), glNormal3f(0, .3f, 1);
    glBegin(GL_TRIANGLE_STRIP);
    for (int i = 0; i < 8; i++) {
        if (i % 3) glMaterialfv(GL_FRONT, i % 2 ? GL_DIFFUSE : GL_SPECULAR, (float[]){unit(), unit(), unit(), 1}), glMaterialf(GL_FRONT, GL_SHININESS, 4 * i);
        glVertex2f(i / 2 * .5f - .8f, i % 2 - .4f);
    }
    glEnd(), show();
    float net[4][3][3], tints[16];
    for (int i = 0; i < 12; i++) memcpy(net[i / 3][i % 3], (float[]){i / 3 * .55f - .8f, i % 3 * .7f - .9f + unit() / 3, unit() - .5f}, 12);
    for (int i = 0; i < 16; i++) tints[i] = unit();
    glMap2f(GL_MAP2_VERTEX_3, 0, 2, 9, 4, 1, 3, 3, 3, **net), glMap2f(GL_MAP2_COLOR_4, 0, 2, 8, 2, 1, 3, 4, 2, tints), glMapGrid2f(7, 0, 2, 5, 1, 3);
    glEnable(GL_MAP2_VERTEX_3), glEnable(GL_MAP2_COLOR_4), glEnable(GL_AUTO_NORMAL), glEnable(GL_COLOR_MATERIAL), glEvalMesh2(GL_FILL, 0, 7, 1, 5), show();
    glDisable(GL_LIGHTING), glMap1f(GL_MAP1_VERTEX_3, 0, 1, 9, 4, **net), glEnable(GL_MAP1_VERTEX_3), glMapGrid1f(9, 0, 1), glColor3f(1, 1, 0);
    glBegin(GL_TRIANGLES), glEvalCoord2f(1, 2.9f), glEvalPoint1(2), glEvalCoord1fv((float[]){.9f}), glEnd(), glEvalMesh2(GL_POINT, 1, 6, 0, 4), show();
    glSelectBuffer(64, (GLuint *)sink), glRenderMode(GL_SELECT), glRecti(-1, -1, 1, 1), glRenderMode(GL_RENDER);
    use_program("attribute vec4 place; void main() { gl_Position = place; }", "void main() { gl_FragColor = vec4(1, 0, 1, 1); }");
    glRectf(0, 0, .5f, .5f), glBegin(GL_TRIANGLES), glVertex2f(-.9f, -.8f), glVertex2f(.3f, -.5f), glVertex2f(-.4f, .6f), glEnd(), show();
}

/* Only GLX has an accumulation buffer. */
static void accumulation(void) {
    Display *x = XOpenDisplay(NULL);
    int count;
    REQUIRE(x);
    GLXFBConfig *found = glXChooseFBConfig(x, 0, (int[]){GLX_DRAWABLE_TYPE, GLX_PBUFFER_BIT, GLX_RED_SIZE, 8, GLX_ACCUM_RED_SIZE, 16, None}, &count);
    REQUIRE(found);
    GLXPbuffer buffer = glXCreatePbuffer(x, *found, (int[]){GLX_PBUFFER_WIDTH, W, GLX_PBUFFER_HEIGHT, H, None});
    REQUIRE(glXMakeContextCurrent(x, buffer, buffer, glXCreateNewContext(x, *found, GLX_RGBA_TYPE, NULL, True)));
    in_pixels(), glClearAccum(.2f, 0, .1f, 0), glClear(GL_COLOR_BUFFER_BIT | GL_ACCUM_BUFFER_BIT), square(10, 10, 60), glAccum(GL_ACCUM, .5f);
    glEnable(GL_SCISSOR_TEST), glScissor(30, 20, 70, 70), square(40, 30, 60), glAccum(GL_LOAD, .3f), glAccum(GL_ADD, .1f), glDisable(GL_SCISSOR_TEST);
    glAccum(GL_MULT, .8f), glColorMask(1, 0, 1, 1), glAccum(GL_RETURN, 1.5f), glReadPixels(0, 0, W, H, GL_RGB, GL_UNSIGNED_BYTE, sink);
}

/* Each round triples the error of the one before, so 11 bits and 24 give unrelated pictures. */
static void precision(void) {
    open_window(ES, 3, 0);
    use_program("#version 300 es\nvoid main() { gl_Position = vec4(gl_VertexID % 2 * 4 - 1, gl_VertexID / 2 * 4 - 1, 0, 1); }",
        "#version 300 es\nprecision mediump float; out vec4 o; float next(float x) { return fract(3.0 * x); }"
        "void main() { highp float fine = fract(gl_FragCoord.x * gl_FragCoord.y * 0.001); float coarse = fine;"
        "for (int i = 0; i < 5; i++) { fine = fract(3.0 * fine); coarse = next(coarse); } o = vec4(fine, coarse, 0, 1); }");
    glDrawArrays(GL_TRIANGLES, 0, 3), show();
}

static void environments(void) {
    open_window(COMPATIBILITY, 2, 1), in_pixels();
    GLenum modes[] = {GL_REPLACE, GL_MODULATE, GL_BLEND, GL_ADD}, formats[] = {GL_ALPHA, GL_LUMINANCE, GL_LUMINANCE_ALPHA, GL_INTENSITY, GL_RGB, GL_RGBA};
    new_texture(GL_TEXTURE_2D, GL_LINEAR), glEnable(GL_TEXTURE_2D), glTexEnvfv(GL_TEXTURE_ENV, GL_TEXTURE_ENV_COLOR, (float[]){.9f, .1f, .5f, .7f});
    glEnable(GL_BLEND), glBlendFunc(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA);
    for (int i = 0; i < 25; i++) {
        glTexImage2D(GL_TEXTURE_2D, 0, formats[i == 24 ? 5 : i % 6], 2, 2, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise(16));
        glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, i == 24 ? GL_DECAL : modes[i / 6]), CELL(i);
    }
    show();
    GLenum functions[] = {GL_REPLACE, GL_MODULATE, GL_ADD, GL_ADD_SIGNED, GL_INTERPOLATE, GL_SUBTRACT, GL_DOT3_RGB, GL_DOT3_RGBA};
    GLenum sources[] = {GL_TEXTURE, GL_CONSTANT, GL_PRIMARY_COLOR, GL_PREVIOUS, GL_TEXTURE0};
    glActiveTexture(GL_TEXTURE1), new_texture(GL_TEXTURE_2D, GL_LINEAR), glEnable(GL_TEXTURE_2D);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 2, 2, 0, GL_BGRA, GL_UNSIGNED_BYTE, noise(16)), glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, GL_COMBINE);
    for (int i = 0; i < 30; i++) {
        glTexEnvi(GL_TEXTURE_ENV, GL_COMBINE_RGB, functions[i % 8]), glTexEnvi(GL_TEXTURE_ENV, GL_COMBINE_ALPHA, functions[i % 6]);
        glTexEnvi(GL_TEXTURE_ENV, GL_RGB_SCALE, 1 + i % 2);
        for (int n = 0; n < 3; n++) glTexEnvi(GL_TEXTURE_ENV, GL_SRC0_RGB + n, sources[next() % 5]), glTexEnvi(GL_TEXTURE_ENV, GL_OPERAND0_RGB + n, GL_SRC_COLOR + next() % 4);
        CELL(i);
    }
    show();
}

static void fragments(void) {
    open_window(COMPATIBILITY, 2, 1), in_pixels();
    GLenum factors[] = {GL_ZERO, GL_ONE, GL_SRC_COLOR, GL_ONE_MINUS_SRC_COLOR, GL_DST_COLOR, GL_ONE_MINUS_DST_COLOR, GL_SRC_ALPHA,
        GL_ONE_MINUS_SRC_ALPHA, GL_DST_ALPHA, GL_ONE_MINUS_DST_ALPHA, GL_CONSTANT_COLOR, GL_ONE_MINUS_CONSTANT_ALPHA, GL_SRC_ALPHA_SATURATE};
    GLenum equations[] = {GL_FUNC_ADD, GL_FUNC_SUBTRACT, GL_FUNC_REVERSE_SUBTRACT, GL_MIN, GL_MAX};
    glEnable(GL_BLEND), glBlendColor(.7f, .5f, .3f, .6f);
    for (int i = 0; i < 30; i++) {
        glBlendFuncSeparate(factors[i % 13], factors[next() % 12], factors[next() % 13], factors[i % 12]);
        glBlendEquationSeparate(equations[i < 15 ? 0 : i % 5], equations[next() % 5]), CELL(i);
    }
    glDisable(GL_BLEND), show_exactly();
    glEnable(GL_COLOR_LOGIC_OP), glColor4ub(0x5c, 0xa3, 0x0f, 0xf0);
    for (int i = 0; i < 16; i++) glLogicOp(GL_CLEAR + i), glColorMask(1, i % 3, 1, i % 2), glRecti(i * 7, 3, i * 7 + 9, 90);
    glDisable(GL_COLOR_LOGIC_OP), glColorMask(1, 1, 1, 1), show_exactly();
    GLenum operations[] = {GL_KEEP, GL_ZERO, GL_REPLACE, GL_INCR, GL_DECR, GL_INVERT, GL_INCR_WRAP, GL_DECR_WRAP};
    glEnable(GL_STENCIL_TEST), glEnable(GL_DEPTH_TEST), glEnable(GL_SCISSOR_TEST), glEnable(GL_ALPHA_TEST);
    GLuint query;
    glGenQueries(1, &query), glBeginQuery(GL_SAMPLES_PASSED, query);
    for (int i = 0; i < 300; i++) {
        GLenum face = i % 2 ? GL_FRONT : GL_BACK;
        glStencilFuncSeparate(face, GL_LESS + next() % 7, next() % 4, next() % 8), glStencilMaskSeparate(face, next() % 256);
        glStencilOpSeparate(face, operations[next() % 8], operations[next() % 8], operations[next() % 8]);
        glDepthFunc(GL_LESS + next() % 7), glDepthMask(next() % 2), glAlphaFunc(i % 3 ? GL_ALWAYS : GL_GREATER, .5f);
        glScissor(next() % 40, next() % 40, 30 + next() % 70, 30 + next() % 70), glColor4f(unit(), unit(), unit(), i % 2);
        if (i % 50 == 49) glClearStencil(next() % 256), glClear(GL_STENCIL_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
        glPushMatrix(), glTranslatef(0, 0, unit()), glRecti(next() % W, next() % H, next() % W, next() % H), glPopMatrix();
    }
    glEndQuery(GL_SAMPLES_PASSED), read_query(query);
    glReadPixels(0, 0, W, H, GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8, sink), show_exactly();
}

static void rectangles(void) {
    open_window(COMPATIBILITY, 2, 1), in_pixels();
    GLuint glyph = glGenLists(1);
    glPixelStorei(GL_UNPACK_ALIGNMENT, 1), glNewList(glyph, GL_COMPILE), glBitmap(13, 9, 1, 2, 15, 1, noise(18)), glEndList();
    glPixelStorei(GL_UNPACK_ALIGNMENT, 4), glColor3f(1, .5f, 0), glRasterPos2f(10.2f, 80.2f), glColor3f(0, 0, 1);
    for (int i = 0; i < 4; i++) glCallList(glyph);
    glWindowPos2i(3, 4), glDrawPixels(21, 17, GL_RGB, GL_UNSIGNED_BYTE, noise(2000));
    glWindowPos2i(40, 60), glPixelZoom(2, -3), glPixelTransferf(GL_RED_SCALE, .5f), glDrawPixels(11, 7, GL_LUMINANCE, GL_UNSIGNED_SHORT, noise(2000));
    glPixelZoom(1, 1), glPixelTransferf(GL_RED_SCALE, 1), glWindowPos2i(80, 20), glCopyPixels(0, 0, 30, 30, GL_COLOR);
    glRasterPos2i(-5, 5), glDrawPixels(21, 17, GL_RGB, GL_UNSIGNED_BYTE, noise(2000));
    glEnable(GL_DEPTH_TEST), glWindowPos2i(70, 70), glDrawPixels(8, 8, GL_DEPTH_COMPONENT, GL_UNSIGNED_SHORT, noise(128));
    glDrawPixels(8, 8, GL_STENCIL_INDEX, GL_UNSIGNED_BYTE, noise(64));
    glReadPixels(65, 65, 20, 20, GL_DEPTH_COMPONENT, GL_UNSIGNED_SHORT, sink), glReadPixels(65, 65, 20, 20, GL_STENCIL_INDEX, GL_UNSIGNED_BYTE, sink);
    glReadPixels(0, 0, 33, 20, GL_RGB, GL_UNSIGNED_SHORT_5_6_5, sink), glReadPixels(0, 0, 33, 20, GL_BGRA, GL_FLOAT, sink), show_exactly();
}

static void formats(void) {
    open_window(COMPATIBILITY, 2, 1), in_pixels(), new_texture(GL_TEXTURE_2D, GL_NEAREST);
    glEnable(GL_TEXTURE_2D), glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, GL_REPLACE);
    GLenum plain[] = {GL_R8, GL_RG16, GL_RGB8_SNORM, GL_RGBA16F, GL_RGB32F, GL_R11F_G11F_B10F, GL_RGB9_E5, GL_RGB10_A2, GL_RGB565,
        GL_RGBA4, GL_RGB5_A1, GL_SRGB8_ALPHA8, GL_LUMINANCE16_ALPHA16, GL_INTENSITY8, GL_ALPHA16};
    GLenum types[] = {GL_UNSIGNED_BYTE, GL_BYTE, GL_SHORT, GL_UNSIGNED_INT, GL_UNSIGNED_SHORT_4_4_4_4, GL_UNSIGNED_SHORT_1_5_5_5_REV,
        GL_UNSIGNED_INT_8_8_8_8, GL_UNSIGNED_INT_2_10_10_10_REV};
    for (int i = 0; i < 30; i++) {
        glTexImage2D(GL_TEXTURE_2D, 0, plain[i % 15], 6, 6, 0, i % 3 ? GL_RGBA : GL_BGRA, types[i % 8], noise(600));
        glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA, i % 2 ? GL_FLOAT : GL_UNSIGNED_SHORT, sink), CELL(i);
    }
    show();
    GLenum integers[] = {GL_R8UI, GL_RG16I, GL_RGBA32UI, GL_RGB10_A2UI};
    for (int i = 0; i < 4; i++) {
        glTexImage2D(GL_TEXTURE_2D, 0, integers[i], 5, 3, 0, GL_RGBA_INTEGER, i == 1 ? GL_SHORT : GL_UNSIGNED_BYTE, noise(600));
        glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA_INTEGER, GL_INT, sink);
    }
    struct { GLenum format; int bytes; } blocks[] = {{GL_COMPRESSED_RGB_S3TC_DXT1_EXT, 8}, {GL_COMPRESSED_RGBA_S3TC_DXT1_EXT, 8},
        {GL_COMPRESSED_RGBA_S3TC_DXT3_EXT, 16}, {GL_COMPRESSED_RGBA_S3TC_DXT5_EXT, 16}, {GL_COMPRESSED_RED_RGTC1, 8},
        {GL_COMPRESSED_SIGNED_RG_RGTC2, 16}, {GL_COMPRESSED_RGBA_BPTC_UNORM, 16}, {GL_COMPRESSED_RGB_BPTC_UNSIGNED_FLOAT, 16},
        {GL_COMPRESSED_RGB8_ETC2, 8}, {GL_COMPRESSED_RGB8_PUNCHTHROUGH_ALPHA1_ETC2, 8}, {GL_COMPRESSED_RGBA8_ETC2_EAC, 16},
        {GL_COMPRESSED_R11_EAC, 8}, {GL_COMPRESSED_SIGNED_RG11_EAC, 16}};
    for (int i = 0; i < COUNT(blocks); i++) {
        glCompressedTexImage2D(GL_TEXTURE_2D, 0, blocks[i].format, 30, 30, 0, 64 * blocks[i].bytes, noise(1024));
        glCompressedTexSubImage2D(GL_TEXTURE_2D, 0, 4, 8, 8, 4, blocks[i].format, 2 * blocks[i].bytes, noise(32));
        glGetCompressedTexImage(GL_TEXTURE_2D, 0, sink), glEnable(GL_BLEND), glBlendFunc(GL_SRC_ALPHA, GL_ZERO), square(0, 0, 90), show();
    }
}

static void sampling(void) {
    open_window(COMPATIBILITY, 2, 1), in_pixels(), glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, GL_REPLACE);
    GLenum wraps[] = {GL_REPEAT, GL_MIRRORED_REPEAT, GL_CLAMP, GL_CLAMP_TO_EDGE, GL_CLAMP_TO_BORDER, GL_MIRROR_CLAMP_TO_EDGE};
    new_texture(GL_TEXTURE_2D, GL_LINEAR), glEnable(GL_TEXTURE_2D), glTexParameterfv(GL_TEXTURE_2D, GL_TEXTURE_BORDER_COLOR, (float[]){1, 0, 1, 1});
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 5, 4, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise(80));
    for (int i = 0; i < 30; i++) glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_S, wraps[i % 6]), glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_T, wraps[i / 6]), CELL(i);
    show();
    new_texture(GL_TEXTURE_2D, GL_LINEAR), glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 64, 32, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise(8192));
    glGenerateMipmap(GL_TEXTURE_2D), glGetTexImage(GL_TEXTURE_2D, 2, GL_RGBA, GL_UNSIGNED_BYTE, sink);
    for (int i = 0; i < 12; i++) {
        glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, i % 2 ? GL_LINEAR_MIPMAP_LINEAR : GL_LINEAR_MIPMAP_NEAREST);
        glTexParameterf(GL_TEXTURE_2D, GL_TEXTURE_LOD_BIAS, i / 2 - 2.2f), CELL(i);
    }
    glCopyTexImage2D(GL_TEXTURE_2D, 0, GL_RGB, 10, 10, 30, 20, 0), CELL(12), glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAX_LEVEL, 0), CELL(13);
    glTexParameteriv(GL_TEXTURE_2D, GL_TEXTURE_SWIZZLE_RGBA, (GLint[]){GL_BLUE, GL_ONE, GL_RED, GL_ZERO}), CELL(14);
    new_texture(GL_TEXTURE_2D, GL_LINEAR), glTexImage2D(GL_TEXTURE_2D, 0, GL_DEPTH_COMPONENT24, 4, 4, 0, GL_DEPTH_COMPONENT, GL_UNSIGNED_INT, noise(64));
    CELL(15), glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_COMPARE_MODE, GL_COMPARE_REF_TO_TEXTURE), CELL(16), glDisable(GL_TEXTURE_2D);
    new_texture(GL_TEXTURE_1D, GL_LINEAR), glTexImage1D(GL_TEXTURE_1D, 0, GL_RGBA, 4, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise(16)), glEnable(GL_TEXTURE_1D), CELL(17);
    new_texture(GL_TEXTURE_3D, GL_LINEAR), glTexImage3D(GL_TEXTURE_3D, 0, GL_RGBA, 3, 3, 3, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise(108)), glEnable(GL_TEXTURE_3D), CELL(18);
    new_texture(GL_TEXTURE_CUBE_MAP, GL_LINEAR), glEnable(GL_TEXTURE_CUBE_MAP), glEnable(GL_TEXTURE_CUBE_MAP_SEAMLESS);
    for (int i = 0; i < 6; i++) glTexImage2D(GL_TEXTURE_CUBE_MAP_POSITIVE_X + i, 0, GL_RGBA, 4, 4, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise(64));
    CELL(19), show();
}

static GLuint new_renderbuffer(GLenum attachment, GLenum format, int samples, int width) {
    GLuint buffer;
    glGenRenderbuffers(1, &buffer), glBindRenderbuffer(GL_RENDERBUFFER, buffer), glRenderbufferStorageMultisample(GL_RENDERBUFFER, samples, format, width, H);
    return glFramebufferRenderbuffer(GL_FRAMEBUFFER, attachment, GL_RENDERBUFFER, buffer), buffer;
}

static void targets(void) {
    open_window(COMPATIBILITY, 2, 1);
    GLenum formats[] = {GL_RGBA8, GL_SRGB8_ALPHA8, GL_RGBA16F, GL_RGB10_A2, GL_R11F_G11F_B10F, GL_RG32F}, both[] = {GL_COLOR_ATTACHMENT1, GL_COLOR_ATTACHMENT0};
    for (int i = 0; i < 8; i++) {
        GLuint framebuffer, samples = i < 6 ? 0 : 4;
        glGenFramebuffers(1, &framebuffer), glBindFramebuffer(GL_FRAMEBUFFER, framebuffer), glDrawBuffers(2, both);
        new_renderbuffer(GL_COLOR_ATTACHMENT0, formats[i % 6], samples, W), new_renderbuffer(GL_COLOR_ATTACHMENT1, GL_RGBA8, samples, W + 9);
        new_renderbuffer(GL_DEPTH_STENCIL_ATTACHMENT, i % 2 ? GL_DEPTH32F_STENCIL8 : GL_DEPTH24_STENCIL8, samples, W + 20);
        glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT), glClearBufferfv(GL_COLOR, 0, (float[]){.5f, 0, 0, 1});
        (i == 1 ? glEnable : glDisable)(GL_FRAMEBUFFER_SRGB), glEnable(GL_DEPTH_TEST), glEnable(GL_BLEND), glBlendFunc(GL_SRC_COLOR, GL_SRC_COLOR);
        glLoadIdentity(), glRotatef(25, 1, 1, 1), glScalef(.7f, .7f, .7f), wavy_sheet();
        glEnable(GL_POLYGON_OFFSET_FILL), glPolygonOffset(-2, -20), glColor3f(1, 1, 1), wavy_sheet(), glDisable(GL_POLYGON_OFFSET_FILL);
        glDisable(GL_FRAMEBUFFER_SRGB), glBindFramebuffer(GL_DRAW_FRAMEBUFFER, 0), glReadBuffer(GL_COLOR_ATTACHMENT0);
        glBlitFramebuffer(0, 0, W, H, 0, 0, W, H, GL_COLOR_BUFFER_BIT, GL_NEAREST), glReadBuffer(GL_COLOR_ATTACHMENT1);
        if (!samples) glBlitFramebuffer(10, 10, 100, 90, 50, 0, 0, 37, GL_COLOR_BUFFER_BIT, GL_LINEAR);
        glBindFramebuffer(GL_FRAMEBUFFER, 0), show();
    }
}

#define GLSL(...) "#version 430\n" #__VA_ARGS__

static void open_core(void) {
    GLuint array;
    open_window(CORE, 4, 3), glGenVertexArrays(1, &array), glBindVertexArray(array);
}

static void arrays(void) {
    open_core();
    GLuint program = glCreateProgram(), query;
    attach(program, GL_VERTEX_SHADER, GLSL(layout(location = 0) in vec4 a; layout(location = 1) in ivec2 b; out vec4 v; flat out ivec4 n;
        void main() { v = a; n = ivec4(b, gl_VertexID, gl_InstanceID); }));
    glTransformFeedbackVaryings(program, 2, (const char *[]){"v", "n"}, GL_INTERLEAVED_ATTRIBS), link_and_use(program);
    new_buffer(GL_ARRAY_BUFFER, 4096, noise(4096)), glEnableVertexAttribArray(0), glEnableVertexAttribArray(1), glEnable(GL_RASTERIZER_DISCARD);
    new_buffer(GL_ELEMENT_ARRAY_BUFFER, 12, (GLubyte[]){3, 1, 4, 1, 255, 5, 9, 2, 6, 255, 5, 3}), glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
    new_buffer(GL_DRAW_INDIRECT_BUFFER, 40, (GLuint[]){4, 2, 0, 1, 3, 7, 1, 5, 2, 0});
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, new_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, 1600, sink)), glGenQueries(1, &query);
    GLenum types[] = {GL_BYTE, GL_UNSIGNED_BYTE, GL_SHORT, GL_UNSIGNED_SHORT, GL_INT, GL_UNSIGNED_INT, GL_SHORT, GL_INT_2_10_10_10_REV, GL_UNSIGNED_INT_2_10_10_10_REV};
    for (int i = 0; i < 18; i++) {
        glVertexAttribPointer(0, i == 10 ? GL_BGRA : i % 9 > 6 ? 4 : 1 + i % 4, types[i % 9], i > 8, 20, (void *)4);
        glVertexAttribIPointer(1, 1 + i % 2, types[i % 6], 0, (void *)64), glVertexAttribDivisor(1, i % 3);
        glBeginQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, query), glBeginTransformFeedback(GL_TRIANGLES);
        glDrawElementsInstancedBaseVertexBaseInstance(i % 2 ? GL_TRIANGLE_STRIP : GL_TRIANGLE_FAN, 12, GL_UNSIGNED_BYTE, 0, 1 + i % 4, 2, 5);
        glMultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_BYTE, 0, 2, 0), glDrawArrays(GL_TRIANGLES, 7, 6);
        glEndTransformFeedback(), glEndQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN), read_query(query);
        glGetBufferSubData(GL_TRANSFORM_FEEDBACK_BUFFER, 0, 1600, sink);
    }
    glDisable(GL_RASTERIZER_DISCARD), show();
}

static const char *const SCATTER = GLSL(layout(std140, binding = 2) uniform Places { vec4 places[64]; }; out vec4 tint;
    void main() { tint = places[gl_VertexID % 64]; gl_Position = vec4(places[gl_VertexID * 7 % 61].xyz * 2.4 - 1.2, 1); gl_Position.xy += gl_InstanceID / 512.0; });

static void bind_places(void) {
    float places[256];
    for (int i = 0; i < 256; i++) places[i] = unit();
    glBindBufferBase(GL_UNIFORM_BUFFER, 2, new_buffer(GL_UNIFORM_BUFFER, sizeof places, places));
}

static void stages(void) {
    open_core(), bind_places();
    GLuint program = glCreateProgram(), framebuffer, layers = new_texture(GL_TEXTURE_2D_ARRAY, GL_LINEAR);
    attach(program, GL_VERTEX_SHADER, SCATTER), attach(program, GL_FRAGMENT_SHADER, GLSL(in vec4 c; out vec4 o; void main() { o = c; }));
    attach(program, GL_GEOMETRY_SHADER, GLSL(layout(lines_adjacency, invocations = 2) in; layout(triangle_strip, max_vertices = 4) out; in vec4 tint[]; out vec4 c;
        void main() { for (int i = 0; i < 3 + gl_PrimitiveIDIn % 2; i++) { c = tint[i]; gl_Layer = gl_InvocationID;
            gl_Position = gl_in[(i + gl_InvocationID) % 4].gl_Position; EmitVertex(); } }));
    glTexStorage3D(GL_TEXTURE_2D_ARRAY, 1, GL_RGBA8, W, H, 2), glGenFramebuffers(1, &framebuffer), glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, layers, 0), link_and_use(program), glClear(GL_COLOR_BUFFER_BIT);
    glDrawArrays(GL_LINE_STRIP_ADJACENCY, 0, 8), glBindFramebuffer(GL_FRAMEBUFFER, 0);
    use_program(GLSL(void main() { gl_Position = vec4(gl_VertexID % 2 * 4 - 1, gl_VertexID / 2 * 4 - 1, 0, 1); }),
        GLSL(uniform sampler2DArray t; layout(binding = 0) uniform atomic_uint n; out vec4 o;
            void main() { o = texelFetch(t, ivec3(gl_FragCoord.xy, gl_FragCoord.x > 60), 0); if (gl_FragCoord.y > 70) discard; atomicCounterIncrement(n); }));
    glBindBufferBase(GL_ATOMIC_COUNTER_BUFFER, 0, new_buffer(GL_ATOMIC_COUNTER_BUFFER, 4, (GLuint[]){5})), glDrawArrays(GL_TRIANGLES, 0, 3);
    glMemoryBarrier(GL_ALL_BARRIER_BITS), glGetBufferSubData(GL_ATOMIC_COUNTER_BUFFER, 0, 4, sink), show();
    attach(program = glCreateProgram(), GL_COMPUTE_SHADER, GLSL(layout(local_size_x = 10, local_size_y = 4) in; shared uint s[40];
        layout(std430, binding = 1) buffer B { uint sum; uint v[]; }; void main() { uint i = gl_LocalInvocationIndex, at = i + 40 * gl_WorkGroupID.y;
            s[i] = v[at]; barrier(); v[at] = s[39 - i] + gl_NumWorkGroups.y; atomicAdd(sum, i); }));
    link_and_use(program), glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 1, new_buffer(GL_SHADER_STORAGE_BUFFER, 484, noise(484)));
    glDispatchCompute(1, 3, 1), glMemoryBarrier(GL_ALL_BARRIER_BITS), glMapBuffer(GL_SHADER_STORAGE_BUFFER, GL_READ_ONLY);
}

/* Enough blended triangles for several scenes, in an order that matters. */
static void crowd(void) {
    GLuint framebuffer;
    open_window(COMPATIBILITY, 4, 3), bind_places(), glGenFramebuffers(1, &framebuffer), glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    new_renderbuffer(GL_COLOR_ATTACHMENT0, GL_RGBA8, 4, W), new_renderbuffer(GL_DEPTH_ATTACHMENT, GL_DEPTH_COMPONENT24, 4, W);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    use_program(SCATTER, GLSL(in vec4 tint; out vec4 o; void main() { o = tint; }));
    glEnable(GL_BLEND), glBlendFunc(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA), glEnable(GL_DEPTH_TEST), glDepthFunc(GL_LEQUAL);
    glDrawArraysInstanced(GL_TRIANGLES, 0, 60, 20), glBindFramebuffer(GL_DRAW_FRAMEBUFFER, 0);
    glBlitFramebuffer(0, 0, W, H, 0, 0, W, H, GL_COLOR_BUFFER_BIT, GL_NEAREST), glBindFramebuffer(GL_FRAMEBUFFER, 0), show();
    glDrawArraysInstanced(GL_POINTS, 0, 300, 200), show();
}

/* Large shapes that hide each other, between clears that leave part of the last frame's work. */
static void overdraw(void) {
    GLenum functions[] = {GL_LESS, GL_LESS, GL_LEQUAL, GL_LEQUAL, GL_LESS, GL_GREATER, GL_LESS, GL_ALWAYS};
    open_window(COMPATIBILITY, 2, 1), in_pixels(), glEnable(GL_DEPTH_TEST);
    for (int frame = 0; frame < 12; frame++) {
        for (int i = 0; i < 200; i++) {
            int x = next() % W - 20, y = next() % H - 20, reach = frame % 2 ? 30 : 110;
            glDepthFunc(functions[next() % 8]), glDepthMask(next() % 8 > 0), glColor3f(unit(), unit(), unit());
            float z = (next() % 200) / 256.f - .4f, slope = (int)(next() % 3 - 1) / 64.f, width = 1 + next() % reach, height = 1 + next() % reach;
            if (i % 41 == 40) glScissor(x + 20, y + 20, width, height), glEnable(GL_SCISSOR_TEST);
            if (i % 41 == 40 || i % 67 == 66) glClear(next() % 2 ? GL_DEPTH_BUFFER_BIT : GL_COLOR_BUFFER_BIT), glDisable(GL_SCISSOR_TEST);
            /* No two depths are so near that rounding decides. */
            z += i / 65536.f * 1.25f;
            glBegin(GL_QUADS);
            for (int corner = 0; corner < 4; corner++) {
                float along = x + (corner == 1 || corner == 2) * width;
                glVertex3f(along, y + corner / 2 * height, z + slope * along / 4);
            }
            glEnd();
        }
        glDepthMask(1), glReadPixels(0, 0, W, H, GL_DEPTH_COMPONENT, GL_UNSIGNED_SHORT, sink), show_exactly();
    }
}

static void out_of_range(void) {
    open_core();
    GLuint program = glCreateProgram();
    attach(program, GL_COMPUTE_SHADER, "#version 430\nlayout(local_size_x = 8) in;\nlayout(std430) buffer Sums { uint v[]; };\n"
        "void main() {\n  v[gl_LocalInvocationIndex] = 1;\n}");
    link_and_use(program), glBindBufferRange(GL_SHADER_STORAGE_BUFFER, 0, new_buffer(GL_SHADER_STORAGE_BUFFER, 64, sink), 0, 32), glDispatchCompute(1, 1, 1);
    glBindBufferRange(GL_SHADER_STORAGE_BUFFER, 0, new_buffer(GL_SHADER_STORAGE_BUFFER, 64, sink), 0, 28), glDispatchCompute(1, 1, 1), glDispatchCompute(1, 1, 1), show();
}

/* The driver gives up on a loop after 65,535 rounds. */
static void endless(void) {
    open_core();
    use_program(GLSL(layout(location = 0) uniform float step; void main() { float x = 0; while (x < 1) x += step; gl_Position = vec4(x); }), GLSL(void main() {}));
    glUniform1f(0, 1e-4f), glDrawArrays(GL_POINTS, 0, 1), glUniform1f(0, 0);
    for (int i = 0; i < 3; i++) glDrawArrays(GL_POINTS, 0, 1);
    fill(GREEN), show();
}

static void tessellation(void) {
    open_core();
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, GLSL(void main() {})), attach(program, GL_TESS_EVALUATION_SHADER, GLSL(layout(triangles) in; void main() {}));
    link_and_use(program), glDrawArrays(GL_PATCHES, 0, 3), glDrawArrays(GL_PATCHES, 0, 3), fill(GREEN), show();
}

/* The same, with something to see. */
static void tessellated(void) {
    open_core();
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, GLSL(void main() {})), attach(program, GL_FRAGMENT_SHADER, GLSL(out vec4 o; void main() { o = vec4(1); }));
    attach(program, GL_TESS_EVALUATION_SHADER, GLSL(layout(triangles) in; void main() { gl_Position = vec4(gl_TessCoord.xy, 0, 1); }));
    link_and_use(program), glDrawArrays(GL_PATCHES, 0, 3), show();
}

int main(int argc, char **argv) {
    CASE(primitives); CASE(lighting); CASE(environments); CASE(fragments); CASE(rectangles); CASE(formats); CASE(sampling);
    CASE(targets); CASE(arrays); CASE(stages); CASE(crowd); CASE(out_of_range); CASE(endless); CASE(tessellation);
    CASE(classics); CASE(accumulation); CASE(precision); CASE(tessellated); CASE(overdraw);
    return 2;
}
