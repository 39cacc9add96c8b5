/* Every function that returns JSON gives NULL when memory ran out, and json_pack passes that on. */
#include "dive/inspect.h"

#include <string.h>

#include "base/numbers.h"
#include "dive/cures.h"

enum { SHOWN_ROWS = 5, SHOWN_COLUMNS = 200, SHOWN_GAPS = 50 };

/* A gap is this many of a sensor's mean intervals, and is worth showing from this many seconds. */
static const double GAP_INTERVALS = 5, SHORTEST_GAP = 2;

static void add(json_t **list, json_t *item) {
    if (json_array_append_new(*list, item) != 0) {
        json_decref(*list);
        *list = NULL;
    }
}

static json_t *time_json(double time) {
    return isfinite(time) ? json_real(round(time * 1000) / 1000) : json_null();
}

/* A message that was cut to fit may end in half a character. */
static json_t *text_json(const char *string) {
    Text text = {0};
    text_add_escaped(&text, string, NULL);
    json_t *value = json_string(text_string(&text));
    text_free(&text);
    return value;
}

static json_t *findings_json(const Loader *loader, const Findings *findings) {
    static const char *const SEVERITIES[] = {"note", "warning", "error"};
    json_t *list = json_array();
    for (int severity = SEVERITY_ERROR; severity >= SEVERITY_NOTE; severity--) {
        for (size_t i = 0; i < findings->list.count; i++) {
            const Finding *finding = &findings->list.items[i];
            if ((int)finding->severity != severity)
                continue;
            json_t *frames = finding->frames.count ? json_array() : NULL;
            for (size_t k = 0; k < finding->frames.count; k++)
                add(&frames, json_integer(finding->frames.items[k]));
            add(&list, json_pack("{ss ss so so* sO*}", "code", finding->code, "severity", SEVERITIES[severity], "text",
                                 text_json(finding->text), "frames", frames, "cures", cures_of(loader, finding)));
        }
    }
    return list;
}

static json_t *frames_json(const Dive *dive) {
    bool timed = dive->frame_count > 0 && dive->frames_timed;
    json_t *times = json_array(), *images = json_array(), *cameras = json_array(), *excluded = json_array();
    for (size_t i = 0; i < dive->frame_count; i++) {
        const Frame *frame = &dive->frames[i];
        int camera = frame_first_camera(frame);
        add(&times, time_json(frame->time));
        add(&images, frame->images[camera].name ? text_json(frame->images[camera].name) : json_null());
        add(&cameras, json_integer(camera));
        if (frame->excluded)
            add(&excluded, json_integer((json_int_t)i));
    }
    return json_pack("{sI sb so so so so so so}", "count", (json_int_t)dive->frame_count, "timed", timed, "start",
                     time_json(timed ? dive->frames[0].time : NAN), "end",
                     time_json(timed ? dive->frames[dive->frame_count - 1].time : NAN), "times", times, "images",
                     images, "cameras", cameras, "excluded", excluded);
}

static json_t *cameras_json(const Loader *loader) {
    const Dive *dive = loader->dive;
    json_t *list = json_array();
    for (int c = 0; c < loader->cameras_named; c++) {
        const Camera *camera = &dive->cameras[c];
        json_int_t images = 0;
        for (size_t i = 0; i < dive->frame_count; i++)
            images += frame_file(dive, i, c) != NULL;
        add(&list, json_pack("{ss si si sb sI sb}", "name", camera->name, "width", camera->lens.width, "height",
                             camera->lens.height, "calibrated", camera->calibrated, "images", images, "used",
                             c < dive->camera_count));
    }
    return list;
}

