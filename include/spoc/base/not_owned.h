#pragma once

#include <memory>

namespace spoc {

/// A shared pointer to an object that outlives it, for a place that may also own one.
template <class Object>
std::shared_ptr<const Object> not_owned(const Object& object) {
  return {std::shared_ptr<const Object>(), &object};
}

}  // namespace spoc
