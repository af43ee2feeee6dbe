/* Ways to start, to fork and to end. */
#include "common.h"
#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>

static char *self;

static void frame(uint32_t rgb) {
    fill(rgb);
    present(rgb);
}

static void plain(void) {
    start(COMPATIBILITY, 2, 1);
    frame(RED);
    frame(GREEN);
}

static void spawned(void) {
    pid_t child;
    REQUIRE(!posix_spawn(&child, self, NULL, NULL, (char *[]){self, "plain", NULL}, environ));
    REQUIRE(wait(NULL) == child);
}

/* Looks at the driver, and then becomes the game. */
static void probe_then_exec(void) {
    start(COMPATIBILITY, 2, 1);
    REQUIRE(glGetString(GL_VENDOR));
    execl(self, self, "plain", NULL);
}

static void daemonized(void) {
    REQUIRE(!daemon(0, 1));
    usleep(100000);
    plain();
}

static void forking(void) {
    start(COMPATIBILITY, 2, 1);
    frame(RED);
    if (!fork()) _exit(eglGetError() != EGL_SUCCESS);
    REQUIRE(wait(NULL) > 0);
    frame(GREEN);
}

static void closing(void) {
    REQUIRE(!chdir("/"));
    closefrom(3);
    start(COMPATIBILITY, 2, 1);
    frame(RED);
    int descriptor = dup(0);
    printf("descriptor %d\n", descriptor);
    closefrom(3);
    errno = EDOM;
    glDeleteBuffers(1, (GLuint[]){1});
    REQUIRE(errno == EDOM);
    frame(GREEN);
}

static char *guarded;

static void unguard(int signal) {
    (void)signal;
    mprotect(guarded, 4096, PROT_READ);
}

/* Like an emulator or a collector, it makes memory readable only once it is touched. */
static void own_handler(void) {
    start(COMPATIBILITY, 2, 1);
    guarded = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    triangle((struct vertex *)guarded, BLUE);
    mprotect(guarded, 4096, PROT_NONE);
    REQUIRE(signal(SIGSEGV, unguard) == SIG_DFL);
    new_buffer(GL_ARRAY_BUFFER, 4096, guarded);
    point_at(NULL);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    present(BLUE);
}

static void count_message(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length, const char *text, const void *count) {
    (void)source, (void)id, (void)severity, (void)length, (void)text;
    *(int *)count += type == GL_DEBUG_TYPE_ERROR;
}

static void late_errors(void) {
    start(COMPATIBILITY, 4, 3);
    int messages = 0;
    glEnable(GL_DEBUG_OUTPUT);
    glEnable(GL_DEBUG_OUTPUT_SYNCHRONOUS);
    glDebugMessageCallback(count_message, &messages);
    glBindBuffer(GL_TEXTURE_2D, 0);
    glBindBufferBase(GL_UNIFORM_BUFFER, 100000, 0);
    glBindBuffer(GL_ARRAY_BUFFER, 0);
    printf("first %x\n", glGetError());
    printf("then %x, messages %d\n", glGetError(), messages);
    eglSwapInterval(EGL_NO_DISPLAY, 0);
    glViewport(0, 0, 5, 7);
    printf("egl %x\n", eglGetError());
    frame(GREEN);
}

static void by_exit(void) { plain(), _exit(3); }
static void by_system_call(void) { plain(), syscall(SYS_exit_group, 4); }
static void by_abort(void) { plain(), abort(); }
static void by_kill(void) { plain(), raise(SIGKILL); }
static void by_fault(void) { plain(), raise(SIGSEGV); }

/* Counts its calls in a file that is shared with the test, until its input ends. */
static void endless(void) {
    start(COMPATIBILITY, 2, 1);
    FILE *file = fopen(getenv("COUNTER"), "r+");
    volatile uint64_t *words = mmap(NULL, 24, PROT_READ | PROT_WRITE, MAP_SHARED, fileno(file), 0);
    for (words[1] = getpid(); !words[2]; words[0]++) {
        glLoadName(words[0]);
        if (words[0] % 1000 == 0) eglSwapBuffers(display, surface);
    }
    puts("survived");
}

static void big_frame(void) {
    start(COMPATIBILITY, 2, 1);
    for (int i = 0; i < 10000000; i++) glColor3ub(i, i >> 8, 0);
    frame(BLUE);
}

static void no_context(void) { eglGetCurrentContext(); }

int main(int argc, char **argv) {
    self = argv[0];
    CASE(plain);
    CASE(spawned);
    CASE(probe_then_exec);
    CASE(daemonized);
    CASE(forking);
    CASE(closing);
    CASE(own_handler);
    CASE(late_errors);
    CASE(by_exit);
    CASE(by_system_call);
    CASE(by_abort);
    CASE(by_kill);
    CASE(by_fault);
    CASE(endless);
    CASE(big_frame);
    CASE(no_context);
    return 64;
}
