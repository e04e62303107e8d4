#include "spoc/tasks/plan/version.h"

namespace spoc {

const char* version() { return SPOC_VERSION; }

}  // namespace spoc
