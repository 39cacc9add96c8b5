#include "estimation/solver/schur.h"

#include <string.h>

/* An axis is unseen when the others explain all but this share of its information. */
static const double UNSEEN = 1e-12;

/* T, for V with its diagonal raised by the share `damping`: Gram-Schmidt on the three axes, with V as the inner product
 * and the best seen axis first. A direction that V does not see gets a zero row, which makes T' T a generalised
 * inverse: unlike a ridge, that adds no knowledge of where the point is. */
static Mat3 point_inverse_root(Mat3 information, double damping) {
    Mat3 root = {0};
    Vec3 axes[POINT_SIZE] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    double left[POINT_SIZE];
    for (int i = 0; i < POINT_SIZE; i++)
        left[i] = information.m[i][i] *= 1 + damping;
    for (int row = 0; row < POINT_SIZE; row++) {
        int best = -1;
        for (int i = 0; i < POINT_SIZE; i++)
            if (left[i] > UNSEEN * information.m[i][i] && (best < 0 || left[i] > left[best]))
                best = i;
        if (best < 0)
            break;
        Vec3 unit = vec3_scale(axes[best], 1 / sqrt(left[best]));
        vec3_store(unit, root.m[row]);
        left[best] = 0;
        for (int i = 0; i < POINT_SIZE; i++) {
            double along = vec3_dot(mat3_row(information, i), unit);
            axes[i] = vec3_add_scaled(axes[i], unit, -along);
            left[i] -= along * along;
        }
    }
    return root;
}

static Coupling *coupling_of(Elimination *elimination, const Panel *panel) {
    for (size_t i = 0; i < elimination->couplings.count; i++)
        if (elimination->couplings.items[i].variable == panel->variable)
            return &elimination->couplings.items[i];
    if (!array_reserve(&elimination->couplings, elimination->couplings.count + 1))
        return NULL;
    Coupling *coupling = &elimination->couplings.items[elimination->couplings.count++];
    coupling->variable = panel->variable;
    coupling->width = panel->width;
    memset(coupling->values, 0, sizeof(double) * POINT_SIZE * padded(panel->width));
    return coupling;
}

bool elimination_add(Elimination *elimination, const LinearisedRows *measurement, AddProduct add_product) {
    add_product(elimination->information, &measurement->point, &measurement->point, measurement->rows, 1);
    for (int k = 0; k < measurement->count; k++) {
        Coupling *coupling = coupling_of(elimination, &measurement->panels[k]);
        if (!coupling)
            return false;
        add_product(coupling->values, &measurement->point, &measurement->panels[k], measurement->rows, 1);
    }
    return true;
}

bool elimination_reduce(Elimination *elimination, double damping) {
    size_t count = elimination->couplings.count;
    Mat3 root = elimination->root = point_inverse_root(mat3_load(elimination->information, LANES), damping);
    memset(elimination->information, 0, sizeof elimination->information);
    elimination->couplings.count = elimination->panels.count = 0;
    if (!array_reserve(&elimination->panels, count))
        return false;
    for (size_t i = 0; i < count; i++) {
        Coupling *coupling = &elimination->couplings.items[i];
        int stride = padded(coupling->width);
        double *x = coupling->values, *y = x + stride, *z = y + stride;
        for (int j = 0; j < coupling->width; j++) {
            Vec3 column = mat3_apply(root, (Vec3){x[j], y[j], z[j]});
            x[j] = column.x;
            y[j] = column.y;
            z[j] = column.z;
        }
        elimination->panels.items[i] = (Panel){coupling->values, coupling->variable, coupling->width, stride};
    }
    elimination->panels.count = count;
    return true;
}

void elimination_free(Elimination *elimination) {
    array_free(&elimination->couplings);
    array_free(&elimination->panels);
}

bool substitutions_add(Substitutions *all, const Elimination *elimination) {
    const Panel *panels = elimination->panels.items;
    size_t count = elimination->panels.count;
    if (!array_reserve(&all->variables, all->variables.count + 1 + count) ||
        !array_reserve(&all->values, all->values.count + POINT_SIZE * (POINT_SIZE + count * MAX_BLOCK_SIZE)))
        return false;
    all->variables.items[all->variables.count++] = (int)count;
    float *out = all->values.items + all->values.count;
    for (int k = 0; k < POINT_SIZE * POINT_SIZE; k++)
        *out++ = (float)elimination->root.m[k / POINT_SIZE][k % POINT_SIZE];
    for (const Panel *panel = panels; panel < panels + count; panel++) {
        all->variables.items[all->variables.count++] = panel->variable;
        for (int j = 0; j < panel->width; j++)
            for (int i = 0; i < POINT_SIZE; i++)
                *out++ = (float)panel->values[i * panel->stride + j];
    }
    all->values.count = (size_t)(out - all->values.items);
    return true;
}

/* The next `count` columns times x. */
static Vec3 take_product(SubstitutionCursor *cursor, const double *x, int count) {
    Vec3 sum = {0};
    for (int j = 0; j < count; j++, cursor->values += POINT_SIZE)
        sum = vec3_add_scaled(sum, (Vec3){cursor->values[0], cursor->values[1], cursor->values[2]}, x[j]);
    return sum;
}

Vec3 substitution_next(SubstitutionCursor *cursor, const int *starts, const double *step) {
    SubstitutionCursor root = *cursor;
    cursor->values += (ptrdiff_t)POINT_SIZE * POINT_SIZE;
    Vec3 sum = {0};
    for (int count = *cursor->variables++; count > 0; count--) {
        int v = *cursor->variables++;
        sum = vec3_add(sum, v == RESIDUAL ? take_product(cursor, (double[]){1}, 1)
                                          : take_product(cursor, &step[starts[v]], starts[v + 1] - starts[v]));
    }
    return take_product(&root, (double[]){-sum.x, -sum.y, -sum.z}, POINT_SIZE);
}

void substitutions_free(Substitutions *all) {
    array_free(&all->variables);
    array_free(&all->values);
}