static json_t *sensor_json(const Sensor *sensor) {
    const SensorKind *kind = &SENSOR_KINDS[sensor->type];
    json_t *channels = json_array(), *gaps = json_array();
    for (int c = 0; c < kind->channel_count; c++)
        if (sensor_has(sensor, c))
            add(&channels, json_string(kind->channels[c]));
    double start = sensor->readings[0].time, end = sensor->readings[sensor->reading_count - 1].time, last = start;
    double shortest = fmax(SHORTEST_GAP, GAP_INTERVALS * (end - start) / (double)sensor->reading_count);
    json_int_t valid = 0;
    for (size_t i = 0; i < sensor->reading_count; i++) {
        const Reading *reading = &sensor->readings[i];
        bool empty = kind->channel_count > 0 && reading_is_empty(reading);
        valid += !empty;
        if (empty && i + 1 < sensor->reading_count)
            continue;
        if (reading->time - last > shortest && json_array_size(gaps) < SHOWN_GAPS)
            add(&gaps, json_pack("{so so}", "start", time_json(last), "end", time_json(reading->time)));
        last = reading->time;
    }
    return json_pack("{ss ss sI sI so so so so}", "type", kind->name, "file", sensor->file, "readings",
                     (json_int_t)sensor->reading_count, "valid", valid, "start", time_json(start), "end",
                     time_json(end), "channels", channels, "gaps", gaps);
}

typedef struct {
    double start, end;
    json_t *header, *rows;
} LogSummary;

static void include_time(LogSummary *summary, double time) {
    summary->start = fmin(summary->start, time);
    summary->end = fmax(summary->end, time);
}

/* Of a table that no sensor has read. Whatever goes wrong only leaves its times unknown. */
static void summarise_times(Table *table, LogSummary *summary) {
    static const ColumnChoice NO_CHOICES[QUANTITIES];
    Findings unwanted = {0};
    Clock clock;
    Error error;
    bool more =
        clock_start(&clock, table, NO_CHOICES, (TimeRules){0}, &unwanted, &error) && clock.ambiguity.month_first == 0;
    while (more && table_next(table, clock.last_column, &more, &error) && more)
        include_time(summary, clock_read(&clock, table));
    findings_free(&unwanted);
}

static void summarise_table(Loader *loader, const SourceFile *file, LogSummary *summary) {
    Table table;
    Error error = {0};
    if (table_open(loader->dive->source, file, &table, &error)) {
        size_t columns = table.column_count < SHOWN_COLUMNS ? table.column_count : SHOWN_COLUMNS;
        for (size_t i = 0; table.named && i < columns; i++)
            add(&summary->header, text_json(table.columns[i].name));
        for (size_t r = 0; r < table.sample.count && r < SHOWN_ROWS; r++) {
            json_t *row = json_array();
            for (size_t i = 0; i < columns; i++)
                add(&row, text_json(excerpt(row_cell(table.sample.items[r], (int)i)).text));
            add(&summary->rows, row);
        }
        if (isnan(summary->start))
            summarise_times(&table, summary);
    } else if (error.kind == ERROR_SYSTEM) {
        refuse_for(&loader->problems, "log_unreadable", &error);
    }
    table_close(&table);
}

static json_t *log_json(Loader *loader, LogFile candidate) {
    LogSummary summary = {NAN, NAN, json_array(), json_array()};
    json_t *sensors = json_array();
    for (size_t i = 0; i < loader->parts.count; i++) {
        const Part *part = &loader->parts.items[i];
        if (part->file != candidate.file)
            continue;
        add(&sensors, json_string(SENSOR_KINDS[part->sensor.type].name));
        include_time(&summary, part_start(part));
        include_time(&summary, part_end(part));
    }
    if (candidate.format == FORMAT_TABLE)
        summarise_table(loader, candidate.file, &summary);
    return json_pack("{ss sI ss so so so so so}", "file", candidate.file->path, "size",
                     (json_int_t)candidate.file->size, "format", LOG_READERS[candidate.format]->name, "sensors",
                     sensors, "start", time_json(summary.start), "end", time_json(summary.end), "header",
                     summary.header, "rows", summary.rows);
}

/* dive.json may name a file that the survey passes over. */
static void add_named_logs(Loader *loader) {
    for (size_t i = 0; i < loader->parts.count; i++) {
        const Part *part = &loader->parts.items[i];
        bool listed = !part->file;
        for (size_t k = 0; k < loader->candidates.count; k++)
            listed |= loader->candidates.items[k].file == part->file;
        if (!listed)
            had_memory(
                &loader->problems,
                array_push(&loader->candidates, (LogFile){part->file, part->log ? part->log->format : FORMAT_TABLE}));
    }
}

