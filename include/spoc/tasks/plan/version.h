#pragma once

namespace spoc {

const char* version();

}  // namespace spoc
