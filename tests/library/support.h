#pragma once

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "spoc/app/run.h"
#include "spoc/base/text.h"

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
  app::Run solve() const;
  const optim::Problem& problem() const { return model->problems().back(); }
  const linalg::Operators& operators() const { return problem().operators(); }
  const fem::MeshLevel& mesh() const { return model->meshes()->finest(); }

  app::Settings settings;
  std::unique_ptr<app::Model> model;
};

/// Solves, and expects convergence.
io::RunRecord solved(const Keys& keys, const std::string& file = "",
                     const Communicator& comm = Communicator());

unsigned number_from_environment(const char* name, unsigned otherwise);

/// Values in [-1, 1], zero at Dirichlet nodes.
linalg::Vector random_vector(const linalg::Operators& operators, unsigned seed);

/// |a - b| / |b| in the Euclidean norm.
double relative_distance(const linalg::Vector& a, const linalg::Vector& b);

/// The message of the InputError that these keys cause; empty if there is none.
std::string input_error(const Keys& keys);

}  // namespace spoc::test
