#pragma once

#include "spoc/base/log.h"
#include "spoc/output/files/run_record.h"
#include "spoc/output/report/chart.h"
#include "spoc/physics/findings/solved_problem.h"
#include "spoc/tasks/common/requests.h"

namespace spoc {

/// What a task hands back for one solve: the solution, and all that is printed and written of it.
struct TaskResult {
  /// Null, or what the solution belongs to in place of the request's: a fit changes constants.
  std::shared_ptr<const Settings> settings;
  std::shared_ptr<const Discretization> discretization;

  SolverResult result;
  RunRecord record;
  /// What the task adds to state, control, adjoint and desired state; by node or by cell. Those
  /// with one name are the components of one field.
  std::vector<std::pair<std::string, Vector>> fields;
  /// The one of those that Exact solution/Control describes; empty for the control itself.
  std::string unknown_field;
  /// The problem as matrices, if the task has that form. The discretization must still live.
  std::function<ProgramEntries()> exported;
  Courses courses;
  /// For the report, beside those that all tasks have
  std::vector<Chart> charts;
  /// Small files of the result: names and contents.
  std::vector<std::pair<std::string, std::string>> files;
  Remarks remarks;
  /// For a task that has cases: the one that the solution and the courses belong to
  std::optional<OperatingCase> shown_case;

  /// Null if there is none of this name.
  const Vector* field(const std::string& name) const;
};

/// Collective. Times a task's main solve, and makes the result and record of it.
TaskResult answer_of(const MeshRequest& request, const std::function<SolverResult()>& solve);

/// Puts what is said of the state into the answer, with the file of the sensors' readings.
void add_description(const Settings& settings, Description description, TaskResult& answer);

/// The answer's solution on the finest mesh.
SolvedProblem solved_problem(const Settings& given, const Discretization& of_request,
                             const TaskResult& answer, const Vector& drive);

}  // namespace spoc
