#pragma once

#include "spoc/physics/structure/elastic_body.h"

namespace spoc {

/// Collective. The forces of pressure and gravity at these times, as steps: one if they do not
/// change, and none if there are none. Forces that a free part cannot balance are an InputError.
Vector mechanical_forces(const StructureSettings& settings, const Groups& boundaries,
                         const ElasticBody& body, std::vector<double> times);

}  // namespace spoc
