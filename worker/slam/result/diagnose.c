#include "slam/result/diagnose.h"

#include "slam/trajectory/sonar_landmarks.h"

/* A parameter is determined when the dive has cut its prior sigma to this share, and is a fault when it is this many of
 * its sigmas from zero and large enough to matter. */
static const double DETERMINED = 0.7, SIGNIFICANT = 4;
static const double LEAST_ANGLE = 0.3 * DEGREE, LEAST_SCALE = 0.002, LEAST_CLOCK = 0.05, LEAST_TIDE = 0.01;
static const double LEAST_BIAS = 0.25; /* a share of the noise */
static const double LEAST_KNOCK = 0.5; /* pixels */

/* Past these, something is mounted or logged wrongly, and the fit may only seem to have absorbed it. */
static const double GROSS_ANGLE = 12 * DEGREE, GROSS_COMPASS = 30 * DEGREE, GROSS_SCALE = 0.1, GROSS_NOISE = 8;
static const double GROSS_FIX_BIAS = 1.5; /* times their noise: five times the bias that is expected of them */
static const double GROSS_WANDER = 2;
static const double GROSS_LINK_SHARE = 0.2;
static const double STEADY_TURN = 3 * DEGREE; /* a second */
enum { FEW_LINKS = 5 };

static double parameter_sigma(const Instrument *instrument, int parameter) {
    return sqrt(instrument->covariance[parameter][parameter]);
}

static bool is_fault(double value, double sigma, double least) {
    return fabs(value) > SIGNIFICANT * sigma && fabs(value) > least;
}

static const char *outcome(bool gross) {
    return gross ? "That is too much for a fault of calibration: check its mount and units in dive.json."
                 : "This was corrected.";
}

static void whole_dive(const Trajectory *t, Findings *findings) {
    findings_during(findings, trajectory_start(t), trajectory_end(t));
}

/* A name stands once, so a second sensor of a type, or a second platform, has no entry. */
static bool list_estimate(Solution *solution, Estimate estimate) {
    for (size_t i = 0; i < solution->estimates.count; i++)
        if (solution->estimates.items[i].name == estimate.name)
            return true;
    return array_push(&solution->estimates, estimate);
}

static bool add_estimate(Solution *solution, const char *name, const Instrument *instrument, int parameter, double zero,
                         double unit) {
    double sigma = parameter_sigma(instrument, parameter);
    return !(sigma < DETERMINED * instrument->prior_sigmas[parameter]) ||
           list_estimate(solution, (Estimate){name, zero + instrument->parameters[parameter] / unit, sigma / unit});
}

static bool diagnose_dvl(const Trajectory *t, const Instrument *dvl, Solution *solution) {
    Findings *findings = &solution->findings;
    double scale = dvl->parameters[DVL_SCALE], yaw = wrap_angle(dvl->parameters[DVL_YAW]);
    if (is_fault(scale, parameter_sigma(dvl, DVL_SCALE), LEAST_SCALE)) {
        bool gross = fabs(scale) > GROSS_SCALE;
        findings_add(findings, "dvl_scale", gross ? SEVERITY_WARNING : SEVERITY_NOTE, "The DVL reads %.2f%% %s. %s",
                     100 * fabs(scale), scale > 0 ? "fast" : "slow", outcome(gross));
        whole_dive(t, findings);
    }
    if (is_fault(yaw, parameter_sigma(dvl, DVL_YAW), LEAST_ANGLE)) {
        bool gross = fabs(yaw) > GROSS_ANGLE;
        findings_add(findings, "dvl_yaw", gross ? SEVERITY_WARNING : SEVERITY_NOTE,
                     "The DVL is turned %.1f° to %s of its declared mount. %s", fabs(yaw) / DEGREE,
                     yaw > 0 ? "starboard" : "port", outcome(gross));
        whole_dive(t, findings);
    }
    return add_estimate(solution, "dvl_scale", dvl, DVL_SCALE, 1, 1) &&
           add_estimate(solution, "dvl_yaw", dvl, DVL_YAW, 0, DEGREE);
}

