/* Draws and uploads from the program's own memory. */
#include "common.h"
#include <sys/mman.h>

/* Room for `size` bytes, between pages that cannot be read. It ends right at the second. */
static void *fenced(size_t size) {
    size_t room = (size + 4095) / 4096 * 4096;
    char *pages = mmap(NULL, room + 8192, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(pages + 4096, room, PROT_READ | PROT_WRITE);
    return pages + 4096 + room - size;
}

static struct vertex *fenced_triangle(uint32_t rgb) {
    struct vertex *vertices = fenced(3 * sizeof *vertices);
    triangle(vertices, rgb);
    return vertices;
}

static void ranged(void) {
    start(COMPATIBILITY, 3, 3);
    struct vertex *vertices = fenced_triangle(RED);
    point_at(vertices - 5000);
    glDrawArrays(GL_TRIANGLES, 5000, 3);
    present(RED);
    triangle(vertices, GREEN);
    glDrawRangeElements(GL_TRIANGLES, 5000, 5002, 3, GL_UNSIGNED_SHORT, (GLushort[]){5002, 5000, 5001});
    present(GREEN);
    triangle(vertices, BLUE);
    glEnable(GL_PRIMITIVE_RESTART);
    glPrimitiveRestartIndex(200);
    new_buffer(GL_ELEMENT_ARRAY_BUFFER, 5, (GLubyte[]){99, 200, 1, 2, 3});
    glDrawElementsBaseVertex(GL_TRIANGLES, 4, GL_UNSIGNED_BYTE, (void *)1, 4999);
    present(BLUE);
}

static void multi(void) {
    start(COMPATIBILITY, 3, 3);
    struct vertex vertices[6];
    triangle(vertices, RED);
    triangle(vertices + 3, GREEN);
    point_at(vertices);
    glMultiDrawArrays(GL_TRIANGLES, (GLint[]){3, 0}, (GLsizei[]){3, 3}, 2);
    present(RED);
    const void *lists[] = {(GLuint[]){0, 1, 2}, (GLuint[]){9}, (GLuint[]){3, 4, 5}};
    glMultiDrawElements(GL_TRIANGLES, (GLsizei[]){3, 0, 3}, GL_UNSIGNED_INT, lists, 3);
    present(GREEN);
}

static void instanced(void) {
    start(COMPATIBILITY, 4, 2);
    use_program("#version 330\nlayout(location = 0) in vec2 position; layout(location = 1) in ivec2 red_green;"
                "layout(location = 2) in float blue; flat out vec4 tint;"
                "void main() { gl_Position = vec4(position, 0, 1); tint = vec4(red_green, blue, 1); }",
                "#version 330\nflat in vec4 tint; out vec4 color; void main() { color = tint; }");
    /* Seven instances from base 1: the last reads elements 6 / 3 + 1 and 6 / 4 + 1. */
    GLshort *red_green = memcpy(fenced(16), (GLshort[]){0, 0, 0, 0, 0, 1, 1, 1}, 16);
    float *blue = memcpy(fenced(12), (float[]){1, 1, 0}, 12);
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, sizeof(struct vertex), fenced_triangle(BLACK));
    glVertexAttribIPointer(1, 2, GL_SHORT, 0, red_green);
    glVertexAttribPointer(2, 1, GL_FLOAT, GL_FALSE, 0, blue);
    for (int i = 0; i < 3; i++) glEnableVertexAttribArray(i);
    glVertexAttribDivisor(1, 3);
    glVertexAttribDivisor(2, 4);
    glDrawArraysInstancedBaseInstance(GL_TRIANGLES, 0, 3, 7, 1);
    present(YELLOW);
}

static void elements_and_lists(void) {
    start(COMPATIBILITY, 2, 1);
    struct vertex *vertices = fenced_triangle(RED);
    point_at(vertices - 10);
    glBegin(GL_TRIANGLES);
    for (int i = 10; i < 13; i++) glArrayElement(i);
    glEnd();
    present(RED);
    GLuint lists = glGenLists(2);
    triangle(vertices, GREEN);
    glNewList(lists, GL_COMPILE);
    glDrawArrays(GL_TRIANGLES, 10, 3);
    glEndList();
    triangle(vertices, BLUE);
    glNewList(lists + 1, GL_COMPILE);
    glBegin(GL_TRIANGLES);
    for (int i = 10; i < 13; i++) glArrayElement(i);
    glEnd();
    glEndList();
    triangle(vertices, WHITE);
    glCallList(lists);
    present(GREEN);
    glListBase(lists);
    glCallLists(2, GL_2_BYTES, "\0\0\0\1");
    present(BLUE);
}

