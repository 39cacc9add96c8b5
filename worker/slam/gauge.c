#include "slam/gauge.h"

#include <stdio.h>
#include <string.h>

#include "base/numbers.h"
#include "factors/models.h"
#include "slam/solution.h"

enum { BEACONS_FOR_A_FIX = 3, LEAST_STEREO_POINTS = 30 };

/* Fixes give scale and heading only if the track spreads over this many of their sigmas. */
static const double LEAST_SPREAD = 2;

/* A share: how well a DVL's scale, or a stereo rig's, is usually known. */
static const double CALIBRATION_SIGMA = 0.01;

/* A sensor stands if the fit kept this share of its readings. */
static const double LEAST_KEPT_SHARE = 0.2;

static bool survived(const Dive *dive, const Solution *solution, size_t sensor, int channel) {
    const Sensor *own = &dive->sensors[sensor];
    for (size_t i = 0; i < solution->fits.count; i++) {
        const SensorFit *fit = &solution->fits.items[i];
        size_t present = 0, kept = 0;
        for (size_t k = 0; fit->sensor == sensor && k < fit->residuals.count; k++) {
            bool has = !isnan(fit->residuals.items[k].error[channel]);
            present += has;
            kept += has && !fit->residuals.items[k].refused;
        }
        if (fit->sensor == sensor)
            return (double)kept > LEAST_KEPT_SHARE * (double)present;
    }
    /* A method's own inputs, such as the velocity that it integrates, have no residuals. */
    return solution->inputs >> own->type & 1 && sensor_has(own, channel);
}

static int count_surviving(const Dive *dive, const Solution *solution, SensorType type, int channel) {
    int count = 0;
    for (size_t i = 0; i < dive->sensor_count; i++)
        count += dive->sensors[i].type == type && survived(dive, solution, i, channel);
    return count;
}

/* Whether the fixes themselves lie further apart than their noise explains. */
static bool fixes_spread(const Dive *dive) {
    const Sensor *fixes = dive_sensor(dive, SENSOR_POSITION, 0);
    Vec2 least = {INFINITY, INFINITY}, most = {-INFINITY, -INFINITY};
    for (size_t i = 0; fixes && i < fixes->reading_count; i++) {
        const double *fix = fixes->readings[i].value;
        least = (Vec2){fmin(least.x, fix[0]), fmin(least.y, fix[1])};
        most = (Vec2){fmax(most.x, fix[0]), fmax(most.y, fix[1])};
    }
    return fixes && vec2_length(vec2_sub(most, least)) > LEAST_SPREAD * fixes->sigma[0];
}

static void set_datum(Datum *datum, const char *measured_by, const char *convention) {
    *datum = measured_by ? (Datum){false, measured_by, datum->sigma} : (Datum){true, convention, NAN};
}

static const char *scale_basis(const Dive *dive, const Solution *solution, const char *track) {
    if (solution->control.scaled_by)
        return solution->control.scaled_by;
    if (solution->stereo_points >= LEAST_STEREO_POINTS)
        return "the stereo rig's baseline";
    for (SensorType type = 0; type < SENSOR_TYPES; type++)
        if (sensor_model(type)->gives_scale && type != SENSOR_POSITION && count_surviving(dive, solution, type, 0))
            return sensor_model(type)->noun;
    return track;
}

/* For a method that gives none: the calibration of what measured the scale, which it took as exact, and what its error
 * bars are of the track's spread. That is a bound, as not all of those errors are a stretch. */