static bool diagnose_compass(const Trajectory *t, const Instrument *compass, Solution *solution) {
    static const char *const NAMES[] = {"compass_sin", "compass_cos", "compass_sin2", "compass_cos2", "compass_offset"};
    static const char *const LEGS[] = {"northerly", "north-easterly", "easterly", "south-easterly",
                                       "southerly", "south-westerly", "westerly", "north-westerly"};
    bool fault = false;
    for (int parameter = 0; parameter < SENSOR_PARAMETERS; parameter++) {
        fault |= is_fault(compass->parameters[parameter], parameter_sigma(compass, parameter), LEAST_ANGLE);
        if (!add_estimate(solution, NAMES[parameter], compass, parameter, 0, DEGREE))
            return false;
    }
    double worst = 0, worst_heading = 0;
    for (size_t row = 0; fault && row < t->rows.count; row++) {
        double heading = rotation_angles(trajectory_row_state(t, row)->pose.rotation).yaw,
               error = compass_error(compass->parameters, heading);
        bool on_a_leg = fabs(trajectory_row_state(t, row)->rates[5]) < STEADY_TURN;
        if (on_a_leg && fabs(error) > fabs(worst)) {
            worst = error;
            worst_heading = heading;
        }
    }
    if (fabs(worst) > LEAST_ANGLE) {
        bool gross = fabs(worst) > GROSS_COMPASS;
        findings_add(&solution->findings, "compass_deviation", gross ? SEVERITY_WARNING : SEVERITY_NOTE,
                     "The compass reads up to %.1f° %s on %s legs. %s", fabs(worst) / DEGREE,
                     worst > 0 ? "high" : "low", LEGS[lround(worst_heading / (M_PI / 4) + 8) % 8], outcome(gross));
        whole_dive(t, &solution->findings);
    }
    return true;
}

static void diagnose_tide(const Trajectory *t, const Instrument *depth, Findings *findings) {
    double span = trajectory_end(t) - trajectory_start(t), basis[SENSOR_PARAMETERS], variance = 0;
    for (int parameter = 0; parameter < SENSOR_PARAMETERS; parameter++) {
        double unit[SENSOR_PARAMETERS] = {0};
        unit[parameter] = 1;
        basis[parameter] = tide_height(unit, span);
    }
    for (int i = 0; i < SENSOR_PARAMETERS * SENSOR_PARAMETERS; i++)
        variance += basis[i / SENSOR_PARAMETERS] * basis[i % SENSOR_PARAMETERS] *
                    depth->covariance[i / SENSOR_PARAMETERS][i % SENSOR_PARAMETERS];
    double rise = tide_height(depth->parameters, span);
    if (!is_fault(rise, sqrt(variance), LEAST_TIDE))
        return;
    findings_add(findings, "tide", SEVERITY_NOTE,
                 "The tide %s %.0f cm during the dive. Depths are below the surface as it was at the start.",
                 rise > 0 ? "rose" : "fell", 100 * fabs(rise));
    whole_dive(t, findings);
}

static double bias_rms(const Bias *bias, int channel) {
    double squares = 0;
    for (size_t k = 0; k < bias->count; k++)
        squares += square(bias->knots[k][channel]) / (double)bias->count;
    return sqrt(squares);
}

/* One instrument may have a bias. When several that feel the vehicle's own rocking and heaving do, their biases are
 * only making up for photographs of another moment. */
static void diagnose_common_wander(const Trajectory *t, Findings *findings) {
    unsigned types = 0;
    for (const Instrument *at = t->instruments; t->photographed && at < t->instruments + t->dive.sensor_count; at++) {
        SensorType type = at->sensor->type;
        for (int c = 0; (type == SENSOR_DVL || type == SENSOR_ATTITUDE || type == SENSOR_DEPTH) && c < 2; c++)
            if (at->present[c] &&
                bias_rms(&at->bias, c) > GROSS_WANDER * fmax(at->sensor->sigma[c], SENSOR_KINDS[type].default_sigma[c]))
                types |= 1U << type;
    }
    if (!t->clock.free || (types & (types - 1)) == 0)
        return;
    findings_add(findings, "motion_differs", SEVERITY_WARNING,
                 "Several sensors fit the photographs only if each wanders by over twice its noise. The camera's clock "
                 "is probably out by more than was found: give the camera its \"time_offset\".");
    whole_dive(t, findings);
}

