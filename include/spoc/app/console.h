#pragma once

#include "spoc/app/model.h"
#include "spoc/base/log.h"
#include "spoc/base/timer.h"
#include "spoc/io/run_record.h"

namespace spoc::app {

void print_step(Log& log, std::size_t index, const io::Assignments& assignments);
void print_sizes(Log& log, const Settings& settings, const Model& model, bool with_notes);
void print_iteration_header(Log& log);
void print_iteration(Log& log, const io::HistoryRow& row);
void print_result(Log& log, const io::RunRecord& record);
void print_timers(Log& log, const TimerNode& root, const io::RunRecord& record);

}  // namespace spoc::app