static double bound_scale_sigma(const Dive *dive, const Solution *solution) {
    const Waypoint *rows = solution->trajectory.items;
    double count = (double)solution->trajectory.count, variance = 0, least = INFINITY, spread = 0;
    Vec3 centre = {0};
    for (size_t i = 0; i < solution->trajectory.count; i++)
        centre = vec3_add_scaled(centre, rows[i].world_from_vehicle.position, 1 / count);
    for (size_t i = 0; i < solution->trajectory.count; i++) {
        double own = (rows[i].covariance.m[0][0] + rows[i].covariance.m[1][1]) / 2;
        spread += square(vec3_distance(rows[i].world_from_vehicle.position, centre));
        variance += own;
        least = fmin(least, own);
    }
    /* What every row shares is a translation. */
    double stretch = sqrt(fmax(variance - count * least, 0) / spread);
    bool calibrated = solution->stereo_points >= LEAST_STEREO_POINTS || dive_sensor(dive, SENSOR_DVL, 0);
    return calibrated ? hypot(stretch, CALIBRATION_SIGMA) : stretch;
}

/* Control points stand in where no sensor measures a datum. */
static void take_control(Datum *datum, double sigma, bool measured) {
    if (datum->assumed && measured)
        *datum = (Datum){false, "the control points", sigma};
}

void gauge_determine(const Dive *dive, Solution *solution) {
    bool has[SENSOR_TYPES];
    for (SensorType type = 0; type < SENSOR_TYPES; type++)
        has[type] = count_surviving(dive, solution, type, 0) > 0;
    bool beacons = count_surviving(dive, solution, SENSOR_BEACON, 0) >= BEACONS_FOR_A_FIX;
    const char *position = has[SENSOR_POSITION] ? sensor_model(SENSOR_POSITION)->noun
                           : beacons            ? sensor_model(SENSOR_BEACON)->noun
                                                : NULL;
    const char *track = beacons || fixes_spread(dive) ? position : NULL;
    bool tilt = has[SENSOR_ATTITUDE] && count_surviving(dive, solution, SENSOR_ATTITUDE, 1);

    Gauge *gauge = &solution->gauge, fitted = *gauge;
    set_datum(&gauge->position, position, "the first frame at north 0, east 0");
    set_datum(&gauge->depth, has[SENSOR_DEPTH] ? sensor_model(SENSOR_DEPTH)->noun : NULL, "the first frame at depth 0");
    set_datum(&gauge->vertical,
              tilt || has[SENSOR_GRAVITY] ? sensor_model(tilt ? SENSOR_ATTITUDE : SENSOR_GRAVITY)->noun : NULL,
              "a track and a ground that are level on average");
    set_datum(&gauge->heading,
              count_surviving(dive, solution, SENSOR_ATTITUDE, 2) ? "the compass"
              : has[SENSOR_ODOMETRY] && !track                    ? sensor_model(SENSOR_ODOMETRY)->noun
                                                                  : track,
              "the first frame facing north");
    set_datum(&gauge->scale, scale_basis(dive, solution, track), "a mean altitude of 3 m");

    const MeasuredDatums *control = &solution->control.by_points;
    take_control(&gauge->position, fitted.position.sigma, control->position);
    if (control->position && position)
        gauge->position.basis = "the control points and the navigation";
    take_control(&gauge->depth, fitted.depth.sigma, control->depth);
    take_control(&gauge->vertical, fitted.vertical.sigma, control->vertical);
    take_control(&gauge->heading, fitted.heading.sigma, control->heading);
    take_control(&gauge->scale, fitted.scale.sigma, control->scale);
    if (!gauge->scale.assumed && !(gauge->scale.sigma > 0))
        gauge->scale.sigma = bound_scale_sigma(dive, solution);
}

AssumedNames gauge_assumed_names(const Gauge *gauge, const char *separator) {
    const struct {
        const char *name;
        bool assumed;
    } datums[] = {{"depth", gauge->depth.assumed},
                  {"vertical", gauge->vertical.assumed},
                  {"heading", gauge->heading.assumed},
                  {"scale", gauge->scale.assumed}};
    AssumedNames names = {""};
    for (size_t i = 0; i < COUNT_OF(datums); i++) {
        size_t length = strlen(names.text);
        if (datums[i].assumed)
            snprintf(names.text + length, sizeof names.text - length, "%s%s", length ? separator : "", datums[i].name);
    }
    return names;
}
