/* What a side-scan sonar tells navigation: landmarks that it saw twice. */
#pragma once

#include "vision/sidescan/passes.h"

/* The vehicle at each ping, by dead reckoning. The caller frees it; NULL without memory. */
Pose *sidescan_reckon(const Sonar *sonar);

/* Replaces `matches`, of which there are none for a dive with no such sonar. Headings come from dead reckoning. */
bool sidescan_find_matches(const Dive *dive, SonarMatches *matches, Error *error);
