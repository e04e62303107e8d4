#include "spoc/output/report/coarse_view.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "spoc/base/all_to_all.h"

namespace spoc {
namespace {

/// Even a thin plate keeps a few layers.
constexpr double fewest_divisions = 6;
constexpr double most_lattice_points = 4e6;

/// Kuhn's simplices of the cube: a path from corner 0 to the last for each order of the axes.
const std::vector<std::array<int, 4>>& simplices_of_cube(int dimension) {
  static const std::array<std::vector<std::array<int, 4>>, 3> tables{
      {{{0, 1}},
       {{0, 1, 3}, {0, 2, 3}},
       {{0, 1, 3, 7}, {0, 1, 5, 7}, {0, 2, 3, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 4, 6, 7}}}};
  return tables.at(dimension - 1);
}

}  // namespace

CoarseView::CoarseView(const MeshLevel& mesh, std::size_t most_points)
    : mesh_(mesh.unwrapped != nullptr ? *mesh.unwrapped : mesh),
      extent_(mesh.extent()),
      keys_(mesh_.nodes->n_local()) {
  if (mesh.unwrapped != nullptr) joined_nodes_ = mesh.joined_nodes();
  const auto wanted = static_cast<double>(most_points);
  if (static_cast<double>(mesh_.nodes->n_global()) <= wanted) {
    n_keys_ = mesh_.nodes->n_global();
    for (LocalIndex i = 0; i < mesh_.nodes->n_local(); ++i) keys_[i] = mesh_.nodes->global_index(i);
    choose_delegates();
  } else {
    // A part that fills little of its box can afford a finer lattice.
    const auto count_for = [&](double lattice_points) {
      set_lattice(lattice_points);
      choose_delegates();
      return mesh_.nodes->comm().sum(static_cast<double>(delegates_.size()));
    };
    double lattice_points = 0.9 * wanted;
    double count = count_for(lattice_points);
    for (int round = 0; count > wanted || (round == 0 && count < 0.5 * wanted); ++round)
      count = count_for(lattice_points =
                            std::min(0.9 * lattice_points * wanted / count, most_lattice_points));
  }
  merge_delegates();
}

void CoarseView::set_lattice(double n_points) {
  const int dimension = mesh_.dimension();
  const Point lengths = from_to(extent_.low, extent_.high);
  std::vector<int> axes(dimension);
  std::iota(axes.begin(), axes.end(), 0);
  std::sort(axes.begin(), axes.end(), [&](int a, int b) { return lengths[a] < lengths[b]; });
  n_keys_ = 1;
  for (int k = 0; k < dimension; ++k) {
    double volume = 1;
    for (int later = k; later < dimension; ++later) volume *= lengths[axes[later]];
    const double pitch =
        std::pow(volume * static_cast<double>(n_keys_) / n_points, 1.0 / (dimension - k));
    divisions_[axes[k]] =
        static_cast<std::uint32_t>(std::max(lengths[axes[k]] / pitch - 1, fewest_divisions));
    n_keys_ *= divisions_[axes[k]] + 1;
  }
}

void CoarseView::choose_delegates() {
  std::vector<bool> is_on_boundary(mesh_.nodes->n_owned());
  mesh_.for_each_boundary_node([&](LocalIndex node, int) { is_on_boundary[node] = true; });
  Point factors{};
  for (int d = 0; d < mesh_.dimension(); ++d)
    factors[d] = divisions_[d] / (extent_.high[d] - extent_.low[d]);
  delegates_.clear();
  delegate_of_.assign(n_keys_, -1);
  for (LocalIndex i = 0; i < mesh_.nodes->n_local(); ++i) {
    double distance = 0;
    if (is_reduced()) keys_[i] = 0;
    for (int d = 0; is_reduced() && d < mesh_.dimension(); ++d) {
      const double position = (mesh_.points[i][d] - extent_.low[d]) * factors[d];
      const auto nearest = static_cast<std::uint32_t>(
          position + 0.5);  // NOLINT(bugprone-incorrect-roundings): it is >= 0
      keys_[i] = keys_[i] * (divisions_[d] + 1) + nearest;
      distance += (position - nearest) * (position - nearest);
    }
    if (i >= mesh_.nodes->n_owned()) continue;
    const Delegate offer{keys_[i], static_cast<float>(distance + (is_on_boundary[i] ? 0 : 1)), i,
                         mesh_.points[i]};
    int& index = delegate_of_[offer.key];
    if (index < 0) {
      index = static_cast<int>(delegates_.size());
      delegates_.push_back(offer);
    } else if (offer.rank < delegates_[index].rank) {
      delegates_[index] = offer;
    }
  }
}

void CoarseView::merge_delegates() {
  gathered_ = gather(mesh_.nodes->comm(), delegates_);
  point_of_.assign(gathered_.empty() ? 0 : n_keys_, -1);
  for (std::size_t k = 0; k < gathered_.size(); ++k) {
    int& point = point_of_[gathered_[k].key];
    if (point < 0) {
      point = static_cast<int>(chosen_.size());
      chosen_.push_back(k);
    } else if (gathered_[k].rank < gathered_[chosen_[point]].rank) {
      chosen_[point] = k;
    }
  }
}

std::vector<std::uint16_t> CoarseView::coordinates() const {
  constexpr double largest = std::numeric_limits<std::uint16_t>::max();
  std::vector<std::uint16_t> result;
  for (const std::size_t k : chosen_)
    for (int d = 0; d < mesh_.dimension(); ++d)
      result.push_back(static_cast<std::uint16_t>(
          std::lround(largest * (gathered_[k].place[d] - extent_.low[d]) /
                      (extent_.high[d] - extent_.low[d]))));
  return result;
}

void CoarseView::add_simplices(const std::array<LocalIndex, max_corners>& nodes, int dimension,
                               std::uint8_t label, std::vector<Simplex>& simplices) const {
  const auto add = [&](const std::array<int, 4>& corners) {
    Simplex simplex{{}, label};
    for (int c = 0; c <= dimension; ++c) {
      simplex.keys[c] = keys_[nodes[corners[c]]];
      for (int before = 0; before < c; ++before)
        if (simplex.keys[before] == simplex.keys[c]) return;
    }
    simplices.push_back(simplex);
  };
  if (mesh_.reference.is_simplex) return add({0, 1, 2, 3});
  for (const std::array<int, 4>& corners : simplices_of_cube(dimension)) add(corners);
}

CoarseView::Simplices CoarseView::merged(std::vector<Simplex> simplices, int n_corners) const {
  Simplices result;
  for (const Simplex& simplex : gather(mesh_.nodes->comm(), std::move(simplices))) {
    for (int c = 0; c < n_corners; ++c)
      result.corners.push_back(static_cast<std::uint16_t>(point_of_[simplex.keys[c]]));
    result.labels.push_back(simplex.label);
  }
  return result;
}

CoarseView::Simplices CoarseView::cells(
    const std::function<std::uint8_t(LocalIndex)>& label) const {
  std::vector<Simplex> simplices;
  std::array<LocalIndex, max_corners> nodes{};
  for (LocalIndex cell = 0; cell < mesh_.cells->n_owned(); ++cell) {
    std::copy_n(mesh_.nodes_of(cell), mesh_.n_corners(), nodes.begin());
    const std::size_t before = simplices.size();
    add_simplices(nodes, mesh_.dimension(), 0, simplices);
    const std::uint8_t found = simplices.size() > before ? label(cell) : 0;
    for (std::size_t k = before; k < simplices.size(); ++k) simplices[k].label = found;
  }
  return merged(std::move(simplices), mesh_.dimension() + 1);
}

CoarseView::Simplices CoarseView::faces(
    const std::function<std::uint8_t(const BoundaryFace&)>& label) const {
  std::vector<Simplex> simplices;
  for (const BoundaryFace& face : mesh_.boundary) {
    if (face.cell >= mesh_.cells->n_owned()) continue;
    std::array<LocalIndex, max_corners> nodes{};
    for (int c = 0, next = 0; c < mesh_.n_corners(); ++c)
      if (mesh_.reference.side_has_corner(face.side, c))
        nodes[next++] = mesh_.nodes_of(face.cell)[c];
    add_simplices(nodes, mesh_.dimension() - 1, label(face), simplices);
  }
  return merged(std::move(simplices), mesh_.dimension());
}

std::vector<std::int16_t> CoarseView::values(const std::function<std::int16_t(LocalIndex)>& code,
                                             bool keeps_peaks) const {
  const auto keep_peak = [](std::int16_t value, std::int16_t& peak) {
    if (std::abs(value) > std::abs(peak)) peak = value;
  };
  const auto code_at = [&](LocalIndex i) {
    return code(joined_nodes_.empty() ? i : joined_nodes_[i]);
  };
  std::vector<std::int16_t> mine(delegates_.size());
  for (std::size_t k = 0; k < mine.size(); ++k) mine[k] = code_at(delegates_[k].node);
  for (LocalIndex i = 0; keeps_peaks && is_reduced() && i < mesh_.nodes->n_owned(); ++i)
    keep_peak(code_at(i), mine[delegate_of_[keys_[i]]]);

  const std::vector<std::int16_t> all = gather(mesh_.nodes->comm(), std::move(mine));
  std::vector<std::int16_t> result(chosen_.size());
  for (std::size_t point = 0; point < result.size(); ++point) result[point] = all[chosen_[point]];
  for (std::size_t k = 0; keeps_peaks && k < all.size(); ++k)
    keep_peak(all[k], result[point_of_[gathered_[k].key]]);
  return result;
}

}  // namespace spoc
