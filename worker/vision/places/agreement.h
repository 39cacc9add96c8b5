/* Whether features that look alike are also laid out alike. */
#pragma once

/* What is needed of a keypoint. */
typedef struct {
    float x, y, size, angle;
} KeypointFrame;

typedef struct {
    KeypointFrame from, to;
} PlaceVote;

enum { MOST_VOTES = 512 };

typedef struct {
    double score;    /* how many votes share one rotation, scale and translation, less those that would by chance */
    double rotation; /* that rotation */
} VoteAgreement;

/* The pictures are `extent` pixels from corner to corner. */
VoteAgreement votes_agreeing(const PlaceVote *votes, int count, double extent);
