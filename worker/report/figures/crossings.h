/* How far apart two frames put one spot of the floor, which a mosaic shows as a ghost of that width. It is measured
 * along the track, and at each crossing, where two passes overlap. */
#pragma once

#include "base/sink.h"
#include "report/annotated.h"

/* One spot of the floor as each of two frames saw it, in the axes of its first camera. */
typedef struct {
    int from, to;
    Vec3 in_from, in_to;
    double pixels_a_metre; /* in the image at `from` */
    int crossing;          /* -1 along the track */
} MatchedPoint;

/* Medians in metres, and NAN where unknown. */
typedef struct {
    size_t matches;
    double before, after, after_90, after_95;
    double pixels, share; /* `after` in an image, and as a share of its width */
} Mismatch;

typedef struct {
    Bytes jpeg;   /* empty when it was not made */
    double width; /* of the floor that it shows */
} CrossingPicture;

typedef struct {
    int from, to; /* its strongest link */
    int inliers;
    size_t links;
    Mismatch mismatch;
    size_t first_tie; /* its ties are consecutive, and as many as its matches */
    CrossingPicture before, after;
} Crossing;

typedef struct {
    bool held_out; /* the ties took no part in the fit */
    ARRAY(MatchedPoint) ties;
    ARRAY(Crossing) list; /* in order of time */
    Mismatch along, across;
} Crossings;

/* False when memory ran out. The caller frees `crossings` either way. */
bool crossings_find(const AnnotatedTrajectory *track, Crossings *crossings);
void crossings_free(Crossings *crossings);

/* Writes crossings/N-before.jpg and crossings/N-after.jpg, for as many crossings as the dive's size pays for. */
bool crossings_draw(const AnnotatedTrajectory *track, Crossings *crossings, Sink *sink, Error *error);

typedef struct {
    char text[48];
} PictureName;
PictureName crossing_picture_name(size_t crossing, bool corrected);

/* report.json's `mismatch`, `crossing_count` and `crossings`, in one object. NULL when memory ran out. */
json_t *crossings_json(const AnnotatedTrajectory *track, const Crossings *crossings);

/* How far a registered link puts the floor from where the trajectory does, in metres; NAN when no range is known. */
double link_disagreement(const AnnotatedTrajectory *track, const Link *link);
