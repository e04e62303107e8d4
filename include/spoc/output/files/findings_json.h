#pragma once

#include "spoc/output/files/record_json.h"
#include "spoc/physics/findings/findings.h"

namespace spoc {

/// The fields that the findings add to a record.
Json to_json(const Findings& findings);
Findings findings_from_json(const Json& json);

}  // namespace spoc
