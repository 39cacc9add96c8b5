/* The five-point solver, by Nister's elimination (2004).
 *
 * Five constraints a' E b = 0 leave a null space of four matrices: E = x X + y Y + z Z + W. An essential matrix obeys
 *
 *     det E = 0,    2 E E' E - trace(E E') E = 0
 *
 * which are ten cubics in x, y and z. Gauss-Jordan elimination, and three differences of its rows, leave
 * B(z) (x, y, 1)' = 0, where B is 3 x 3 and holds polynomials in z. Each real root of det B, which has degree ten, is
 * one solution. */
#include "base/random.h"
#include "geometry/essential.h"
#include "geometry/polynomial.h"

enum { CUBICS = 10, MONOMIALS = 20 };

/* A monomial is coded as the sum of its factors' codes. The first ten are those that are eliminated. */
enum { X = 16, Y = 4, Z = 1 };
static const int FACTORS[4] = {X, Y, Z, 0};
static const int COLUMN_OF[3 * X + 1] = {[3 * X] = 0,      [3 * Y] = 1, [2 * X + Y] = 2, [X + 2 * Y] = 3,
                                         [2 * X + Z] = 4,  [2 * X] = 5, [2 * Y + Z] = 6, [2 * Y] = 7,
                                         [X + Y + Z] = 8,  [X + Y] = 9, [X] = 10,        [X + Z] = 11,
                                         [X + 2 * Z] = 12, [Y] = 13,    [Y + Z] = 14,    [Y + 2 * Z] = 15,
                                         [0] = 16,         [Z] = 17,    [2 * Z] = 18,    [3 * Z] = 19};

static double inner_product(Mat3 a, Mat3 b) {
    double sum = 0;
    for (int row = 0; row < 3; row++)
        sum += vec3_dot(mat3_row(a, row), mat3_row(b, row));
    return sum;
}

/* Gram-Schmidt on the five constraints and then on four arbitrary matrices, which become the null space. They are
 * arbitrary so that no common motion has W's coefficient at zero, where it would not be found. */
static bool null_space(const Vec3 *a, const Vec3 *b, Mat3 basis[9]) {
    Random random = random_seeded(1, 0);
    for (int i = 0; i < 9; i++) {
        Mat3 next = i < ESSENTIAL_SAMPLE ? mat3_outer(a[i], b[i]) : (Mat3){0};
        for (int k = 0; i >= ESSENTIAL_SAMPLE && k < 9; k++)
            next.m[k / 3][k % 3] = random_between(&random, -1, 1);
        for (int k = 0; k < 2 * i; k++) /* twice, against rounding */
            next = mat3_add_scaled(next, basis[k % i], -inner_product(next, basis[k % i]));
        double length = sqrt(inner_product(next, next));
        if (!(length > 1e-12))
            return false;
        basis[i] = mat3_scale(next, 1 / length);
    }
    return true;
}

/* Both constraints are products of three copies of E, so each triple of basis matrices adds to one monomial. */
static void expand_cubics(const Mat3 e[4], double cubics[CUBICS][MONOMIALS]) {
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++) {
            Mat3 left = mat3_add_scaled(mat3_diagonal(-inner_product(e[i], e[j])),
                                        mat3_multiply(e[i], mat3_transpose(e[j])), 2);
            Vec3 minors = vec3_cross(mat3_row(e[i], 0), mat3_row(e[j], 1));
            for (int k = 0; k < 4; k++) {
                int column = COLUMN_OF[FACTORS[i] + FACTORS[j] + FACTORS[k]];
                Mat3 term = mat3_multiply(left, e[k]);
                for (int row = 0; row < 9; row++)
                    cubics[row][column] += term.m[row / 3][row % 3];
                cubics[9][column] += vec3_dot(minors, mat3_row(e[k], 2));
            }
        }
}

static bool eliminate(double m[CUBICS][MONOMIALS]) {
    for (int i = 0; i < CUBICS; i++) {
        int best = i;
        for (int row = i + 1; row < CUBICS; row++)
            best = fabs(m[row][i]) > fabs(m[best][i]) ? row : best;
        double pivot = m[best][i];
        if (!(fabs(pivot) > 0))
            return false;
        for (int k = i; k < MONOMIALS; k++) {
            double value = m[best][k] / pivot;
            m[best][k] = m[i][k];
            m[i][k] = value;
        }
        for (int row = 0; row < CUBICS; row++) {
            double factor = row == i ? 0 : m[row][i];
            for (int k = i; k < MONOMIALS; k++)
                m[row][k] -= factor * m[i][k];
        }
    }
    return true;
}

/* The row that leads with x^2 z, less z times the row that leads with x^2; and likewise for y^2 and x y. */
static void hide_z(double m[CUBICS][MONOMIALS], Polynomial b[3][3]) {
    for (int row = 0; row < 3; row++)
        for (int column = 0; column < 3; column++)
            for (int power = 0; power < (column < 2 ? 3 : 4); power++) {
                b[row][column].c[power] += m[4 + 2 * row][CUBICS + 3 * column + power];
                b[row][column].c[power + 1] -= m[5 + 2 * row][CUBICS + 3 * column + power];
            }
}

static Polynomial determinant_of(Polynomial b[3][3]) {
    Polynomial sum = {0};
    for (int i = 0; i < 3; i++) {
        int j = (i + 1) % 3, k = (i + 2) % 3;
        Polynomial minor =
            polynomial_add_scaled(polynomial_multiply(b[1][j], b[2][k]), polynomial_multiply(b[1][k], b[2][j]), -1);
        sum = polynomial_add_scaled(sum, polynomial_multiply(b[0][i], minor), 1);
    }
    return sum;
}

/* Of B(z): the longest cross product of two of its rows. */
static Vec3 null_vector(Polynomial b[3][3], double z) {
    Vec3 rows[3], best = {0};
    for (int i = 0; i < 3; i++)
        rows[i] = (Vec3){polynomial_at(&b[i][0], z), polynomial_at(&b[i][1], z), polynomial_at(&b[i][2], z)};
    for (int i = 0; i < 3; i++) {
        Vec3 normal = vec3_cross(rows[i], rows[(i + 1) % 3]);
        best = vec3_dot(normal, normal) > vec3_dot(best, best) ? normal : best;
    }
    return best;
}

int essential_five_point(const Vec3 a[ESSENTIAL_SAMPLE], const Vec3 b[ESSENTIAL_SAMPLE],
                         Mat3 solutions[ESSENTIAL_MAX_SOLUTIONS]) {
    Mat3 basis[9], *e = basis + ESSENTIAL_SAMPLE;
    double cubics[CUBICS][MONOMIALS] = {0}, roots[POLYNOMIAL_MAX_DEGREE];
    if (!null_space(a, b, basis))
        return 0;
    expand_cubics(e, cubics);
    if (!eliminate(cubics))
        return 0;
    Polynomial hidden[3][3] = {0};
    hide_z(cubics, hidden);
    Polynomial determinant = determinant_of(hidden);
    int count = 0, root_count = polynomial_roots(&determinant, roots);
    for (int i = 0; i < root_count; i++) {
        Vec3 v = null_vector(hidden, roots[i]);
        Mat3 sum = mat3_scale(mat3_add_scaled(e[3], e[2], roots[i]), v.z);
        sum = mat3_add_scaled(mat3_add_scaled(sum, e[0], v.x), e[1], v.y);
        double squared = inner_product(sum, sum);
        if (isnormal(squared))
            solutions[count++] = mat3_scale(sum, sqrt(2 / squared));
    }
    return count;
}
