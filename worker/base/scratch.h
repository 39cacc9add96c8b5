/* A temporary file for what does not fit in memory. It has no name, so nothing is left behind if the process dies.
 * Every function but those that open and close it is safe from any thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/array.h"
#include "base/error.h"

typedef struct Scratch Scratch;

typedef struct {
    uint64_t offset;
    size_t size;
} Span;

/* Returns NULL with `error` set. */
Scratch *scratch_open(const char *folder, Error *error);

/* In TMPDIR, or else /var/tmp, as /tmp is often memory. */
Scratch *scratch_open_temporary(Error *error);

/* Sets room aside, to be written later. */
Span scratch_reserve(Scratch *scratch, size_t size);

bool scratch_write(Scratch *scratch, Span span, const void *bytes, Error *error);
bool scratch_append(Scratch *scratch, const void *bytes, size_t size, Span *span, Error *error);
bool scratch_read(const Scratch *scratch, Span span, void *bytes, Error *error);

/* Replaces the content of `bytes`. */
bool scratch_load(const Scratch *scratch, Span span, Bytes *bytes, Error *error);

/* Accepts NULL. */
void scratch_close(Scratch *scratch);
