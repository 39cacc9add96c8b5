/* A job's results, sent to the server. Small files, such as tiles, gather so that hundreds share a request. */
#pragma once

#include "base/sink.h"
#include "cli/remote/outbox.h"

typedef struct {
    Sink sink;
    Outbox outbox;
    pthread_mutex_t lock;
    Text batch;
    json_t *names; /* as the keys of an object */
} RemoteSink;

/* `route` and `scratch` must outlast the sink, which the caller closes whether or not this succeeds. */
bool remote_sink_open(RemoteSink *sink, Client *client, const char *route, const char *scratch, Error *error);

/* Sends what is left, and says how many files there were in all. */
bool remote_sink_finish(RemoteSink *sink, size_t *count, Error *error);

void remote_sink_close(RemoteSink *sink);