static void diagnose_channel(const Trajectory *t, const Instrument *instrument, int channel, Findings *findings) {
    const Sensor *sensor = instrument->sensor;
    const SensorKind *kind = &SENSOR_KINDS[sensor->type];
    const Bias *bias = &instrument->bias;
    double bias_size = bias_rms(bias, channel), unit = kind->angular[channel] ? DEGREE : 1;
    bool rate = sensor_model(sensor->type)->rate;
    const char *symbol = kind->angular[channel] ? rate ? "°/s" : "°" : rate ? " m/s" : " m";
    double misfit = hypot(bias_size, instrument->sigma[channel]);
    double usual =
        fmax(fmax(sensor->sigma[channel], kind->default_sigma[channel]), instrument->expected_sigma[channel]);
    if (t->photographed && misfit > GROSS_NOISE * usual) {
        findings_add(findings, "sensor_contradicted", SEVERITY_ERROR,
                     "The %s in %s is %.3g%s away from what the images and the other sensors show. Check its units and "
                     "mount, and that the logs and the images are of one dive.",
                     kind->channels[channel], sensor->file, misfit / unit, symbol);
        whole_dive(t, findings);
    } else if (!t->photographed && t->navigation.speed && sensor->type == SENSOR_POSITION &&
               bias_size > GROSS_FIX_BIAS * fmax(sensor->sigma[channel], instrument->sigma[channel])) {
        findings_add(
            findings, "fixes_disagree", SEVERITY_WARNING,
            "The fixes in %s part slowly from the dead reckoning, by about %.2g m %s, and nothing says which is "
            "right. The track follows the dead reckoning there. Check the compass for disturbance and the DVL "
            "for lost bottom lock; if the fixes are that poor, state their `sigma`.",
            sensor->file, bias_size, channel == 0 ? "north and south" : "east and west");
        whole_dive(t, findings);
    } else if (bias_size > LEAST_BIAS * fmax(sensor->sigma[channel], instrument->sigma[channel]) &&
               bias_size > bias->sigma[channel] / 2) {
        findings_add(findings, "wandering_bias", SEVERITY_NOTE,
                     "The %s in %s wanders slowly by about %.2g%s. This was followed, and the error bars allow for it.",
                     kind->channels[channel], sensor->file, bias_size / unit, symbol);
        whole_dive(t, findings);
    }
}

static bool diagnose_instrument(const Trajectory *t, const Instrument *instrument, Solution *solution) {
    SensorType type = instrument->sensor->type;
    for (int c = 0; type != SENSOR_ODOMETRY && type != SENSOR_COMMAND && c < SENSOR_KINDS[type].channel_count; c++)
        if (instrument->present[c] && instrument->bias.count > 0)
            diagnose_channel(t, instrument, c, &solution->findings);
    if (instrument->block == NO_BLOCK)
        return true;
    if (type == SENSOR_DEPTH)
        diagnose_tide(t, instrument, &solution->findings);
    return type == SENSOR_DVL        ? diagnose_dvl(t, instrument, solution)
           : type == SENSOR_ATTITUDE ? diagnose_compass(t, instrument, solution)
                                     : true;
}

static bool diagnose_clock(const Trajectory *t, Solution *solution) {
    if (!t->clock.free || !(t->clock.sigma < DETERMINED * CLOCK_SIGMA))
        return true;
    if (is_fault(t->clock.offset, t->clock.sigma, LEAST_CLOCK)) {
        findings_add(
            &solution->findings, "camera_clock", SEVERITY_NOTE,
            "The camera's clock runs %.2f s %s the logs'. This was corrected; set the clocks before the next dive.",
            fabs(t->clock.offset), t->clock.offset > 0 ? "ahead of" : "behind");
        whole_dive(t, &solution->findings);
    }
    return list_estimate(solution, (Estimate){"camera_clock", t->clock.offset, t->clock.sigma});
}

