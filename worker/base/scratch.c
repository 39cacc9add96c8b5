#include "base/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct Scratch {
    int file;
    _Atomic uint64_t size;
    char folder[PATH_MAX];
};

Scratch *scratch_open(const char *folder, Error *error) {
    Scratch *scratch = calloc(1, sizeof *scratch);
    if (!scratch) {
        fail_memory(error);
        return NULL;
    }
    char path[PATH_MAX];
    snprintf(scratch->folder, sizeof scratch->folder, "%s", folder);
    snprintf(path, sizeof path, "%s/scratch-XXXXXX", folder);
    scratch->file = mkostemp(path, O_CLOEXEC);
    if (scratch->file < 0) {
        fail_system(error, "cannot make a temporary file in %s: %s", folder, strerror(errno));
        free(scratch);
        return NULL;
    }
    unlink(path);
    return scratch;
}

Scratch *scratch_open_temporary(Error *error) {
    const char *folder = getenv("TMPDIR");
    return scratch_open(folder && *folder ? folder : "/var/tmp", error);
}

Span scratch_reserve(Scratch *scratch, size_t size) {
    return (Span){atomic_fetch_add(&scratch->size, size), size};
}

bool scratch_write(Scratch *scratch, Span span, const void *bytes, Error *error) {
    for (size_t done = 0; done < span.size;) {
        ssize_t count =
            pwrite(scratch->file, (const char *)bytes + done, span.size - done, (off_t)(span.offset + done));
        if (count < 0 && errno != EINTR)
            return fail_system(error, "cannot write a temporary file in %s: %s", scratch->folder, strerror(errno));
        done += count > 0 ? (size_t)count : 0;
    }
    return true;
}

bool scratch_append(Scratch *scratch, const void *bytes, size_t size, Span *span, Error *error) {
    *span = scratch_reserve(scratch, size);
    return scratch_write(scratch, *span, bytes, error);
}

bool scratch_read(const Scratch *scratch, Span span, void *bytes, Error *error) {
    for (size_t done = 0; done < span.size;) {
        ssize_t count = pread(scratch->file, (char *)bytes + done, span.size - done, (off_t)(span.offset + done));
        if (count == 0 || (count < 0 && errno != EINTR))
            return fail_system(error, "cannot read back a temporary file in %s: %s", scratch->folder,
                               count ? strerror(errno) : "it is too short");
        done += count > 0 ? (size_t)count : 0;
    }
    return true;
}

bool scratch_load(const Scratch *scratch, Span span, Bytes *bytes, Error *error) {
    if (!array_reserve(bytes, span.size))
        return fail_memory(error);
    bytes->count = span.size;
    return scratch_read(scratch, span, bytes->items, error);
}

void scratch_close(Scratch *scratch) {
    if (scratch)
        close(scratch->file);
    free(scratch);
}
