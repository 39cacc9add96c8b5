#include "base/write_back.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/limits.h"

enum { STRETCH_BYTES = 16 * MIB };

WriteBack write_back_open(const char *path) {
    return (WriteBack){.file = open(path, O_WRONLY | O_CLOEXEC)};
}

static bool is_under_way(WriteBack *back) {
    int status = back->pending ? aio_error(&back->request) : 0;
    if (back->pending && status != EINPROGRESS) {
        aio_return(&back->request);
        back->problem = back->problem ? back->problem : status;
        back->pending = false;
    }
    return back->pending;
}

void write_back_advance(WriteBack *back) {
    off_t size = is_under_way(back) ? 0 : lseek(back->file, 0, SEEK_END);
    if (size - back->synced < STRETCH_BYTES)
        return;
    back->synced = size;
    back->request = (struct aiocb){.aio_fildes = back->file, .aio_sigevent.sigev_notify = SIGEV_NONE};
    back->pending = aio_fsync(O_DSYNC, &back->request) == 0;
}

bool write_back_wait(WriteBack *back) {
    while (is_under_way(back))
        aio_suspend((const struct aiocb *[]){&back->request}, 1, NULL);
    errno = back->problem;
    return !back->problem;
}

void write_back_close(WriteBack *back) {
    write_back_wait(back);
    close(back->file);
}
