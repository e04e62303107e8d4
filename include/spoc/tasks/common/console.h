#pragma once

#include "spoc/base/log.h"
#include "spoc/base/timer.h"
#include "spoc/output/files/run_record.h"
#include "spoc/tasks/common/discretization.h"

namespace spoc {

void print_step(Log& log, std::size_t index, const Assignments& assignments);
void print_sizes(Log& log, const Settings& settings, const Discretization& discretization);
void print_remarks(Log& log, const Remarks& remarks);
void print_search_header(Log& log);
void print_search_row(Log& log, const HistoryRow& row);
void print_iteration_header(Log& log);
void print_iteration(Log& log, const HistoryRow& row);
void print_result(Log& log, const RunRecord& record, const Vocabulary& words);
/// Unless `is_shown`, the table goes to log.txt alone.
void print_timers(Log& log, const TimerNode& root, const RunRecord& record, bool is_shown);

}  // namespace spoc
