#pragma once

#include "spoc/app/settings.h"
#include "spoc/base/log.h"
#include "spoc/io/report.h"

namespace spoc::app {

/// Collective. Fills the record's seconds from the timers, and its memory.
void measure_costs(const Communicator& comm, double total_seconds, io::RunRecord& record);

/// Collective. Writes all files but the fields, summary.json last. With `is_last` the log gets its
/// closing lines first.
void write_result_files(const io::OutputDirectory& directory, const Settings& settings,
                        const std::string& title, const io::Outcome& outcome,
                        const io::Gallery& gallery, bool is_last, Log& log);

}  // namespace spoc::app
