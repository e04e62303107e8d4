// The connected parts of the control's support.
#include <map>

#include "spoc/base/all_to_all.h"
#include "spoc/mesh/connected_nodes.h"
#include "spoc/mesh/quadratic_elements.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {
namespace {

constexpr std::size_t most_patches = 1000;

struct Sums {
  GlobalIndex label = 0;
  Point moment{};
  double magnitude = 0;
  double size = 0;
  double total = 0;

  void add(const Sums& other) {
    label = other.label;
    for (int d = 0; d < 3; ++d) moment[d] += other.moment[d];
    magnitude += other.magnitude;
    size += other.size;
    total += other.total;
  }
};

/// Each patch's sums, on one rank.
std::vector<Sums> sum_patches(const SolvedProblem& solved, const Vector& labels) {
  const Vector& u = solved.x.control;
  const Vector w = solved.problem.controls().mass->row_sums();
  const Communicator& comm = u.comm();
  std::map<GlobalIndex, Sums> parts;
  for (LocalIndex i = 0; i < u.n_owned(); ++i) {
    if (labels[i] == no_label) continue;
    Sums node{static_cast<GlobalIndex>(labels[i]), {}, 0, w[i], 0};
    for (int step = 0; step < u.steps(); ++step) {
      node.total += solved.operators().step_length * w[i] * u.step(step)[i];
      node.magnitude += w[i] * std::abs(u.step(step)[i]);
    }
    for (int d = 0; d < 3; ++d) node.moment[d] = node.magnitude * solved.mesh().points[i][d];
    parts[node.label].add(node);
  }
  std::vector<std::vector<Sums>> outgoing(comm.size());
  for (const auto& [label, sums] : parts) outgoing[label % comm.size()].push_back(sums);
  parts.clear();
  for (const Sums& sums : all_to_all(comm, outgoing)) parts[sums.label].add(sums);
  std::vector<Sums> result;
  result.reserve(parts.size());
  for (const auto& entry : parts) result.push_back(entry.second);
  return result;
}

/// A node between the corners of a quadratic element joins any two that are used.
Vector used_nodes(const SolvedProblem& solved) {
  Vector by_step = solved.problem.control_term->used_places(solved.x);
  if (!solved.mesh().is_quadratic) return by_step;
  Vector used(by_step.shared_layout(), 1);
  for (int step = 0; step < by_step.steps(); ++step)
    for (LocalIndex i = 0; i < used.n_owned(); ++i)
      if (by_step.step(step)[i] != 0) used[i] = 1;
  return with_node_rule(solved.mesh(), std::move(used),
                        [](const QuadraticCell& shape, int i, const ElementWeights& values) {
                          double count = 0;
                          for (int c = 0; c < max_corners; ++c)
                            if (shape.nodes()[i].has(c)) count += values[shape.node_at_corner(c)];
                          return count >= std::min(shape.nodes()[i].n_corners(), 2) ? 1.0 : 0.0;
                        });
}

void keep_largest(std::vector<Sums>& patches) {
  std::stable_sort(patches.begin(), patches.end(), [](const Sums& a, const Sums& b) {
    return std::abs(a.total) > std::abs(b.total);
  });
  patches.resize(std::min(patches.size(), most_patches));
}

}  // namespace

void find_patches(const SolvedProblem& solved, Findings& findings) {
  const Communicator& comm = solved.operators().comm();
  std::vector<Sums> patches =
      sum_patches(solved, label_connected_nodes(solved.mesh(), used_nodes(solved)));
  findings.n_patches = static_cast<std::size_t>(comm.sum(static_cast<double>(patches.size())));
  keep_largest(patches);
  patches = all_gather(comm, patches);
  keep_largest(patches);
  findings.patches.emplace();
  const double noise = 1e-12 * solved.mesh().extent().diameter();
  for (const Sums& sums : patches) {
    Patch& patch = findings.patches->emplace_back(Patch{{}, sums.size, sums.total});
    for (int d = 0; d < 3; ++d)
      if (const double mean = ratio(sums.moment[d], sums.magnitude); std::abs(mean) > noise)
        patch.centre[d] = mean;
  }
}

}  // namespace spoc
