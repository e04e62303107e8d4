#pragma once

#include <string>
#include <vector>

#include "spoc/base/config/units.h"
#include "spoc/base/remarks.h"
#include "spoc/physics/tables/table.h"

namespace spoc {

/// Brings each column whose heading has a unit to the model's, if that has one of the kind.
void convert_columns(const Units& units, Table& table);

/// Says which of the columns in use were converted, and warns of those that should have been.
void remark_on_units(const std::vector<Heading>& used, const std::string& file, Remarks& remarks);

}  // namespace spoc
