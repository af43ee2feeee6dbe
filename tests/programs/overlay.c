/* A preloaded overlay, like a frame counter: it paints a corner of each frame before it is read. */
#include "common.h"
#include <dlfcn.h>

void glReadPixels(GLint x, GLint y, GLsizei width, GLsizei height, GLenum format, GLenum type, void *pixels) {
    glPushAttrib(GL_ALL_ATTRIB_BITS);
    glEnable(GL_SCISSOR_TEST);
    glScissor(0, 0, 4, 4);
    fill(YELLOW);
    glPopAttrib();
    ((__typeof__(&glReadPixels))dlsym(RTLD_NEXT, "glReadPixels"))(x, y, width, height, format, type, pixels);
}
