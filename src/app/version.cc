#include "spoc/app/version.h"

namespace spoc::app {

const char* version() { return SPOC_VERSION; }

}  // namespace spoc::app
