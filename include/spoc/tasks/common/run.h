#pragma once

#include "spoc/base/log.h"
#include "spoc/output/files/run_record.h"
#include "spoc/physics/findings/solved_problem.h"
#include "spoc/tasks/common/model.h"

namespace spoc {

struct Answer {
  Result result;
  RunRecord record;
  /// What the kind of problem adds to state, control, adjoint and desired state; by node or by
  /// cell.
  std::vector<std::pair<std::string, Vector>> fields;
  /// The one of those that Exact solution/Control describes; empty for the control itself.
  std::string unknown_field;
  /// The problem as matrices, if the kind has that form. The model must still live.
  std::function<ProgramEntries()> exported;
  Courses courses;
  /// Small files of the result: names and contents.
  std::vector<std::pair<std::string, std::string>> files;
  Remarks remarks;

  /// Null if there is none of this name.
  const Vector* field(const std::string& name) const;
};

/// Collective. Times a kind's main solve, and makes the result and record of it.
Answer answer_of(const MeshRequest& request, const std::function<Result()>& solve);

/// Collective. B u in all rows; for a control of boundary values, M u.
Vector drive_of(const Problem& problem, const Iterate& x);

/// Collective. Adds the state's range and the misfits; with a `drive`, also the control's total and
/// the balance. `n_fitted` is the number of values that were fitted to the sensors, if that is
/// known.
void add_findings(const MeshRequest& request, const Vector& drive, Answer& answer,
                  int n_fitted = 0);

/// Collective. For a distributed control: the findings with its patches, the active set, and the
/// state multiplier if there is one.
void add_control_results(const MeshRequest& request, Answer& answer);

/// An InputError if sensors are all there is to follow, and every reading is missed.
void require_readings(const Communicator& comm, Settings& settings);

/// Collective. Solves a built model, with a row in the log for each iteration. The record's
/// history, seconds and memory are left to the caller.
Answer solve_model(const Settings& settings, const Model& model, Log& log,
                   const Observer& observer = {}, std::optional<WarmStart> start = std::nullopt);

}  // namespace spoc
