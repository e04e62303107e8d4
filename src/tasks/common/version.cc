#include "spoc/tasks/common/version.h"

namespace spoc {

const char* version() { return SPOC_VERSION; }

}  // namespace spoc
