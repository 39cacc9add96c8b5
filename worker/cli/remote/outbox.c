#include "cli/remote/outbox.h"

#include <unistd.h>

bool outbox_post(const Outbox *outbox, Exchange body, Error *error) {
    body.method = "POST";
    body.route = outbox->route;
    body.headers[0] = "Content-Type: application/octet-stream";
    return client_send(outbox->client, &body, error) || fail_system(error, "cannot store a result: %s", error->message);
}

static bool post_parcel(const Outbox *outbox, Parcel *parcel, Error *error) {
    if (parcel->text.failed)
        return fail_memory(error);
    Exchange body = {.bytes = parcel->text.characters.items, .size = parcel->text.characters.count};
    if (parcel->file >= 0)
        body = (Exchange){.prefix = text_string(&parcel->text), .descriptor = parcel->file, .size = parcel->file_size};
    return outbox_post(outbox, body, error);
}

static void *send_parcels(void *context) {
    Outbox *outbox = context;
    Error failure = {0};
    pthread_mutex_lock(&outbox->lock);
    while (outbox->open || outbox->sent < outbox->added) {
        if (outbox->sent == outbox->added) {
            pthread_cond_wait(&outbox->changed, &outbox->lock);
            continue;
        }
        Parcel *parcel = &outbox->parcels[outbox->sent % OUTBOX_PARCELS];
        pthread_mutex_unlock(&outbox->lock);
        if (!failure.kind)
            post_parcel(outbox, parcel, &failure);
        text_free(&parcel->text);
        if (parcel->file >= 0)
            close(parcel->file);
        pthread_mutex_lock(&outbox->lock);
        outbox->failure = failure;
        outbox->sent++;
        pthread_cond_broadcast(&outbox->changed);
    }
    pthread_mutex_unlock(&outbox->lock);
    return NULL;
}

bool outbox_open(Outbox *outbox, Client *client, const char *route, Error *error) {
    *outbox = (Outbox){.client = client,
                       .route = route,
                       .lock = PTHREAD_MUTEX_INITIALIZER,
                       .changed = PTHREAD_COND_INITIALIZER,
                       .open = true};
    if (pthread_create(&outbox->thread, NULL, send_parcels, outbox) == 0)
        return true;
    outbox->open = false;
    return fail_system(error, "cannot start a thread");
}

static bool report_failure(const Outbox *outbox, Error *error) {
    if (outbox->failure.kind)
        *error = outbox->failure;
    return !outbox->failure.kind;
}

bool outbox_add(Outbox *outbox, Parcel parcel, Error *error) {
    pthread_mutex_lock(&outbox->lock);
    while (outbox->added - outbox->sent == OUTBOX_PARCELS)
        pthread_cond_wait(&outbox->changed, &outbox->lock);
    outbox->parcels[outbox->added++ % OUTBOX_PARCELS] = parcel;
    bool ok = report_failure(outbox, error);
    pthread_cond_broadcast(&outbox->changed);
    pthread_mutex_unlock(&outbox->lock);
    return ok;
}

bool outbox_close(Outbox *outbox, Error *error) {
    if (!outbox->open)
        return true;
    pthread_mutex_lock(&outbox->lock);
    outbox->open = false;
    pthread_cond_broadcast(&outbox->changed);
    pthread_mutex_unlock(&outbox->lock);
    pthread_join(outbox->thread, NULL);
    return report_failure(outbox, error);
}
