#include "spoc/physics/findings/contact_flows.h"

#include <fmt/format.h>

#include "spoc/base/all_to_all.h"
#include "spoc/physics/matrices/contact_matrices.h"

namespace spoc {
namespace {

/// A side of a contact: by its boundary, or else by its cells, or else by where it lies.
struct ContactSide {
  enum class Kind : std::uint8_t { boundary, cells, direction };
  int pair;
  Kind kind;
  int index;
  double inflow;

  bool operator<(const ContactSide& other) const {
    return std::tie(pair, kind, index) < std::tie(other.pair, other.kind, other.index);
  }
};

ContactSide side_of(const ContactPair& pair, const ContactPatch& patch, int side, int axis) {
  using Kind = ContactSide::Kind;
  if (pair.tags[0] != pair.tags[1]) return {patch.pair, Kind::boundary, side, 0};
  if (patch.cell_tags[0] != patch.cell_tags[1])
    return {patch.pair, Kind::cells, patch.cell_tags[side], 0};
  return {patch.pair, Kind::direction, 2 * axis + ((patch.normal[axis] > 0) == (side == 1) ? 1 : 0),
          0};
}

std::string name_of(const MeshLabels& labels, const ContactSide& side) {
  if (side.kind == ContactSide::Kind::boundary) return labels.contacts[side.pair].names[side.index];
  if (side.kind == ContactSide::Kind::direction)
    return fmt::format("{} {}", side.index % 2 == 0 ? "lower" : "higher", "xyz"[side.index / 2]);
  const Groups::Group* smallest = nullptr;
  for (const Groups::Group& group : labels.cells.groups)
    if (group.has(side.index) && (smallest == nullptr || group.tags.size() < smallest->tags.size()))
      smallest = &group;
  return smallest != nullptr ? smallest->label() : "unnamed";
}

/// By pair, the axis that its faces are most nearly square to.
std::vector<int> main_axes(const MeshLevel& mesh, std::size_t n_pairs) {
  std::vector<double> shadows(3 * n_pairs);
  for (const ContactPatch& patch : mesh.contacts)
    for (const double weight : patch.weights)
      for (int d = 0; d < 3; ++d) shadows[3 * patch.pair + d] += weight * std::abs(patch.normal[d]);
  mesh.nodes->comm().sum_in_place(shadows.data(), shadows.size());
  std::vector<int> axes(n_pairs);
  for (std::size_t pair = 0; pair < n_pairs; ++pair)
    for (int d = 1; d < 3; ++d)
      if (shadows[3 * pair + d] > (1 + 1e-6) * shadows[3 * pair + axes[pair]]) axes[pair] = d;
  return axes;
}

double outflow_of(const SolvedProblem& solved, const AssemblySetting& setting,
                  const ContactPatch& patch) {
  const Operators& op = solved.operators();
  double flow = 0;
  DenseVector of_first_side;
  for (int step = 0; step < op.steps; ++step) {
    if (step == 0 || op.step_matrices.size() > 1)
      of_first_side = contact_matrix(setting, patch, solved.settings.time.time_of(step))
                          .leftCols(patch.n_first)
                          .rowwise()
                          .sum();
    const double* const y = solved.x.state.step(step);
    for (Eigen::Index i = 0; i < of_first_side.size(); ++i)
      flow += of_first_side[i] * (y[patch.nodes[i]] - y[patch.nodes[0]]);
  }
  return flow;
}

}  // namespace

std::vector<std::pair<std::string, double>> contact_flows(const SolvedProblem& solved,
                                                          const std::vector<double>& added) {
  const MeshLabels& labels = solved.meshes.labels;
  if (labels.contacts.empty()) return {};
  const MeshLevel& mesh = solved.mesh();
  const AssemblySetting setting(solved.settings, labels);
  const std::vector<int> axes = main_axes(mesh, labels.contacts.size());
  std::map<ContactSide, double> inflows;
  for (std::size_t k = 0; k < mesh.contacts.size(); ++k) {
    const ContactPatch& patch = mesh.contacts[k];
    const double flow = solved.operators().step_length *
                        (outflow_of(solved, setting, patch) + (added.empty() ? 0 : added[k]));
    for (int side = 0; side < 2; ++side)
      inflows[side_of(labels.contacts[patch.pair], patch, side, axes[patch.pair])] +=
          side == 0 ? -flow : flow;
  }
  std::vector<ContactSide> own;
  for (const auto& [side, inflow] : std::exchange(inflows, {}))
    own.push_back({side.pair, side.kind, side.index, inflow});
  for (const ContactSide& side : all_gather(mesh.nodes->comm(), own)) inflows[side] += side.inflow;

  std::vector<std::pair<std::string, double>> entries;
  entries.reserve(inflows.size());
  for (const auto& [side, inflow] : inflows)
    entries.emplace_back(fmt::format("contact {} into {}", labels.contacts[side.pair].label(),
                                     name_of(labels, side)),
                         inflow);
  return entries;
}

}  // namespace spoc
