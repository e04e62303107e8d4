#pragma once

#include "spoc/base/log.h"
#include "spoc/output/files/run_record.h"
#include "spoc/physics/findings/solved_problem.h"
#include "spoc/tasks/common/requests.h"

namespace spoc {

struct Answer {
  Result result;
  RunRecord record;
  /// What the task adds to state, control, adjoint and desired state; by node or by
  /// cell.
  std::vector<std::pair<std::string, Vector>> fields;
  /// The one of those that Exact solution/Control describes; empty for the control itself.
  std::string unknown_field;
  /// The problem as matrices, if the task has that form. The model must still live.
  std::function<ProgramEntries()> exported;
  Courses courses;
  /// Small files of the result: names and contents.
  std::vector<std::pair<std::string, std::string>> files;
  Remarks remarks;

  /// Null if there is none of this name.
  const Vector* field(const std::string& name) const;
};

/// Collective. Times a task's main solve, and makes the result and record of it.
Answer answer_of(const MeshRequest& request, const std::function<Result()>& solve);

/// Puts what is said of the state into the answer, with the file of the sensors' readings.
void add_description(const Settings& settings, Description description, Answer& answer);

/// Collective. For a task that uses the forward model: its result, and what is said of that. The
/// adjoint is solved for only if someone will see it.
void add_driven_state(const MeshRequest& request, const ForwardModel& model, DrivenState driven,
                      int n_fitted, Answer& answer);

/// The answer's solution on the model's finest mesh.
SolvedProblem solved_problem(const MeshRequest& request, const Answer& answer, const Vector& drive);

}  // namespace spoc
