#include "cli/method_list.h"

#include <string.h>

#define METHOD_LIST(METHOD)                                                                                            \
    METHOD(SMOOTHER)                                                                                                   \
    METHOD(DEAD_RECKONING)                                                                                             \
    METHOD(VAN)                                                                                                        \
    METHOD(SONAR_EKF)                                                                                                  \
    METHOD(ASKF)                                                                                                       \
    METHOD(STEREO_VO)                                                                                                  \
    METHOD(BI_OBJECTIVE)                                                                                               \
    METHOD(SUBMAP_EKF)                                                                                                 \
    METHOD(SUBMAP_UKF)                                                                                                 \
    METHOD(ADAPTIVE_PF)

#define METHOD_DECLARATION(name) extern const Method name;
METHOD_LIST(METHOD_DECLARATION)

#define METHOD_ADDRESS(name) &(name),
const Method *const METHODS[] = {METHOD_LIST(METHOD_ADDRESS)};

const size_t METHOD_COUNT = COUNT_OF(METHODS);

const Method *method_named(const char *name) {
    for (size_t i = 0; i < METHOD_COUNT; i++)
        if (strcmp(METHODS[i]->name, name) == 0)
            return METHODS[i];
    return NULL;
}
