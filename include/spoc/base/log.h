#pragma once

#include <cstdio>
#include <string>

#include <functional>
#include "spoc/base/timer.h"

namespace spoc {

/// The text of a run: shown at once if `echo` is set, told to a listener, and kept for log.txt.
class Log {
 public:
  using Listener = std::function<void(const std::string&)>;

  explicit Log(bool echo = false, Listener listener = {})
      : echo_(echo), listener_(std::move(listener)) {}

  void line(const std::string& text = "") {
    keep(text);
    show(text);
  }
  /// For the screen and the listener alone.
  void show(const std::string& text) {
    since_last_line_ = Stopwatch();
    if (listener_) listener_(text);
    if (!echo_) return;
    std::puts(text.c_str());
    std::fflush(stdout);
  }
  /// For log.txt alone.
  void keep(const std::string& text) { text_ += text + '\n'; }

  double seconds_of_silence() const { return since_last_line_.seconds(); }
  const std::string& text() const { return text_; }

 private:
  bool echo_;
  Listener listener_;
  std::string text_;
  Stopwatch since_last_line_;
};

}  // namespace spoc
