#pragma once

namespace spoc::app {

const char* version();

}  // namespace spoc::app
