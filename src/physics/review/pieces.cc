// Pieces of the mesh that share no node and no contact, and so exchange nothing.
#include <set>

#include <fmt/format.h>

#include "spoc/base/all_to_all.h"
#include "spoc/base/text.h"
#include "spoc/mesh/connected_nodes.h"
#include "spoc/physics/elements/quadrature.h"
#include "spoc/physics/review/review.h"

namespace spoc {
namespace {

/// The cells with one tag in one piece, on one rank.
struct Fragment {
  GlobalIndex label = 0;
  int tag = 0;
  Extent extent;
  /// Whether something in it fixes the level of a steady state
  bool is_anchored = false;
};

std::vector<Fragment> own_fragments(const Reviewed& model, const Vector& labels) {
  const MeshLevel& mesh = model.mesh;
  std::map<std::pair<GlobalIndex, int>, Fragment> fragments;
  const auto fragment_of = [&](LocalIndex cell) -> Fragment& {
    const std::pair key(static_cast<GlobalIndex>(labels[mesh.nodes_of(cell)[0]]),
                        mesh.cell_tags[cell]);
    return fragments.try_emplace(key, Fragment{key.first, key.second, {}}).first->second;
  };
  const auto ever_reacts = [](const Terms& terms, const std::vector<QuadraturePoint>& points) {
    return std::any_of(points.begin(), points.end(), [&](const QuadraturePoint& point) {
      return terms.form_at({point.place, 0, false}, Term::reaction).reaction != 0;
    });
  };
  Quadrature quadrature(mesh, 2);
  for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell) {
    Fragment& fragment = fragment_of(cell);
    const Corners corners = mesh.corners(cell);
    for (int c = 0; c < mesh.n_corners(); ++c) fragment.extent.include(corners[c]);
    const Terms& medium = model.media[fragment.tag];
    fragment.is_anchored = fragment.is_anchored || medium.follows_state(Term::reaction) ||
                           (model.settings.controls_coefficient && model.settings.has_density);
    if (fragment.is_anchored || !medium.has(Term::reaction)) continue;
    quadrature.move_to(corners);
    fragment.is_anchored = ever_reacts(medium, quadrature.points());
  }
  for (const BoundaryFace& face : mesh.boundary) {
    if (face.cell >= mesh.cells->n_owned()) continue;
    const BoundaryCondition& condition = model.conditions[face.tag];
    bool& is_anchored = fragment_of(face.cell).is_anchored;
    is_anchored =
        is_anchored || condition.dirichlet != nullptr || condition.terms.follows_state() ||
        (condition.is_controlled && model.settings.controls_values()) ||
        (condition.terms.has(Term::reaction) &&
         ever_reacts(condition.terms, quadrature.face_points(mesh.corners(face.cell), face.side)));
  }
  std::vector<Fragment> list;
  list.reserve(fragments.size());
  for (const auto& entry : fragments) list.push_back(entry.second);
  return list;
}

struct MeshPiece {
  std::set<int> tags;
  Extent extent;
  bool is_anchored = false;

  /// "'lid' (x from 0 to 1, y from 2 to 3)"
  std::string describe(const Reviewed& model) const {
    std::vector<std::string> names;
    for (const Groups::Group& group : model.labels.cells.groups)
      if (std::any_of(group.tags.begin(), group.tags.end(),
                      [&](int tag) { return tags.count(tag) > 0; }))
        names.push_back("'" + group.label() + "'");
    std::vector<std::string> ranges(model.mesh.dimension());
    for (std::size_t d = 0; d < ranges.size(); ++d)
      ranges[d] = fmt::format("{} from {:.4g} to {:.4g}", "xyz"[d], extent.low[d], extent.high[d]);
    return fmt::format("{} ({})", names.empty() ? "cells" : first_few(names, 3), join(ranges));
  }
};

/// From left to right
std::vector<MeshPiece> pieces_of(const Reviewed& model, const Vector& labels) {
  std::vector<Fragment> own;
  labels.comm().agree_on<InputError>([&] { own = own_fragments(model, labels); });
  std::map<GlobalIndex, MeshPiece> by_label;
  for (const Fragment& fragment : all_gather(labels.comm(), own)) {
    MeshPiece& piece = by_label[fragment.label];
    piece.tags.insert(fragment.tag);
    piece.extent.include(fragment.extent.low);
    piece.extent.include(fragment.extent.high);
    piece.is_anchored = piece.is_anchored || fragment.is_anchored;
  }
  std::vector<MeshPiece> pieces;
  pieces.reserve(by_label.size());
  for (auto& entry : by_label) pieces.push_back(std::move(entry.second));
  std::sort(pieces.begin(), pieces.end(), [](const MeshPiece& a, const MeshPiece& b) {
    return std::tie(a.extent.low, a.extent.high) < std::tie(b.extent.low, b.extent.high);
  });
  return pieces;
}

}  // namespace

void review_pieces(const Reviewed& model, Remarks& remarks) {
  constexpr std::size_t most_named = 5;
  const ProblemSettings& settings = model.settings;
  if (settings.mesh.geometry != Geometry::file) return;
  const Vector labels = label_connected_nodes(model.mesh, Vector(model.mesh.nodes, 1, 1), true);
  if (const auto [least, most] = value_range(labels); least == most) return;

  const std::vector<MeshPiece> pieces = pieces_of(model, labels);
  constexpr const char* advice =
      "if they touch, join their boundaries with Equation/Contact, as in 'a / b: bonded', or "
      "mesh them with common nodes, as after Gmsh's BooleanFragments";
  for (const MeshPiece& piece : pieces)
    if (!piece.is_anchored && settings.needs_anchor())
      throw InputError(fmt::format(
          "{}: the state equation is singular: the piece {} shares no node with the rest of the "
          "mesh, and has no Dirichlet or Robin boundary and no reaction; give it one, or {}",
          model.parameters["Mesh/File"].origin(), piece.describe(model), advice));
  std::vector<std::string> names;
  for (std::size_t k = 0; k < std::min(pieces.size(), most_named); ++k)
    names.push_back(pieces[k].describe(model));
  remarks.warn(fmt::format(
      "the mesh has {} pieces that are not connected, and exchange no heat or anything else: {}{}; "
      "{}",
      pieces.size(), join(names, "; "), pieces.size() > most_named ? "; and others" : "", advice));
}

}  // namespace spoc
