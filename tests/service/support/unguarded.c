/* Preloaded into the server, it refuses every guard page, as a kernel does once a process has too many mappings. */
#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

int mprotect(void *addr, size_t len, int prot) {
    if (prot != PROT_NONE)
        return (int)syscall(SYS_mprotect, addr, len, prot);
    errno = ENOMEM;
    return -1;
}
