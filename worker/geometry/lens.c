#include "geometry/lens.h"

#include <string.h>

#define LENS_MODEL_ADDRESS(name) &name##_DISTORTION,
const DistortionModel *const LENS_MODELS[LENS_MODEL_COUNT] = {LENS_MODEL_LIST(LENS_MODEL_ADDRESS)};

LensModel lens_model_named(const char *name, LensModel otherwise) {
    for (LensModel model = 0; name && model < LENS_MODEL_COUNT; model++)
        if (strcmp(name, LENS_MODELS[model]->name) == 0)
            return model;
    return otherwise;
}

static inline Distorted distort(const Lens *lens, Vec2 flat) {
    Distorted d = LENS_MODELS[lens->model]->distort(lens->distortion, flat.x, flat.y);
    if (lens->shear == 0)
        return d;
    d.point.x += lens->shear * d.point.y;
    for (int i = 0; i < 2; i++)
        d.d_point[0][i] += lens->shear * d.d_point[1][i];
    for (int i = 0; i < DISTORTION_COEFFICIENTS; i++)
        d.d_coefficients[0][i] += lens->shear * d.d_coefficients[1][i];
    return d;
}

static inline Vec2 to_pixel(const Lens *lens, const Distorted *d, double d_pixel_d_lens[2][LENS_PARAMETERS]) {
    for (int i = 0; d_pixel_d_lens && i < 2; i++) {
        memset(d_pixel_d_lens[i], 0, sizeof d_pixel_d_lens[i]);
        d_pixel_d_lens[i][LENS_FX + i] = i ? d->point.y : d->point.x;
        d_pixel_d_lens[i][LENS_CX + i] = 1;
        for (int j = 0; j < DISTORTION_COEFFICIENTS; j++)
            d_pixel_d_lens[i][LENS_K1 + j] = lens->parameters[LENS_FX + i] * d->d_coefficients[i][j];
    }
    return (Vec2){lens->fx * d->point.x + lens->cx, lens->fy * d->point.y + lens->cy};
}

static Vec2 project_through_port(const Lens *lens, Vec3 point, double d_pixel_d_point[2][3],
                                 double d_pixel_d_lens[2][LENS_PARAMETERS], double d_pixel_d_port[2][PORT_PARAMETERS]) {
    PortAim aim = port_aim(&lens->port, point, d_pixel_d_port);
    Distorted d = distort(lens, aim.in_air);
    for (int i = 0; i < 2; i++) {
        Vec2 row = vec2_scale((Vec2){d.d_point[i][0], d.d_point[i][1]}, lens->parameters[LENS_FX + i]);
        for (int k = 0; d_pixel_d_point && k < 3; k++)
            d_pixel_d_point[i][k] = row.x * aim.d_point[0][k] + row.y * aim.d_point[1][k];
        for (int k = 0; d_pixel_d_port && k < PORT_PARAMETERS; k++)
            d_pixel_d_port[i][k] = row.x * aim.d_port[0][k] + row.y * aim.d_port[1][k];
    }
    return to_pixel(lens, &d, d_pixel_d_lens);
}

Vec2 lens_project_fully(const Lens *lens, Vec3 point, double d_pixel_d_point[2][3],
                        double d_pixel_d_lens[2][LENS_PARAMETERS], double d_pixel_d_port[2][PORT_PARAMETERS]) {
    if (lens->port.type != PORT_NONE)
        return project_through_port(lens, point, d_pixel_d_point, d_pixel_d_lens, d_pixel_d_port);
    double inverse_depth = 1 / point.z;
    Vec2 flat = {point.x * inverse_depth, point.y * inverse_depth};
    Distorted d = distort(lens, flat);
    for (int i = 0; d_pixel_d_point && i < 2; i++) {
        double k = lens->parameters[LENS_FX + i] * inverse_depth, *row = d_pixel_d_point[i];
        row[0] = k * d.d_point[i][0];
        row[1] = k * d.d_point[i][1];
        row[2] = -row[0] * flat.x - row[1] * flat.y;
    }
    return to_pixel(lens, &d, d_pixel_d_lens);
}

bool lens_sees(const Lens *lens, Vec3 point, Vec2 *pixel) {
    if (!(point.z > 0))
        return false;
    Vec2 flat = {point.x / point.z, point.y / point.z};
    if (lens->port.type != PORT_NONE) {
        PortAim aim = port_aim(&lens->port, point, false);
        if (!aim.reached)
            return false;
        flat = aim.in_air;
    }
    Distorted d = distort(lens, flat);
    *pixel = to_pixel(lens, &d, NULL);
    bool unfolded = d.d_point[0][0] > 0 && d.d_point[1][1] > 0 && vec2_dot(flat, d.point) >= 0;
    return unfolded && pixel->x >= -0.5 && pixel->y >= -0.5 && pixel->x <= lens->width - 0.5 &&
           pixel->y <= lens->height - 0.5;
}

/* The distortion is inverted by Newton's method. */
Ray lens_unproject(const Lens *lens, Vec2 pixel) {
    Vec2 wanted = {(pixel.x - lens->cx) / lens->fx, (pixel.y - lens->cy) / lens->fy}, flat = wanted;
    for (int iteration = 0; iteration < 20; iteration++) {
        Distorted d = distort(lens, flat);
        Vec2 residual = vec2_sub(wanted, d.point);
        double determinant = d.d_point[0][0] * d.d_point[1][1] - d.d_point[0][1] * d.d_point[1][0];
        if (!(determinant > 1e-6))
            break;
        flat.x += (d.d_point[1][1] * residual.x - d.d_point[0][1] * residual.y) / determinant;
        flat.y += (d.d_point[0][0] * residual.y - d.d_point[1][0] * residual.x) / determinant;
        if (vec2_dot(residual, residual) < 1e-12)
            break;
    }
    return lens->port.type == PORT_NONE ? (Ray){.direction = {flat.x, flat.y, 1}} : port_refract(&lens->port, flat);
}

double lens_focal(const Lens *lens) {
    if (lens->port.type == PORT_NONE)
        return lens->fx;
    const double step = 1e-3;
    Ray middle = port_refract(&lens->port, (Vec2){0, 0}), beside = port_refract(&lens->port, (Vec2){step, 0});
    return lens->fx * step / (beside.direction.x - middle.direction.x);
}
