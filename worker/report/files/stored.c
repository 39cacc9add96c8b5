#include "report/files/stored.h"

#include <string.h>
#include <strings.h>

#include "base/files.h"
#include "base/numbers.h"
#include "report/output.h"

enum { TIME, NORTH, EAST, DEPTH, ROLL, PITCH, HEADING, ALTITUDE, SIGMA_NORTH, SIGMA_EAST, CORRELATION, COLUMNS };
static const char *const NAMES[COLUMNS] = {"time",        "north",      "east",           "depth",
                                           "roll",        "pitch",      "heading",        "altitude",
                                           "sigma_north", "sigma_east", "corr_north_east"};
static const double SAME_TIME = 1e-3;

json_t *stored_json(const char *folder, const char *name, Error *error) {
    Path path;
    json_error_t problem;
    if (!path_join(folder, name, &path, error))
        return NULL;
    json_t *value = json_load_file(path.text, 0, &problem);
    if (!value && problem.line > 0)
        fail(error, "%s, line %d: %s", path.text, problem.line, problem.text);
    else if (!value)
        fail(error, "%s is not the result of a job: %s", folder, problem.text);
    return value;
}

static void take_waypoint(const double *v, Waypoint *waypoint) {
    waypoint->world_from_vehicle.position = (Vec3){v[NORTH], v[EAST], v[DEPTH]};
    waypoint->world_from_vehicle.rotation =
        rotation_from_angles((Angles){v[ROLL] * DEGREE, v[PITCH] * DEGREE, v[HEADING] * DEGREE});
    waypoint->altitude = v[ALTITUDE];
    waypoint->covariance.m[0][0] = square(v[SIGMA_NORTH]);
    waypoint->covariance.m[1][1] = square(v[SIGMA_EAST]);
    waypoint->covariance.m[0][1] = waypoint->covariance.m[1][0] = v[CORRELATION] * v[SIGMA_NORTH] * v[SIGMA_EAST];
}

int stored_column(const Table *table, const char *name) {
    for (size_t i = 0; i < table->column_count; i++)
        if (strcasecmp(table->columns[i].name, name) == 0)
            return (int)i;
    return -1;
}

bool stored_number(const Table *table, int column, double *value, Error *error) {
    const char *cell = row_cell(table_row(table), column);
    if (column >= 0 && number_parse(cell, table->columns[column].mark, value))
        return true;
    *value = NAN;
    return column < 0 || number_is_missing(cell) ||
           fail(error, "the result's %s, line %zu: \"%.40s\" in column %s is not a number", table->path, table->line,
                cell, table->columns[column].name);
}

static bool find_columns(const Table *table, int columns[COLUMNS], Error *error) {
    for (int i = 0; i < COLUMNS; i++)
        if ((columns[i] = stored_column(table, NAMES[i])) < 0)
            return fail(error, "the result's %s has no column %s", table->path, NAMES[i]);
    return true;
}

static bool read_rows(Table *table, Waypoints *trajectory, Error *error) {
    int columns[COLUMNS];
    if (!find_columns(table, columns, error))
        return false;
    for (size_t row = 0;;) {
        bool more;
        double values[COLUMNS] = {0};
        if (!table_next(table, 0, &more, error))
            return false;
        if (!more)
            return row == trajectory->count || fail(error, "the result's %s has %zu rows, but the dive has %zu frames",
                                                    table->path, row, trajectory->count);
        for (int i = 0; i < COLUMNS; i++)
            if (!stored_number(table, columns[i], &values[i], error))
                return false;
        if (isnan(values[TIME]))
            continue;
        if (row == trajectory->count || fabs(values[TIME] - trajectory->items[row].time) > SAME_TIME)
            return fail(error,
                        "the result's %s, line %zu: the dive's frame %zu does not have this time. Is it the result of "
                        "another dive?",
                        table->path, table->line, row);
        take_waypoint(values, &trajectory->items[row++]);
    }
}

/* By the dive's own reader of tables, since a spreadsheet may have saved it again. */
static bool read_trajectory(const char *folder, Waypoints *trajectory, Error *error) {
    Source *source = source_open(folder, error);
    if (!source)
        return false;
    const SourceFile *file = source_find(source, "trajectory.csv");
    Table table = {0};
    bool read = file ? table_open(source, file, &table, error) && read_rows(&table, trajectory, error)
                     : fail(error, "%s has no trajectory.csv", folder);
    table_close(&table);
    source->close(source);
    return read;
}

static Port read_port(const json_t *entry) {
    bool flat = strcmp(json_string_at(entry, "type"), "flat") == 0;
    Port port = port_usual(flat ? PORT_FLAT : PORT_DOME);
    const json_t *vector = json_object_get(entry, flat ? "normal" : "centre");
    double *p = port.parameters;
    for (size_t i = 0; i < 3; i++)
        p[PORT_X + i] = json_number_value(json_array_get(vector, i));
    if (flat)
        vec3_store((Vec3){p[PORT_X] / p[PORT_Z], p[PORT_Y] / p[PORT_Z], json_number_at(entry, "distance")}, p + PORT_X);
    else
        p[PORT_RADIUS] = json_number_at(entry, "radius");
    p[PORT_THICKNESS] = json_number_at(entry, "thickness");
    return port;
}

bool stored_camera(const json_t *entry, Camera *camera) {
    const json_t *mount = json_object_get(entry, "mount"), *distortion = json_object_get(entry, "distortion");
    Lens *lens = &camera->lens;
    lens->fx = json_number_at(entry, "fx");
    lens->fy = json_number_at(entry, "fy");
    lens->cx = json_number_at(entry, "cx");
    lens->cy = json_number_at(entry, "cy");
    lens->width = (int)json_integer_value(json_object_get(entry, "width"));
    lens->height = (int)json_integer_value(json_object_get(entry, "height"));
    lens->shear = json_number_value(json_object_get(entry, "skew")) / lens->fx;
    lens->model = lens_model_named(json_string_at(entry, "model"), lens->model);
    if (json_is_object(json_object_get(entry, "port")))
        lens->port = read_port(json_object_get(entry, "port"));
    for (size_t i = 0; i < COUNT_OF(lens->distortion); i++)
        lens->distortion[i] = json_number_value(json_array_get(distortion, i));
    Pose *pose = &camera->vehicle_from_camera;
    pose->position = (Vec3){json_number_at(mount, "x"), json_number_at(mount, "y"), json_number_at(mount, "z")};
    pose->rotation =
        rotation_from_angles((Angles){json_number_at(mount, "roll") * DEGREE, json_number_at(mount, "pitch") * DEGREE,
                                      json_number_at(mount, "yaw") * DEGREE});
    return isfinite(lens->fx + lens->fy + lens->cx + lens->cy + vec3_length(pose->position) +
                    mat3_determinant(pose->rotation));
}

bool stored_solution(const char *folder, const Dive *dive, Solution *solution, Error *error) {
    if (!solution_start(solution, dive, error) || !read_trajectory(folder, &solution->trajectory, error))
        return false;
    json_t *calibration = stored_json(folder, "calibration.json", error);
    bool read = calibration != NULL;
    for (int i = 0; read && i < solution->camera_count; i++)
        read =
            stored_camera(json_array_get(json_object_get(calibration, "cameras"), (size_t)i), &solution->cameras[i]) ||
            fail(error, "%s/calibration.json lacks the lens or the mount of camera %d", folder, i + 1);
    json_decref(calibration);
    return read;
}
