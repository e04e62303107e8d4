#pragma once

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "spoc/base/text.h"
#include "spoc/tasks/solve_task.h"

namespace spoc::test {

/// Lines of the form "Subsection/Key=value".
using Keys = std::vector<std::string>;
Keys operator+(Keys first, const Keys& second);

/// A problem, ready to solve. `file` is relative to the source tree.
class Built {
 public:
  explicit Built(const Keys& keys, const std::string& file = "",
                 const Communicator& comm = Communicator());

  /// Refines a third of the cells, again and again; the choice does not depend on the ranks.
  void adapt_at_random(int rounds, unsigned seed);
  TaskResult solve() const;
  const DiscreteProblem& problem() const { return discretization->problems().back(); }
  const Operators& operators() const { return problem().operators(); }
  const MeshLevel& mesh() const { return discretization->meshes()->finest(); }

  std::shared_ptr<const Settings> specified;
  const Settings& settings;
  std::unique_ptr<Discretization> discretization;
};

/// Solves, and expects convergence.
RunRecord solved(const Keys& keys, const std::string& file = "",
                 const Communicator& comm = Communicator());

unsigned number_from_environment(const char* name, unsigned otherwise);

/// Values in [-1, 1], zero at Dirichlet nodes.
Vector random_vector(const Operators& operators, unsigned seed);

/// |a - b| / |b| in the Euclidean norm.
double relative_distance(const Vector& a, const Vector& b);

/// The message of the InputError that these keys cause; empty if there is none.
std::string input_error(const Keys& keys);

}  // namespace spoc::test
