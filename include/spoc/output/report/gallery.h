#pragma once

#include "spoc/output/files/vtu_writer.h"
#include "spoc/output/report/chart.h"
#include "spoc/output/text/text_table.h"
#include "spoc/output/text/vocabulary.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {

/// What the report shows of one solution, beyond its record.
struct Gallery {
  /// What the page's scripts draw, in 2D and 3D.
  std::string scene;
  bool is_solid = false;
  /// The fields of a 1D problem, and the courses in time.
  std::vector<Chart> charts;
  std::vector<TextTable> tables;

  /// Collective. `fields` are those that the task has added.
  static Gallery of(const SolvedProblem& solved, const Findings& findings, const Courses& courses,
                    const std::vector<NamedField>& fields, const Vocabulary& words);
};

}  // namespace spoc
