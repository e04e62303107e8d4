#pragma once

#include "spoc/output/files/run_record.h"
#include "spoc/output/files/vtu_writer.h"
#include "spoc/output/report/chart.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {

/// The pictures of one solution.
struct Gallery {
  /// What the page's scripts draw, in 2D and 3D.
  std::string scene;
  bool is_solid = false;
  /// The fields of a 1D problem, and the courses in time.
  std::vector<Chart> charts;

  /// Collective. `fields` are those that the task has added.
  static Gallery of(const SolvedProblem& solved, const Findings& findings, const Courses& courses,
                    const std::vector<NamedField>& fields);
};

/// A page that needs no network and no other file.
std::string format_report(const std::string& title, const StudyResult& outcome,
                          const Gallery& gallery, const std::string& parameters);

}  // namespace spoc
