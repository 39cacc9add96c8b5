/* Video that the ffmpeg program encodes from simulated photographs. */
#pragma once

#include "unit/support/reading.h"
#include "unit/support/rendered.h"

enum { WIDTH = 256, HEIGHT = 192, RATE = 5, CLIP_FRAMES = 12 };

/* One short survey with every sensor at the vehicle's centre, as a log with no dive.json can only be read. The folder
 * has its photographs, by number. Both last from a group's set-up, footage_render, to its footage_remove. */
extern Simulation footage;
extern char footage_folder[];

int footage_render(void **state);

int footage_remove(void **state);

void footage_read(const char *name, Text *content);

/* `options` come after the input, which is the photographs from number `first`. */
void footage_encode(int first, const char *options, const char *format, Text *video);

void footage_add(MadeDive *made, const char *path, int first, const char *options, const char *format);

/* As a job does. The dive is then the inspection's, so that the made dive frees it and can say what it found. */
const Dive *read_for_job(MadeDive *made, bool every_frame);

/* The RMS difference of a frame, at half size, from the photograph that it was made of. */
double footage_difference(const Dive *dive, size_t frame, size_t photograph);

size_t footage_frame_number(const Dive *dive, size_t frame);
