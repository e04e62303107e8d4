#pragma once

#include "spoc/output/files/record_json.h"

namespace spoc {

// The parts of summary.json that a fit, a choice of sensors and a reduction add.
void add_measurement_json(const Findings& findings, Json& json);
void read_measurement_json(const Json& json, Findings& findings);

}  // namespace spoc
