#pragma once

namespace spoc {

/// From now on SIGTERM, SIGINT and SIGUSR1 ask the run to stop in good order. A second SIGINT ends
/// the process at once.
void listen_for_stop_signals();

/// Whether this rank has had such a signal.
bool stop_was_signalled();

}  // namespace spoc
