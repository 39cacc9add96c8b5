/* Syncs a growing file in the background, so that its last sync has little to wait for. */
#pragma once

#include <aio.h>
#include <stdbool.h>

typedef struct {
    int file;
    off_t synced; /* its size when the latest sync began */
    struct aiocb request;
    bool pending;
    int problem; /* an errno, or 0 */
} WriteBack;

WriteBack write_back_open(const char *path);

/* Starts a sync, if the file has grown enough and none is under way. */
void write_back_advance(WriteBack *back);

/* Sets errno and returns false if any sync failed, which a later one would not report again. */
bool write_back_wait(WriteBack *back);

void write_back_close(WriteBack *back);
