/* Posts results from a thread of its own, so that the work goes on while the server stores them. */
#pragma once

#include <pthread.h>

#include "base/text.h"
#include "cli/remote/client.h"

enum { OUTBOX_PARCELS = 4 };

/* One request's body: bytes alone, or a line and then a file. */
typedef struct {
    Text text;
    int file; /* or -1 */
    uint64_t file_size;
} Parcel;

typedef struct {
    Client *client;
    const char *route;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    Parcel parcels[OUTBOX_PARCELS]; /* a ring, whose oldest is being sent */
    size_t added, sent;
    bool open;
    Error failure; /* after which parcels are only dropped */
} Outbox;

/* `route` must outlast the outbox. */
bool outbox_open(Outbox *outbox, Client *client, const char *route, Error *error);

/* Takes over the parcel, waiting while the outbox is full. Fails if an earlier one could not be sent. */
bool outbox_add(Outbox *outbox, Parcel parcel, Error *error);

/* Posts a body on the calling thread. */
bool outbox_post(const Outbox *outbox, Exchange body, Error *error);

/* Waits until all is sent. Harmless when it is not open. */
bool outbox_close(Outbox *outbox, Error *error);
