/* One sensor under examination: the parts that sensors.c puts together. */
#pragma once

#include "factors/models.h"
#include "report/diagnosis/diagnosis.h"
#include "report/words.h"

typedef struct {
    const Figures *figures;
    const SensorFigures *own;
    const SensorTraits *traits;
    const char *file;
    Findings *findings;
} Examination;

/* Spikes, wild fixes and runs of refused readings. */
void find_refusals(const Examination *exam);
