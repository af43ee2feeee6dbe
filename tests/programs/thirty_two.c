/* A 32-bit program that needs no 32-bit C library. It says a word, and runs until its input ends. */
static int call(int number, int first, char *bytes, int len) {
    __asm__ volatile("int $0x80" : "+a"(number) : "b"(first), "c"(bytes), "d"(len) : "memory");
    return number;
}

void _start(void) {
    enum { EXIT = 1, READ = 3, WRITE = 4 };
    char byte;
    call(WRITE, 1, "started\n", 8);
    call(EXIT, call(READ, 0, &byte, 1), 0, 0);
}
