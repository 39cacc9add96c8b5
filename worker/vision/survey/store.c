#include "vision/survey/store.h"

#include <pthread.h>
#include <string.h>

#include "base/scratch.h"

/* One array of a frame: in `memory`, or else in the file. */
typedef struct {
    Span span;
    void *memory;
} Shelf;

typedef struct {
    Shelf keypoints, descriptors;
} FrameShelves;

struct FeatureStore {
    pthread_mutex_t lock; /* over the next two */
    size_t spare_bytes;
    Scratch *file;
    size_t frame_count;
    FrameShelves frames[];
};

FeatureStore *store_new(size_t frame_count, size_t budget_bytes) {
    FeatureStore *store = calloc(1, sizeof *store + frame_count * sizeof(FrameShelves));
    if (!store)
        return NULL;
    pthread_mutex_init(&store->lock, NULL);
    store->spare_bytes = budget_bytes;
    store->frame_count = frame_count;
    return store;
}

void store_free(FeatureStore *store) {
    if (!store)
        return;
    for (size_t frame = 0; frame < store->frame_count; frame++) {
        free(store->frames[frame].keypoints.memory);
        free(store->frames[frame].descriptors.memory);
    }
    scratch_close(store->file);
    pthread_mutex_destroy(&store->lock);
    free(store);
}

/* Gives up what the shelf held and finds it room for `size` bytes. */
static bool make_room(FeatureStore *store, Shelf *shelf, size_t size, Error *error) {
    store->spare_bytes += shelf->memory ? shelf->span.size : 0;
    free(shelf->memory);
    *shelf = (Shelf){0};
    if (size > store->spare_bytes) {
        if (!store->file)
            store->file = scratch_open_temporary(error);
        if (!store->file)
            return false;
        shelf->span = scratch_reserve(store->file, size);
    } else if (size > 0) {
        shelf->memory = malloc(size);
        if (!shelf->memory)
            return fail_memory(error);
        shelf->span.size = size;
        store->spare_bytes -= size;
    }
    return true;
}

static bool shelf_put(FeatureStore *store, Shelf *shelf, const void *items, size_t size, Error *error) {
    pthread_mutex_lock(&store->lock);
    bool ok = make_room(store, shelf, size, error);
    pthread_mutex_unlock(&store->lock);
    if (shelf->memory)
        memcpy(shelf->memory, items, size);
    return ok && (shelf->memory || size == 0 || scratch_write(store->file, shelf->span, items, error));
}

static bool shelf_get(const FeatureStore *store, const Shelf *shelf, void *items, Error *error) {
    if (shelf->memory)
        memcpy(items, shelf->memory, shelf->span.size);
    return shelf->memory || shelf->span.size == 0 || scratch_read(store->file, shelf->span, items, error);
}

bool store_put(FeatureStore *store, size_t frame, const Features *features, Error *error) {
    FrameShelves *shelves = &store->frames[frame];
    return shelf_put(store, &shelves->keypoints, features->keypoints.items,
                     features->keypoints.count * sizeof(Keypoint), error) &&
           shelf_put(store, &shelves->descriptors, features->descriptors.items,
                     features->descriptors.count * sizeof(Descriptor), error);
}

bool store_get(const FeatureStore *store, size_t frame, Features *features, Error *error) {
    const FrameShelves *shelves = &store->frames[frame];
    size_t keypoints = shelves->keypoints.span.size / sizeof(Keypoint);
    size_t descriptors = shelves->descriptors.span.size / sizeof(Descriptor);
    if (!array_reserve(&features->keypoints, keypoints) || !array_reserve(&features->descriptors, descriptors))
        return fail_memory(error);
    features->keypoints.count = keypoints;
    features->descriptors.count = descriptors;
    return shelf_get(store, &shelves->keypoints, features->keypoints.items, error) &&
           shelf_get(store, &shelves->descriptors, features->descriptors.items, error);
}
