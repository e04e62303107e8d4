#include "spoc/mesh/connected_nodes.h"

#include <numeric>
#include <utility>

namespace spoc {
namespace {

/// The sets of local nodes that cells join among those with a label.
class JoinedNodes {
 public:
  JoinedNodes(const MeshLevel& mesh, const Vector& labels, bool crosses_contacts)
      : parents_(mesh.nodes->n_local()) {
    std::iota(parents_.begin(), parents_.end(), 0);
    for (LocalIndex cell = 0; cell < mesh.cells->n_local(); ++cell) {
      LocalIndex first = -1;
      for (int c = 0; c < mesh.n_corners(); ++c) {
        const LocalIndex node = mesh.nodes_of(cell)[c];
        if (labels[node] == no_label) continue;
        if (first < 0) first = root_of(node);
        parents_[root_of(node)] = first;
      }
    }
    for (const auto [a, b] : mesh.contact_links)
      if (crosses_contacts && labels[a] != no_label && labels[b] != no_label)
        parents_[root_of(a)] = root_of(b);
  }

  LocalIndex root_of(LocalIndex node) {
    while (parents_[node] != node) node = parents_[node] = parents_[parents_[node]];
    return node;
  }

 private:
  std::vector<LocalIndex> parents_;
};

}  // namespace

Vector label_connected_nodes(const MeshLevel& mesh, const Vector& used, bool crosses_contacts) {
  Vector labels(mesh.nodes, 1, no_label);
  for (int step = 0; step < used.steps(); ++step)
    for (LocalIndex i = 0; i < used.n_owned(); ++i)
      if (used.step(step)[i] != 0) labels[i] = static_cast<double>(mesh.nodes->global_index(i));
  labels.update_ghosts();
  JoinedNodes joined(mesh, labels, crosses_contacts);
  for (bool has_changed = true; has_changed; labels.update_ghosts()) {
    has_changed = false;
    std::vector<double> largest(mesh.nodes->n_local(), no_label);
    for (LocalIndex i = 0; i < mesh.nodes->n_local(); ++i) {
      double& label = largest[joined.root_of(i)];
      label = std::max(label, labels[i]);
    }
    for (LocalIndex i = 0; i < labels.n_owned(); ++i)
      if (const double label = largest[joined.root_of(i)]; std::exchange(labels[i], label) != label)
        has_changed = true;
    has_changed = labels.comm().size() > 1 && labels.comm().any(has_changed);
  }
  return labels;
}

}  // namespace spoc
