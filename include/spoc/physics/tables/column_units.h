#pragma once

#include "spoc/base/remarks.h"
#include "spoc/physics/tables/table_layout.h"

namespace spoc {

/// spoc converts no units, so it says where those of the columns in use suggest that it should.
void remark_on_units(const std::vector<Heading>& used, const std::string& file, Remarks& remarks);

}  // namespace spoc
