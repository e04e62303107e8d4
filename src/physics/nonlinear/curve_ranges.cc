// Whether the state stays where measured curves have values.
#include <fmt/format.h>

#include "spoc/base/all_to_all.h"
#include "spoc/base/text.h"
#include "spoc/mesh/point_location.h"
#include "spoc/physics/nonlinear/nonlinear_terms.h"

namespace spoc {
namespace {

/// Where the state lies farthest beyond a curve.
struct Excursion {
  double excess = 0;
  double state = 0;
  Point place{};
  double time = 0;

  bool operator<(const Excursion& other) const {
    return std::tie(excess, place) < std::tie(other.excess, other.place);
  }
};

struct WatchedCurve {
  const Field* field;
  StateLaw::Curve curve;
  Excursion worst = {};
};

}  // namespace

std::vector<std::string> NonlinearTerms::curves_left_by(const Vector& y) const {
  // Of the curve's range: the error of the solves, and of a start at its very end
  constexpr double harmless_share = 1e-6;
  const MeshLevel& mesh = space_->mesh();
  std::vector<WatchedCurve> watched;
  const auto watch = [&](const Terms& terms) {
    std::vector<std::size_t> indices;
    for (const auto& term : terms.list())
      for (const Field& field : term->coefficients) {
        if (field.law == nullptr || (term->law.parts & wanted_parts_) == 0) continue;
        for (const StateLaw::Curve& curve : field.law->curves) {
          const auto same =
              std::find_if(watched.begin(), watched.end(), [&](const WatchedCurve& w) {
                return w.field->law == field.law && w.curve.file == curve.file;
              });
          indices.push_back(same - watched.begin());
          if (same == watched.end()) watched.push_back({&field, curve});
        }
      }
    return indices;
  };
  std::vector<Terms> media = media_;
  std::vector<std::vector<std::size_t>> in_cells;
  std::vector<std::vector<std::size_t>> on_faces;
  for (Terms& medium : media) {
    if (at_nodes_) medium.set(*at_nodes_);
    in_cells.push_back(watch(medium));
  }
  for (const Terms& terms : on_faces_) on_faces.push_back(watch(terms));
  if (watched.empty()) return {};

  y.update_ghosts();
  const auto look_at = [&](const ShapeTable& table, const std::vector<std::size_t>& indices) {
    for (int step = 0; step < y.steps(); ++step)
      for (std::size_t q = 0; q < table.n_points(); ++q) {
        const double state = table.value_at(q, y.step(step));
        for (const std::size_t k : indices) {
          const double excess =
              std::max(watched[k].curve.low - state, state - watched[k].curve.high);
          watched[k].worst =
              std::max(watched[k].worst, {excess, state, table.places[q], time_.time_of(step)});
        }
      }
  };
  space_->for_each_cell(
      Space::Rule::matrices,
      [&](LocalIndex cell) { return !in_cells[mesh.cell_tags[cell]].empty(); },
      [&](const ShapeTable& table) { look_at(table, in_cells[mesh.cell_tags[table.cell]]); });
  space_->for_each_face(
      Space::Rule::matrices, [&](const BoundaryFace& face) { return !on_faces[face.tag].empty(); },
      [&](const BoundaryFace& face, const ShapeTable& table) {
        look_at(table, on_faces[face.tag]);
      });

  std::vector<std::string> warnings;
  for (const auto& [field, curve, own] : watched) {
    const std::vector<Excursion> all = all_gather(y.comm(), std::vector{own});
    const Excursion worst = *std::max_element(all.begin(), all.end());
    if (worst.excess > harmless_share * (curve.high - curve.low))
      warnings.push_back(fmt::format(
          "{}: the state reaches {:.6g} at {}{}, beyond the range of the curve in {}, from {:g} to "
          "{:g}; its end value is used there",
          field->origin, worst.state, describe_place(worst.place, mesh.dimension()),
          time_.is_steady() ? "" : fmt::format(", t = {:g}", worst.time), printable(curve.file),
          curve.low, curve.high));
  }
  return warnings;
}

}  // namespace spoc
