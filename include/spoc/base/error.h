#pragma once

#include <stdexcept>

namespace spoc {

/// Thrown by every rank at the same point, so the program can end in good order.
class CollectiveError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The user's input is at fault: exit status 2.
class InputError : public CollectiveError {
 public:
  using CollectiveError::CollectiveError;
};

/// A solver broke down or a file could not be written: exit status 1.
class RunError : public CollectiveError {
 public:
  using CollectiveError::CollectiveError;
};

}  // namespace spoc