static void saved_pointers(void) {
    start(COMPATIBILITY, 2, 1);
    point_at(fenced_triangle(RED));
    glPushClientAttrib(GL_CLIENT_VERTEX_ARRAY_BIT);
    struct { uint8_t color[4]; float position[2]; } packed[] = {
        {{0, 255, 0, 255}, {-1, -1}}, {{0, 255, 0, 255}, {1, -1}}, {{0, 255, 0, 255}, {0, 1}}};
    glInterleavedArrays(GL_C4UB_V2F, 0, packed);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    present(GREEN);
    glPopClientAttrib();
    /* Enabled and pointing nowhere, but nothing reads it. */
    glEnableVertexAttribArray(5);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    present(RED);
}

static void es1(void) {
    start(ES, 1, 0);
    point_at(fenced_triangle(GREEN));
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_BYTE, (GLubyte[]){0, 1, 2});
    present(GREEN);
}

static void es2(void) {
    start(ES, 2, 0);
    GLuint program = use_program("attribute vec2 position; void main() { gl_Position = vec4(position, 0, 1); }",
                                 "void main() { gl_FragColor = vec4(0, 0, 1, 1); }");
    GLint position = glGetAttribLocation(program, "position");
    glVertexAttribPointer(position, 2, GL_FLOAT, GL_FALSE, sizeof(struct vertex), fenced_triangle(BLACK));
    glEnableVertexAttribArray(position);
    new_buffer(GL_ELEMENT_ARRAY_BUFFER, 3, (GLubyte[]){0, 1, 2});
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_BYTE, NULL);
    present(BLUE);
}

static void pixel_store(void) {
    start(COMPATIBILITY, 2, 1);
    /* 3 by 3 pixels, from row 2 and column 1 of rows of 5 that are padded to 16 bytes. */
    enum { SIZE = 4 * 16 + 4 * 3 };
    uint8_t *pixels = fenced(SIZE);
    for (int i = 0; i < SIZE; i++) pixels[i] = i * 7;
    memcpy(pixels + 3 * 16 + 2 * 3, "\0\xff\0", 3);
    glPixelStorei(GL_UNPACK_ROW_LENGTH, 5);
    glPixelStorei(GL_UNPACK_SKIP_ROWS, 2);
    glPixelStorei(GL_UNPACK_SKIP_PIXELS, 1);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGB8, 3, 3, 0, GL_RGB, GL_UNSIGNED_BYTE, pixels);
    draw_texture();
    present(GREEN);
    uint8_t *back = fenced(2 * 12 + 9);
    glGetTexImage(GL_TEXTURE_2D, 0, GL_RGB, GL_UNSIGNED_BYTE, back);
    REQUIRE(back[12 + 4] == 255);
    /* Finding the size of this one takes questions that Mesa answers with errors. */
    GLuint cube;
    glCreateTextures(GL_TEXTURE_CUBE_MAP, 1, &cube);
    glTextureStorage2D(cube, 1, GL_RGBA8, 1, 1);
    glClearTexImage(cube, 0, GL_RGBA, GL_UNSIGNED_BYTE, "cube");
    glGetTextureImage(cube, 0, GL_RGBA, GL_UNSIGNED_BYTE, 24, fenced(24));

    glColor3f(0, 0, 1);
    glWindowPos2i(SIDE / 2, SIDE / 2);
    glBitmap(4, 2, 0, 0, 0, 0, memset(fenced(3 * 4 + 1), 0x50, 3 * 4 + 1));
    present(BLUE);
    glColor3f(1, 1, 1);
    glCompressedTexImage2D(GL_TEXTURE_2D, 0, GL_COMPRESSED_RGB_S3TC_DXT1_EXT, 4, 4, 0, 8, memcpy(fenced(8), "\0\xf8\0\0\0\0\0\0", 8));
    draw_texture();
    present(RED);
}

/* Each of these is refused before its pointer is read. */
static void refused_unread(void) {
    start(COMPATIBILITY, 4, 4);
    void *nowhere = (char *)fenced(1) + 1;
    glBindBuffersRange(GL_UNIFORM_BUFFER, 0, 4, NULL, nowhere, nowhere);
    glBindVertexBuffers(0, 4, NULL, NULL, NULL);
    glBindTextures(0, 4, NULL);
    REQUIRE(glGetError() == GL_NO_ERROR);
    glBufferData(GL_ARRAY_BUFFER, 1 << 30, fenced(4), GL_STATIC_DRAW);
    REQUIRE(glGetError() == GL_INVALID_OPERATION);
    glDeleteBuffers(-1, nowhere);
    REQUIRE(glGetError() == GL_INVALID_VALUE);
    glBufferSubData(GL_TEXTURE_2D, 0, 16, nowhere);
    REQUIRE(glGetError() == GL_INVALID_ENUM);
    fill(GREEN);
    present(GREEN);
}

int main(int argc, char **argv) {
    CASE(ranged);
    CASE(multi);
    CASE(instanced);
    CASE(elements_and_lists);
    CASE(saved_pointers);
    CASE(es1);
    CASE(es2);
    CASE(pixel_store);
    CASE(refused_unread);
    return 64;
}
