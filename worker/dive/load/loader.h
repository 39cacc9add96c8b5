/* The state shared by the stages that turn a source into a Dive. dive.c runs them in the order given here.
 *
 * A stage puts what is wrong into `problems` and leaves the state fit for the next, so that one run finds every
 * problem. */
#pragma once

#include "dive/image.h"
#include "dive/manifest/manifest.h"
#include "formats/images/codec.h"
#include "formats/images/exif.h"
#include "formats/logs/log.h"

/* What is known of a file: for an image, what its header says. */
typedef struct {
    bool inspected, readable;
    bool used, excluded; /* of any file: something in the dive comes from it; `exclude` names it */
    ImageShape shape;
    Exif exif;
} PhotoHeader;

/* A sensor's readings from one file. */
typedef struct {
    ManifestEntry entry;
    Sensor sensor; /* all but its readings */
    TimeSeries series;
    const SourceFile *file; /* NULL for positions from EXIF */
    const Log *log;         /* of an instrument's file */
} Part;

typedef struct {
    const SourceFile *file;
    LogFormat format;
} LogFile;

/* A table's column that looks like a sensor's. */
typedef struct {
    const SourceFile *file;
    int column;
    Excerpt name;
    bool used;
} SensorColumn;

/* One of a camera's movies. */
typedef struct {
    const Log *log;
    const Movie *movie;
    double start; /* on the dive's clock */
} Clip;

typedef ARRAY(Clip) Clips;

typedef struct {
    Clips clips;        /* in order of time; none for a camera that took photographs */
    PhotoHeader header; /* stands for all its pictures */
    bool start_unknown, zone_unknown;
} CameraMovies;

/* NULL if none of the camera's movies is in the file. */
static inline const Clip *clip_of(const CameraMovies *movies, const SourceFile *file) {
    for (size_t i = 0; i < movies->clips.count; i++)
        if (movies->clips.items[i].log->file == file)
            return &movies->clips.items[i];
    return NULL;
}

typedef struct {
    Dive *dive;
    ReadOptions options;
    FileView *view;
    Manifest manifest;
    Problems problems;
    json_t *cures; /* lists, by the text of the problem that they mend */

    ARRAY(LogFile) candidates; /* the files that may be logs, once `logs_listed` */
    bool logs_listed, cameras_discovered, sensors_discovered;
    PhotoHeader *photos; /* one for each file of the view */
    ARRAY(Log *) logs;   /* each instrument's file is read once */
    ARRAY(Part) parts;
    ARRAY(SensorColumn) columns;
    const char *frame_times; /* the table or list that the frames' times are from, or NULL */
    DateAmbiguity frame_ambiguity;
    const char *frames_table;         /* its path, or NULL */
    int cameras_named;                /* a last camera that cannot be used is not in the dive's count */
    int camera_entries[MAX_CAMERAS];  /* each one's place in "cameras"; an entry gives several where the lens changed */
    bool lens_fits[MAX_CAMERAS];      /* its size is that of most of its images */
    CameraMovies movies[MAX_CAMERAS]; /* by entry */
} Loader;

/* The caller frees `loader`, and then `dive`, in any case. */
void loader_run(Loader *loader, Source *source, ReadOptions options, Dive *dive);
void loader_free(Loader *loader);

/* Sets faulty readings aside, and refuses the dive if that leaves nothing. */
void dive_screen(Dive *dive, Problems *problems);

/* The stages. */
void discover_cameras(Loader *loader);
void load_frames(Loader *loader);
void arrange_cameras(Loader *loader);
void load_cameras(Loader *loader);
void discover_sensors(Loader *loader);
void load_parts(Loader *loader);
void settle_dates(Loader *loader);
void align_video_clock(Loader *loader);
void check_clocks(Loader *loader);
void mount_by_logs(Loader *loader);
void check_values(Loader *loader);
void settle_positions(Loader *loader);
void join_parts(Loader *loader);
void load_exclusions(Loader *loader);
void load_targets(Loader *loader);
void note_unused(Loader *loader);

/* A further stage, for `check` alone. */
void check_images(Loader *loader);

/* Fills `candidates`. */
void find_log_files(Loader *loader);

/* Reads the headers of those files that have not been inspected yet. NULLs are passed over. */
void inspect_photos(Loader *loader, const SourceFile *const *files, size_t count);

static inline PhotoHeader *photo_of(const Loader *loader, const SourceFile *file) {
    return &loader->photos[file - loader->view->source.files];
}

static inline ManifestEntry camera_entry(const Loader *loader, int camera) {
    return manifest_entry(&loader->manifest, "cameras", (size_t)loader->camera_entries[camera]);
}
/* The file in the view that holds a frame's image: the photograph, or its video or bag. NULL when the frame has no such
 * image or the file is missing. */
const SourceFile *frame_file(const Dive *dive, size_t frame, int camera);

/* Whether an image is another's mask, as NAME_mask.png or NAME.jpg.png is of NAME.jpg. */
bool is_mask(const FileView *view, const char *path);
/* Fills `series` from the EXIF of the first camera's photographs. */
bool read_exif_series(Loader *loader, SensorType type, TimeSeries *series, Error *error);

/* Reads an instrument's file, or finds it read already. Returns NULL with `error` set. */
const Log *loader_log(Loader *loader, const SourceFile *file, LogFormat format, const char *selector, Error *error);
/* Passes on what reading a log found and assumed. */
void loader_take_notes(Loader *loader, const Log *log);
/* The movie that a camera takes from the file, or NULL. */
const Clip *loader_clip(const Loader *loader, const SourceFile *file);
/* A camera's small copy of a video, such as GoPro's .LRV. */
bool is_preview_video(const char *path);

/* The first sound part of a type that has the channel, or NULL. */
const Part *loader_part(const Loader *loader, SensorType type, int channel);

static inline double part_start(const Part *part) {
    return part->series.readings.items[0].time;
}

static inline double part_end(const Part *part) {
    return part->series.readings.items[part->series.readings.count - 1].time;
}

/* Whether a file lies where a dive's own are not kept: among results, thumbnails or a calibration's pictures. */
bool is_set_aside(const FileView *view, const char *path);
