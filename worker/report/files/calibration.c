#include "base/numbers.h"
#include "report/files/files.h"
#include "report/output.h"

enum { DECIMALS = 9 };

static json_t *term(double value) {
    return json_fixed(value, DECIMALS);
}

json_t *mount_json(Pose mount) {
    Angles angles = rotation_angles(mount.rotation);
    return json_pack("{so so so so so so}", "x", term(mount.position.x), "y", term(mount.position.y), "z",
                     term(mount.position.z), "roll", term(angles.roll / DEGREE), "pitch", term(angles.pitch / DEGREE),
                     "yaw", term(angles.yaw / DEGREE));
}

static json_t *vector_json(Vec3 vector) {
    return json_pack("[ooo]", term(vector.x), term(vector.y), term(vector.z));
}

static json_t *port_json(const Port *port) {
    const double *p = port->parameters;
    Vec3 normal = {p[PORT_X], p[PORT_Y], 1};
    if (port->type == PORT_FLAT)
        return json_pack("{ss so so so}", "type", "flat", "distance", term(p[PORT_Z]), "thickness",
                         term(p[PORT_THICKNESS]), "normal", vector_json(vec3_scale(normal, 1 / vec3_length(normal))));
    if (port->type == PORT_DOME)
        return json_pack("{ss so so so}", "type", "dome", "centre", vector_json(vec3_load(p + PORT_X)), "radius",
                         term(p[PORT_RADIUS]), "thickness", term(p[PORT_THICKNESS]));
    return json_null();
}

json_t *camera_json(const Camera *camera) {
    const Lens *lens = &camera->lens;
    const DistortionModel *model = LENS_MODELS[lens->model];
    json_t *distortion = json_array();
    for (int i = 0; i < model->coefficient_count; i++)
        json_push(&distortion, term(lens->distortion[i]));
    return json_without_nulls(
        json_pack("{so si si so so so so so so so so so}", "name", json_text(camera->name), "width", lens->width,
                  "height", lens->height, "fx", term(lens->fx), "fy", term(lens->fy), "cx", term(lens->cx), "cy",
                  term(lens->cy), "skew", term(lens->shear != 0 ? lens->shear * lens->fx : NAN), "model",
                  json_text(lens->model == LENS_RADIAL ? NULL : model->name), "distortion", distortion, "port",
                  port_json(&lens->port), "mount", mount_json(camera->vehicle_from_camera)));
}

json_t *estimates_json(const Solution *solution) {
    json_t *estimates = json_object();
    for (size_t i = 0; i < solution->estimates.count; i++) {
        const Estimate *estimate = &solution->estimates.items[i];
        json_t *entry = json_pack("{so so}", "value", term(estimate->value), "sigma", json_figure(estimate->sigma));
        if (json_object_set_new(estimates, estimate->name, entry) != 0) {
            json_decref(estimates);
            return NULL;
        }
    }
    return estimates;
}

bool write_calibration(const Solution *solution, Sink *sink, Error *error) {
    json_t *cameras = json_array();
    for (int i = 0; i < solution->camera_count; i++)
        json_push(&cameras, camera_json(&solution->cameras[i]));
    json_t *calibration = json_pack("{so so}", "cameras", cameras, "estimates", estimates_json(solution));
    bool written = write_json(sink, "calibration.json", calibration, error);
    json_decref(calibration);
    return written;
}