static void tell_of_mount(const Trajectory *t, Findings *findings) {
    static const char *const WAYS[] = {"ahead", "to starboard", "astern", "to port"};
    Vec3 sight = line_of_sight(t->cameras.rig.vehicle_from_first);
    findings_add(findings, "mount_found", SEVERITY_NOTE,
                 "Camera \"%s\" was found to look %.0f° from straight down, %s. %s", t->cameras.cameras->name,
                 acos(clamp(sight.z, -1, 1)) / DEGREE, WAYS[lround(atan2(sight.y, sight.x) / M_PI_2 + 4) % 4],
                 navigation_gives_tilt(&t->navigation)
                     ? "That is what makes its own motion agree with the logs."
                     : "That is its average, taking the track and the ground to be about level.");
    whole_dive(t, findings);
}

/* What the dive showed of a camera that nobody had calibrated. */
static void tell_of_camera(const Trajectory *t, int c, Findings *findings) {
    const Camera *given = &t->cameras.cameras[c];
    const Lens *lens = &t->cameras.rig.lenses[c];
    if (lens->model != given->lens.model || lens->port.type != given->lens.port.type)
        findings_add(findings, "lens_found", SEVERITY_NOTE,
                     "The pictures of camera \"%s\" are best explained by %s, with a focal length of %.0f pixels%s; "
                     "calibration.json has it.",
                     given->name,
                     lens->port.type == PORT_FLAT ? "a lens behind a flat port" : "the model of a fisheye lens",
                     lens->fx, lens->port.type == PORT_FLAT ? " in air" : "");
    if (t->cameras.place_found[c])
        findings_add(findings, "rig_found", SEVERITY_NOTE,
                     "Camera \"%s\" was found to be turned %.1f° from camera \"%s\", and both were used. The distance "
                     "between them "
                     "is not known, so it gave no scale; state their mounts to use it.",
                     given->name, vec3_length(rotation_log(t->cameras.rig.first_from_camera[c].rotation)) / DEGREE,
                     t->cameras.cameras->name);
}

static bool diagnose_mount(const Trajectory *t, Solution *solution) {
    static const char *const NAMES[] = {"camera_turn_x", "camera_turn_y", "camera_turn_z"};
    double change[6];
    pose_local(t->cameras.cameras->vehicle_from_camera, t->cameras.rig.vehicle_from_first, change);
    bool fault = false;
    for (int axis = 0; axis < 3; axis++) {
        double sigma = sqrt(t->cameras.mount_covariance.m[3 + axis][3 + axis]);
        fault |= is_fault(change[3 + axis], sigma, t->cameras.cameras->mount_unknown ? FOUND_MOUNT_SIGMA : LEAST_ANGLE);
        if (sigma < DETERMINED * t->cameras.mount_sigma &&
            !list_estimate(solution, (Estimate){NAMES[axis], change[3 + axis] / DEGREE, sigma / DEGREE}))
            return false;
    }
    double angle = vec3_length(vec3_load(change + 3));
    if (t->cameras.cameras->mount_unknown) {
        if (fault || t->cameras.mount_found)
            tell_of_mount(t, &solution->findings);
    } else if (fault) {
        findings_add(&solution->findings, "camera_mount", angle > GROSS_ANGLE ? SEVERITY_WARNING : SEVERITY_NOTE,
                     "The camera is turned %.1f° from its declared mount. %s", angle / DEGREE,
                     outcome(angle > GROSS_ANGLE));
        whole_dive(t, &solution->findings);
    }
    return true;
}

