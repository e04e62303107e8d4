#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <string>

#include "spoc/base/communicator.h"

namespace spoc {

/// A fault in one of many items that are spread over the ranks. `position` orders the items in a
/// way that does not depend on the ranks, and is below 2^53.
class FaultAt : public InputError {
 public:
  FaultAt(std::int64_t item_position, const std::string& message)
      : InputError(message), position(item_position) {}

  std::int64_t position;
};

/// Collective. Runs work that throws this rank's first fault, and throws the first of all on every
/// rank. So the message is the same on any number of them.
inline void agree_on_first_fault(const Communicator& comm, const std::function<void()>& work) {
  double position = HUGE_VAL;
  std::string message;
  try {
    work();
  } catch (const FaultAt& fault) {
    position = static_cast<double>(fault.position);
    message = fault.what();
  }
  const double first = comm.min(position);
  if (first < HUGE_VAL) throw InputError(comm.first_non_empty(position == first ? message : ""));
}

}  // namespace spoc
