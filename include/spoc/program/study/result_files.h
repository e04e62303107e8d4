#pragma once

#include "spoc/base/log.h"
#include "spoc/output/files/run_record.h"
#include "spoc/output/report/gallery.h"
#include "spoc/program/study/run_context.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

/// Collective. Fills the record's seconds from the timers, and its memory, and logs the timers.
void measure_costs(const RunContext& context, double total_seconds, RunRecord& record);

/// Collective. An InputError if a file that the run is going to write must not be replaced.
void check_result_names(const Settings& settings, const OutputDirectory& directory);

/// Collective. Stages all files but the fields, and publishes them with those; summary.json comes
/// last. With `is_last` the log gets its closing lines first.
void write_result_files(const RunContext& context, OutputDirectory& directory,
                        const StudyResult& outcome, const Gallery& gallery, bool is_last);

}  // namespace spoc
