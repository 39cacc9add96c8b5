#include "cli/remote/remote_sink.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BATCH_BYTES = 4 << 20 };

/* Takes over the batch. */
static bool send_batch(RemoteSink *sink, Text batch, Error *error) {
    return (!batch.characters.count && !batch.failed) || outbox_add(&sink->outbox, (Parcel){batch, -1, 0}, error);
}

static bool count_name(RemoteSink *sink, const char *name, Error *error) {
    pthread_mutex_lock(&sink->lock);
    bool ok = json_object_set_new_nocheck(sink->names, name, json_null()) == 0;
    pthread_mutex_unlock(&sink->lock);
    return ok || fail_memory(error);
}

static void add_entry_line(Text *text, const char *name, uint64_t size) {
    text_printf(text, "%" PRIu64 " %s\n", size, name);
}

/* Too large to be worth copying, so the caller waits. */
static bool send_alone(const RemoteSink *sink, const char *name, const void *bytes, size_t size, Error *error) {
    Text line = {0};
    add_entry_line(&line, name, size);
    Exchange body = {.prefix = text_string(&line), .bytes = bytes, .size = size};
    bool ok = line.failed ? fail_memory(error) : outbox_post(&sink->outbox, body, error);
    text_free(&line);
    return ok;
}

static bool write_bytes(Sink *base, const char *name, const void *bytes, size_t size, Error *error) {
    RemoteSink *sink = (RemoteSink *)base;
    if (!count_name(sink, name, error))
        return false;
    if (size >= BATCH_BYTES)
        return send_alone(sink, name, bytes, size, error);
    Text full = {0};
    pthread_mutex_lock(&sink->lock);
    add_entry_line(&sink->batch, name, size);
    if (size)
        text_add_bytes(&sink->batch, bytes, size);
    if (sink->batch.characters.count >= BATCH_BYTES || sink->batch.failed) {
        full = sink->batch;
        sink->batch = (Text){0};
    }
    pthread_mutex_unlock(&sink->lock);
    return send_batch(sink, full, error);
}

static bool move_file(Sink *base, const char *name, const char *path, Error *error) {
    RemoteSink *sink = (RemoteSink *)base;
    struct stat status = {0};
    int file = open(path, O_RDONLY | O_CLOEXEC);
    bool ok =
        (file >= 0 && fstat(file, &status) == 0) || fail_system(error, "cannot read %s: %s", path, strerror(errno));
    unlink(path);
    if (!ok || !count_name(sink, name, error)) {
        if (file >= 0)
            close(file);
        return false;
    }
    Parcel parcel = {.file = file, .file_size = (uint64_t)status.st_size};
    add_entry_line(&parcel.text, name, parcel.file_size);
    return outbox_add(&sink->outbox, parcel, error);
}

bool remote_sink_open(RemoteSink *sink, Client *client, const char *route, const char *scratch, Error *error) {
    *sink = (RemoteSink){.sink = {.write = write_bytes, .move = move_file, .scratch = scratch, .served = true},

                         .lock = PTHREAD_MUTEX_INITIALIZER,
                         .names = json_object()};
    return (sink->names || fail_memory(error)) && outbox_open(&sink->outbox, client, route, error);
}

bool remote_sink_finish(RemoteSink *sink, size_t *count, Error *error) {
    *count = json_object_size(sink->names);
    Text last = sink->batch;
    sink->batch = (Text){0};
    return send_batch(sink, last, error) && outbox_close(&sink->outbox, error);
}

void remote_sink_close(RemoteSink *sink) {
    outbox_close(&sink->outbox, &(Error){0});
    text_free(&sink->batch);
    json_decref(sink->names);
}