static void diagnose_lens(const Trajectory *t, int c, Findings *findings) {
    const Rig *rig = &t->cameras.rig, *declared = &t->cameras.declared;
    const Lens *used = &rig->lenses[c];
    const char *name = t->cameras.cameras[c].name;
    if (!t->cameras.cameras[c].calibrated)
        tell_of_camera(t, c, findings);
    if (!t->cameras.learnt || !t->cameras.cameras[c].calibrated)
        return;
    if (c == 0) {
        Vec2 moved =
            lens_project(used, vec3_scale(lens_ray(&declared->lenses[c], (Vec2){0, 0}), ASSUMED_ALTITUDE), NULL, NULL);
        findings_add(
            findings, "lens_recalibrated", SEVERITY_NOTE,
            "The images contradict the declared calibration, by %.1f pixels at the picture's corner. It was learnt "
            "from the dive, with a focal length of %.1f against %.1f; calibration.json has it.",
            vec2_length(moved), used->fx, declared->lenses[c].fx);
        whole_dive(t, findings);
    }
    double knock =
        vec3_length(rotation_between(declared->first_from_camera[c].rotation, rig->first_from_camera[c].rotation));
    if (knock * used->fx > LEAST_KNOCK) {
        findings_add(findings, "rig_recalibrated", SEVERITY_NOTE,
                     "Camera \"%s\" is turned %.2f° from its declared place on the rig. This was corrected; calibrate "
                     "the rig before the next dive.",
                     name, knock / DEGREE);
        whole_dive(t, findings);
    }
}

static void diagnose_links(const Trajectory *t, const ViewGraph *graph, Findings *findings) {
    size_t doubted = pairs_count(graph, PAIR_IMPLAUSIBLE) + pairs_count(graph, PAIR_DROPPED);
    size_t registered = doubted + pairs_count(graph, PAIR_ACCEPTED);
    if (doubted < FEW_LINKS || (double)doubted < GROSS_LINK_SHARE * (double)registered)
        return;
    if (t->dive.sensor_count > 0)
        findings_add(
            findings, "images_contradict_navigation", SEVERITY_ERROR,
            "%zu of the %zu pairs of images that matched disagree with the navigation or with each other. Check "
            "the mounts, the units and the clocks, and that the logs and the images are of one dive.",
            doubted, registered);
    else
        findings_add(
            findings, "images_contradict_navigation", SEVERITY_ERROR,
            "%zu of the %zu pairs of images that matched disagree with each other. The scene may have moved, or "
            "the zoom changed; look at the photographs on either side of a refused link.",
            doubted, registered);
    whole_dive(t, findings);
}

static void diagnose_missed_tilt(const Trajectory *t, Findings *findings) {
    if (t->missed_tilt == 0)
        return;
    findings_add(
        findings, "sensor_misfit", t->scattered ? SEVERITY_WARNING : SEVERITY_NOTE,
        "From one photograph to the next, the roll and pitch in %s miss the camera's tilt by about %.0f°, so that "
        "log was given less weight. It may be too slow or too late for the vehicle's swings. Log several "
        "times a second, and set the camera's clock by the log's.",
        t->navigation.pitch->file, t->missed_tilt / DEGREE);
    whole_dive(t, findings);
}

static bool diagnose_trajectory(const Trajectory *t, Solution *solution) {
    diagnose_missed_tilt(t, &solution->findings);
    bool done = diagnose_clock(t, solution);
    diagnose_common_wander(t, &solution->findings);
    for (size_t i = 0; done && i < t->dive.sensor_count; i++)
        done = diagnose_instrument(t, &t->instruments[i], solution);
    done = done && (!t->photographed || diagnose_mount(t, solution));
    for (int c = 0; c < t->cameras.rig.camera_count; c++)
        diagnose_lens(t, c, &solution->findings);
    return done;
}

bool calibration_diagnose(const Trajectories *all, const ViewGraph *graph, Solution *solution, Error *error) {
    FOR_EACH_TRAJECTORY (t, all)
        if (!diagnose_trajectory(t, solution))
            return fail_memory(error);
    diagnose_links(all->items, graph, &solution->findings);
    FOR_EACH_TRAJECTORY (t, all)
        if (!sonar_landmarks_report(t, solution))
            return fail_memory(error);
    return true;
}
