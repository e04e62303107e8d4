#include "spoc/program/command/stop_request.h"

#include <csignal>
#include <initializer_list>

namespace spoc {
namespace {

volatile std::sig_atomic_t was_signalled = 0;

}  // namespace

void listen_for_stop_signals() {
  for (const int number : {SIGTERM, SIGINT, SIGUSR1}) {
    struct sigaction action {};
    action.sa_handler = [](int) { was_signalled = 1; };
    action.sa_flags = static_cast<int>(SA_RESTART | (number == SIGINT ? SA_RESETHAND : 0));
    sigaction(number, &action, nullptr);
  }
  // A file size limit then shows as a failed write, and a closed pipe costs only the screen text.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
}

bool stop_was_signalled() { return was_signalled != 0; }

}  // namespace spoc
