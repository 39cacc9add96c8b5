#include "unit/support/footage.h"

#include <stdio.h>

#include "base/files.h"
#include "base/numbers.h"
#include "dive/image.h"

Simulation footage;
char footage_folder[] = "/tmp/divequilt-video-XXXXXX";

int footage_render(void **state) {
    (void)state;
    rendered_dive("mono",
                  "camera.width=256 camera.height=192 camera.lens=260,260,127.5,95.5,-0.06,0.03 "
                  "camera.mount=0,0,0,0,0,90 interval=0.2 "
                  "dvl.mount=0,0,0,0,0,0 depth.mount=0,0,0,0,0,0 altitude.mount=0,0,0,0,0,0 attitude.mount=0,0,0,0,0,0",
                  110, &footage);
    assert_non_null(mkdtemp(footage_folder));
    Bytes jpeg = {0};
    for (size_t i = 0; i < footage.dive.frame_count; i++) {
        const SourceFile *file = source_find(footage.dive.source, footage.dive.frames[i].images[0].name);
        Path path;
        Error error;
        (void)snprintf(path.text, sizeof path.text, "%s/%zu.jpg", footage_folder, i);
        assert_true(footage.dive.source->read(footage.dive.source, file, 0, file->size, &jpeg, &error) &&
                    file_write(path.text, jpeg.items, jpeg.count, &error));
    }
    array_free(&jpeg);
    return 0;
}

int footage_remove(void **state) {
    (void)state;
    simulation_free(&footage);
    return !folder_remove(footage_folder);
}

void footage_read(const char *name, Text *content) {
    Path path;
    Error error;
    char block[4096];
    assert_true(path_join(footage_folder, name, &path, &error));
    FILE *file = fopen(path.text, "rb");
    assert_true(file);
    for (size_t got; (got = fread(block, 1, sizeof block, file)) > 0;)
        text_add_bytes(content, block, got);
    (void)fclose(file);
}

void footage_encode(int first, const char *options, const char *format, Text *video) {
    Text command = {0};
    text_printf(&command,
                "ffmpeg -v error -nostdin -y -framerate %d -start_number %d -i %s/%%d.jpg %s -threads 1 -f %s %s/video",
                RATE, first, footage_folder, options, format, footage_folder);
    assert_int_equal(system(text_string(&command)), 0); /* NOLINT(cert-env33-c): the test's own words */
    text_free(&command);
    footage_read("video", video);
}

void footage_add(MadeDive *made, const char *path, int first, const char *options, const char *format) {
    Text video = {0};
    footage_encode(first, options, format, &video);
    made_add_text(made, path, &video);
}

const Dive *read_for_job(MadeDive *made, bool every_frame) {
    Error error;
    inspection_free(&made->inspection);
    made->inspection = (Inspection){0};
    if (!dive_read_with(&made->source, (ReadOptions){.every_frame = every_frame}, &made->inspection.dive, &error))
        fail_msg("%s", error.message);
    return &made->inspection.dive;
}

double footage_difference(const Dive *dive, size_t frame, size_t photograph) {
    Bitmap ours = {0}, theirs = {0};
    Error error;
    assert_true(image_load(dive, frame, 0, IMAGE_COLOUR, 2, &ours, &error) &&
                image_load(&footage.dive, photograph, 0, IMAGE_COLOUR, 2, &theirs, &error));
    assert_true(ours.pixels.count == theirs.pixels.count);
    double sum = 0, count = (double)ours.pixels.count;
    for (size_t i = 0; i < ours.pixels.count; i++)
        sum += square(ours.pixels.items[i] - theirs.pixels.items[i]);
    bitmap_free(&ours);
    bitmap_free(&theirs);
    return sqrt(sum / count);
}

size_t footage_frame_number(const Dive *dive, size_t frame) {
    return strtoul(strrchr(dive->frames[frame].images[0].name, '/') + 1, NULL, 10);
}
