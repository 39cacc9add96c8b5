/* Recognising places by their look, with a vocabulary tree built on the dive's own features. */
#pragma once

#include "vision/store/feature_store.h"

typedef struct {
    int from, to;    /* images of the store; from < to */
    double score;    /* about the number of features that agree, beyond chance */
    double rotation; /* of their angles, from the first image to the second */
    int run;         /* how many of its neighbours overlap the image that has fewer such */
} PlaceCandidate;

typedef ARRAY(PlaceCandidate) PlaceCandidates;

/* For each image, up to `most` others that look like it, leaving out the run of its neighbours along the track that
 * still overlap it. Each pair comes once, best first. The cost grows as n log n. */
bool places_recognise(const FeatureStore *store, int most, PlaceCandidates *found, Error *error);
