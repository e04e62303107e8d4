#pragma once

#include "spoc/output/files/record_json.h"
#include "spoc/output/files/vtu_writer.h"
#include "spoc/output/text/vocabulary.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {

/// A solution in 2D or 3D, and the steps at which it is drawn.
struct SceneSubject {
  const SolvedProblem& solved;
  const Findings& findings;
  const Courses& courses;
  const Vocabulary& words;
  const std::vector<int>& steps;
};

/// Collective. On rank 0, the JSON from which the report's scripts draw: a mesh of bounded size,
/// the fields as two bytes per point, and the marks.
std::string make_scene(const SceneSubject& subject, const std::vector<NamedField>& fields);

/// Collective. Adds the sensors, and the actuators or the centres of the patches.
void add_marks(const SceneSubject& subject, Json& scene);

}  // namespace spoc
