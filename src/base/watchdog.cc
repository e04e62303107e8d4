#include "spoc/base/watchdog.h"

#include <fmt/format.h>
#include <utility>

namespace spoc {
namespace {

constexpr double grace_seconds = 1.5;
constexpr double longest_silence_seconds = 4;

Watchdog* active_watchdog = nullptr;

}  // namespace

Watchdog::Watchdog(const Communicator& comm, Log& log, std::function<bool()> is_asked_to_stop)
    : comm_(comm),
      log_(log),
      is_asked_to_stop_(std::move(is_asked_to_stop)),
      replaced_(std::exchange(active_watchdog, this)) {}

Watchdog::~Watchdog() { active_watchdog = replaced_; }

bool Watchdog::has_stop_request() {
  if (!has_request_ && comm_.any(is_asked_to_stop_())) {
    has_request_ = true;
    since_request_ = Stopwatch();
  }
  return has_request_;
}

bool Watchdog::interrupts(const char* activity, int step) {
  if (active_watchdog == nullptr) return false;
  Watchdog& self = *active_watchdog;
  if (self.log_.seconds_of_silence() >= longest_silence_seconds)
    self.log_.line(fmt::format("{:>11} working: {} {}", "...", activity, step));
  if (!self.has_interrupted_ && self.has_stop_request())
    self.has_interrupted_ = self.comm_.any(self.since_request_.seconds() >= grace_seconds);
  return self.has_interrupted_;
}

void Watchdog::check(const char* activity, int step) {
  if (interrupts(activity, step))
    throw Interrupted(fmt::format("stopped before the solve began, at {} {}", activity, step));
}

bool Watchdog::is_asked_here() {
  return active_watchdog != nullptr &&
         (active_watchdog->has_request_ || active_watchdog->is_asked_to_stop_());
}

bool Watchdog::has_interrupted() {
  return active_watchdog != nullptr && active_watchdog->has_interrupted_;
}

}  // namespace spoc