static json_t *logs_json(Loader *loader) {
    json_t *list = json_array();
    find_log_files(loader);
    add_named_logs(loader);
    for (size_t i = 0; i < loader->candidates.count && loader->problems.first.kind != ERROR_SYSTEM; i++)
        if (loader->candidates.items[i].file->path != loader->frame_times &&
            loader->candidates.items[i].format != FORMAT_VIDEO)
            add(&list, log_json(loader, loader->candidates.items[i]));
    return list;
}

static json_t *sensor_types_json(void) {
    json_t *list = json_array();
    for (SensorType type = 0; type < SENSOR_TYPES; type++) {
        json_t *columns = json_array();
        for (Quantity quantity = QUANTITY_VX; quantity < QUANTITY_PRESSURE; quantity++) {
            if (!sensor_takes(type, quantity))
                continue;
            json_t *units = json_array();
            for (size_t i = 0; i < UNIT_COUNT; i++)
                if (UNITS[i].dimension == QUANTITY_KINDS[quantity].dimension)
                    add(&units, json_string(UNITS[i].name));
            if (quantity == QUANTITY_DEPTH)
                add(&units, json_string("-m"));
            add(&columns, json_pack("{ss so}", "name", QUANTITY_KINDS[quantity].name, "units", units));
        }
        add(&list, json_pack("{ss so}", "type", SENSOR_KINDS[type].name, "columns", columns));
    }
    return list;
}

/* The format comes first, as people expect it. */
static json_t *manifest_json(const Loader *loader) {
    json_t *manifest = json_pack("{si}", "format", 1);
    if (loader->manifest.root && json_object_update(manifest, loader->manifest.root) != 0) {
        json_decref(manifest);
        return NULL;
    }
    return manifest;
}

static json_t *describe(Loader *loader) {
    const Dive *dive = loader->dive;
    json_t *logs = loader->view ? logs_json(loader) : json_array(), *sensors = json_array();
    for (size_t i = 0; i < dive->sensor_count; i++)
        add(&sensors, sensor_json(&dive->sensors[i]));
    if (loader->problems.refusals == 0) /* only now, so that the counts above are those of the files */
        dive_screen(loader->dive, &loader->problems);
    json_t *origin = dive->origin.known
                         ? json_pack("{sf sf}", "latitude", dive->origin.latitude, "longitude", dive->origin.longitude)
                         : json_null();
    const char *name = dive->name ? dive->name : dive->source->name;
    return json_pack("{si so sb so so so so so so so so so}", "format", 1, "name", text_json(name ? name : ""),
                     "usable", loader->problems.refusals == 0, "problems", findings_json(loader, &dive->findings),
                     "assumptions", findings_json(loader, &dive->assumptions), "origin", origin, "frames",
                     frames_json(dive), "cameras", cameras_json(loader), "sensors", sensors, "logs", logs, "manifest",
                     manifest_json(loader), "sensor_types", sensor_types_json());
}

bool dive_inspect(Source *source, Inspection *inspection, Error *error) {
    Loader loader;
    *inspection = (Inspection){.folder = ""};
    loader_run(&loader, source, (ReadOptions){.headers_only = true}, &inspection->dive);
    Problems *problems = &loader.problems;
    if (!problems_halt(problems))
        check_images(&loader);
    if (problems->first.kind != ERROR_SYSTEM)
        inspection->description = describe(&loader);
    if (loader.view) {
        const SourceFile *manifest = view_find(loader.view, MANIFEST_NAME);
        inspection->folder = loader.view->root;
        inspection->manifest_path = manifest ? manifest->path : NULL;
    }
    inspection->usable = problems->refusals == 0;
    inspection->manifest_sound = loader.manifest.sound;
    bool ok = problems->first.kind != ERROR_SYSTEM &&
              had_memory(problems, inspection->description && !problems->findings->failed);
    if (!ok)
        *error = problems->first;
    loader_free(&loader);
    return ok;
}

void inspection_free(Inspection *inspection) {
    json_decref(inspection->description);
    dive_free(&inspection->dive);
}
