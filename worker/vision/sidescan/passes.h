/* Landmarks that a side-scan sonar saw on two different passes. */
#pragma once

#include "vision/sidescan/swath.h"

typedef struct {
    double time;
    Vec2 offset;  /* from the vehicle, in metres ahead and to starboard, on the level */
    double sigma; /* of each */
} SonarObservation;

/* The earlier observation comes first. None belongs to two matches. */
typedef struct {
    SonarObservation observations[2];
} SonarMatch;

typedef ARRAY(SonarMatch) SonarMatches;

/* The beams may come from dead reckoning: headings must be good to a few degrees, but places may have drifted by twice
 * the sonar's range from one pass to the next. A few matches may be wrong by up to a fortieth of the range. */
bool passes_match(const Sonar *sonar, const Beam *beams, SonarMatches *matches, Error *error);
