/* Side-scan sonar. A ping says nothing of the vehicle by itself; its landmarks are in factors/sidescan.h. */
#include "factors/sensors/model.h"

const SensorModel SIDESCAN_MODEL = {
    .noun = "the side-scan sonar",
    .traits = {"side-scan sonar", "recorded no pings", false, 0.5, "its mount"},
};
