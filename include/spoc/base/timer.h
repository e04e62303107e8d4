#pragma once

#include <chrono>
#include <string>
#include <vector>

namespace spoc {

/// Wall time of a part of the program and of the parts inside it.
struct TimerNode {
  std::string name;
  double seconds = 0;
  long calls = 0;
  std::vector<TimerNode> children;
  /// For the root's children: the most memory that the process had held when it last ended
  double peak_bytes = 0;

  /// The time of the child called `child`; 0 if it never ran.
  double seconds_of(const std::string& child) const;
};

/// The root of this process's timers. Reset it only while no `ScopedTimer` lives.
TimerNode& timers();

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Adds its lifetime to the node `name` below the innermost living timer.
class ScopedTimer {
 public:
  explicit ScopedTimer(const char* name);
  ~ScopedTimer();
  ScopedTimer(const ScopedTimer&) = delete;
  ScopedTimer& operator=(const ScopedTimer&) = delete;

 private:
  TimerNode* parent_;
  Stopwatch watch_;
};

}  // namespace spoc
