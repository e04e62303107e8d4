#pragma once

#include <functional>
#include <string>

#include "spoc/base/communicator.h"
#include "spoc/base/error.h"
#include "spoc/base/log.h"
#include "spoc/base/timer.h"

namespace spoc {

/// Ends a run that was told to stop before it had anything to keep.
class Interrupted : public CollectiveError {
 public:
  using CollectiveError::CollectiveError;
};

/// While one lives, long loops show their progress and end early after a request to stop. The
/// present outer iteration first gets a moment to finish, as it then gives a better checkpoint.
class Watchdog {
 public:
  /// `is_asked_to_stop` is local to this rank.
  Watchdog(const Communicator& comm, Log& log, std::function<bool()> is_asked_to_stop);
  /// For a group of the ranks. It takes the place of the other while it lives.
  Watchdog(const Watchdog& of_all, const Communicator& group, Log& log)
      : Watchdog(group, log, of_all.is_asked_to_stop_) {}
  ~Watchdog();
  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;

  /// Collective. Whether any rank has been asked to stop.
  bool has_stop_request();

  /// Collective. Called by each step of a long loop; returns true if the loop must end now.
  static bool interrupts(const char* activity, int step);
  /// Collective. The same for work that has no partial result: it throws Interrupted.
  static void check(const char* activity, int step);
  /// Whether this rank has been asked to stop, for work that it does alone.
  static bool is_asked_here();
  /// Whether loops are being ended early. It is the same on all ranks, and stays true.
  static bool has_interrupted();

 private:
  Communicator comm_;
  Log& log_;
  std::function<bool()> is_asked_to_stop_;
  Watchdog* replaced_;
  Stopwatch since_request_;
  bool has_request_ = false;
  bool has_interrupted_ = false;
};

}  // namespace spoc
