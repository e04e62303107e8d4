#include "spoc/physics/elements/data_rule.h"

#include <algorithm>
#include <numeric>

#include "spoc/base/error.h"
#include "spoc/physics/elements/data_detail.h"
#include "spoc/physics/elements/element.h"

namespace spoc {
namespace {

Point combination(const CornerWeights& weights, const Corners& corners, int count) {
  Point sum{};
  for (int c = 0; c < count; ++c)
    for (int d = 0; d < 3; ++d) sum[d] += weights[c] * corners[c][d];
  return sum;
}

/// The entry of the inverse mass matrix of a reference cell of measure 1.
double inverse_mass(const ReferenceCell& reference, int a, int b) {
  const int n = reference.dimension + 1;
  if (reference.is_simplex) return a == b ? n * n : -n;
  double entry = 1;
  for (int d = 0; d < reference.dimension; ++d) entry *= ((a ^ b) >> d & 1) == 0 ? 4 : -2;
  return entry;
}

}  // namespace

DataRule::DataRule(const MeshLevel& mesh, int points_per_direction, int most_halvings,
                   bool finds_doubts)
    : reference_(mesh.reference),
      is_axisymmetric_(mesh.is_axisymmetric),
      most_halvings_(most_halvings),
      finds_doubts_(finds_doubts),
      cell_rule_(unit_rule(reference_, points_per_direction)),
      side_rule_(
          unit_rule({reference_.dimension - 1, reference_.is_simplex && reference_.dimension == 3},
                    points_per_direction)) {}

int DataRule::usual_halvings(int dimension, bool varies_in_time) {
  return varies_in_time ? std::array{8, 3, 2}.at(dimension - 1)
                        : std::array{16, 6, 3}.at(dimension - 1);
}

DataRule::UnitRule DataRule::unit_rule(ReferenceCell reference, int points_per_direction) {
  if (reference.dimension == 0) return {reference, {{1}}, {1}, 1, {{1}}};
  Corners corners{};
  for (int c = 0; c < reference.n_corners(); ++c) corners[c] = reference.corner_place(c);
  std::vector<QuadraturePoint> points;
  QuadraturePoint centre;
  (reference.is_simplex ? make_p1_element : make_q1_element)(reference.dimension,
                                                             points_per_direction)
      ->fill_cell(corners, points, centre);
  UnitRule rule{reference, {}, {}, 0, {}};
  for (const QuadraturePoint& point : points) rule.measure += point.weight;
  for (const QuadraturePoint& point : points) {
    rule.values.push_back(point.values);
    rule.shares.push_back(point.weight / rule.measure);
    CornerWeights& fit = rule.fit.emplace_back();
    for (int a = 0; a < reference.n_corners(); ++a)
      for (int b = 0; b < reference.n_corners(); ++b)
        fit[a] += inverse_mass(reference, a, b) * rule.shares.back() * point.values[b];
  }
  return rule;
}

const std::vector<DataRule::Node>& DataRule::nodes(const Corners& corners, int side,
                                                   const Field* field, double time, double spread) {
  Corners piece{};
  for (int c = 0, next = 0; c < reference_.n_corners(); ++c)
    if (side == whole_cell || reference_.side_has_corner(side, c))
      piece[next++] = reference_.corner_place(c);
  n_nodes_ = 0;
  add_piece({corners, side, side == whole_cell ? cell_rule_ : side_rule_, field, time, spread},
            piece, 0);
  nodes_.resize(n_nodes_);
  return nodes_;
}

void DataRule::add_piece(const Request& request, const Corners& piece, int depth) {
  const UnitRule& rule = request.rule;
  const int n_corners = rule.reference.n_corners();
  const std::size_t first = n_nodes_;
  nodes_.resize(std::max(nodes_.size(), first + rule.shares.size()));
  const double size = 1.0 / (1 << depth * rule.reference.dimension);
  for (std::size_t q = 0; q < rule.shares.size(); ++q) {
    Node& node = nodes_[n_nodes_++];
    node.frame.move_to(reference_, request.corners, combination(rule.values[q], piece, n_corners));
    node.share = size * rule.shares[q];
    node.doubt = {};
    node.weight = node.share * rule.measure *
                  (request.side == whole_cell ? node.frame.determinant
                                              : length_of(node.frame.scaled_normal(request.side)));
    if (is_axisymmetric_) node.weight *= 2 * M_PI * node.frame.place[0];
    node.datum =
        request.field != nullptr ? request.field->finite_at(node.frame.place, request.time) : 0;
  }
  if (request.field == nullptr || !request.field->varies_in_space || n_corners == 1) return;
  const bool wants_halving =
      finds_doubts_ ? has_doubt(request, piece, first)
                    : depth < most_halvings_ && is_rough(request, piece, &nodes_[first]);
  if (!wants_halving || depth == most_halvings_) return;
  n_nodes_ = first;
  for (int child = 0; child < rule.reference.n_children(); ++child) {
    Corners half{};
    for (int c = 0; c < n_corners; ++c)
      half[c] = combination(rule.reference.weights_in_parent(child, c), piece, n_corners);
    add_piece(request, half, depth + 1);
  }
}

Enclosure DataRule::enclosure_on(const Request& request, const Corners& piece) const {
  if (!request.field->enclosure) return Enclosure::unknown();
  Piece part{{}, request.rule.reference.n_corners(), request.time, request.time};
  for (int c = 0; c < part.n_corners; ++c)
    part.corners[c] =
        combination(reference_.shape_values(piece[c]), request.corners, reference_.n_corners());
  return request.field->over(part.interior());
}

// No polynomial comes close to a jump or a kink, so there only what is negligible may stay.
bool DataRule::has_doubt(const Request& request, const Corners& piece, std::size_t first_node) {
  constexpr double share_of_own_range = 1e-3;
  constexpr double share_of_spread = 1e-5;
  const Enclosure enclosure = enclosure_on(request, piece);
  const Doubt doubt = Doubt::of(enclosure);
  for (std::size_t q = first_node; q < n_nodes_; ++q) nodes_[q].doubt = doubt;
  return !enclosure.is_finite() || doubt.fine > std::max(share_of_own_range * enclosure.width() +
                                                             1e-12 * enclosure.magnitude(),
                                                         share_of_spread * request.spread);
}

// The rule is exact to degree 5, so for the square of a quadratic, and for a quartic times a shape
// function. Rule and integral each differ from those of the polynomial by at most its distance.
DataRule::Doubt DataRule::Doubt::of(const Enclosure& field) {
  const Enclosure::Terms& terms = field.terms;
  Doubt doubt{2 * field.distance_from_degree(2), 2 * field.distance_from_degree(4), 0,
              std::min(field.width(), 2 * terms[1])};
  if (doubt.fine < doubt.rough)
    doubt.of_square = 2 * ((terms[3] + terms[4]) * (terms[3] + terms[4]) + 2 * terms[2] * terms[4]);
  return doubt;
}

// A smooth field is close to its linear fit beside its own range; a jump is not, on any scale.
bool DataRule::is_rough(const Request& request, const Corners& piece, const Node* first) const {
  constexpr double share_of_range = 0.1;
  constexpr double share_of_spread = 1e-3;
  const UnitRule& rule = request.rule;
  const int n_corners = rule.reference.n_corners();
  CornerWeights fit{};
  for (std::size_t q = 0; q < rule.fit.size(); ++q)
    for (int c = 0; c < n_corners; ++c) fit[c] += rule.fit[q][c] * (first[q].datum - first->datum);
  double deviation = 0;
  std::array<double, 2> range{};
  const auto compare = [&](const CornerWeights& values, double datum) {
    const double change = datum - first->datum;
    range = {std::min(range[0], change), std::max(range[1], change)};
    deviation = std::max(
        deviation,
        std::abs(change - std::inner_product(values.begin(), values.end(), fit.begin(), 0.0)));
  };
  for (std::size_t q = 0; q < rule.values.size(); ++q) compare(rule.values[q], first[q].datum);
  // Just inside the corners, so that a jump along the piece's edge does not count.
  constexpr double inset = 1e-3;
  for (int c = 0; c < n_corners; ++c) {
    CornerWeights values{};
    for (int other = 0; other < n_corners; ++other)
      values[other] = inset / n_corners + (other == c ? 1 - inset : 0);
    const Point place = combination(reference_.shape_values(combination(values, piece, n_corners)),
                                    request.corners, reference_.n_corners());
    compare(values, request.field->finite_at(place, request.time));
  }
  const double negligible =
      std::max(share_of_spread * request.spread, 1e-12 * std::abs(first->datum));
  if (deviation > std::max(share_of_range * (range[1] - range[0]), negligible)) return true;
  if (!request.field->enclosure) return false;
  // The samples may all have missed a peak or an island.
  const Enclosure enclosure = enclosure_on(request, piece);
  return enclosure.distance_from_degree(4) >
         std::max(enclosure.may_jump() ? 0 : 2 * (range[1] - range[0]), negligible);
}

Piece piece_of(const ReferenceCell& reference, const Corners& corners, int side, double time) {
  Piece piece{{}, 0, time, time};
  for (int c = 0; c < reference.n_corners(); ++c)
    if (side == DataRule::whole_cell || reference.side_has_corner(side, c))
      piece.corners[piece.n_corners++] = corners[c];
  return piece.interior();
}

double spread_of(const Field& field, const MeshLevel& mesh, double time) {
  if (!field.varies_in_space) return 0;
  // The same cells on any number of ranks
  const GlobalIndex stride = (mesh.cells->n_global() / 500) | 1;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell) {
    if (mesh.cells->global_index(cell) % stride != 0) continue;
    try {
      const double value = field.finite_at(mesh.centre(cell), time);
      low = std::min(low, value);
      high = std::max(high, value);
    } catch (const InputError&) {
      // The field need not exist outside its region.
    }
  }
  const Communicator& comm = mesh.cells->comm();
  const double sampled = std::max(comm.max(high) + comm.max(-low), 0.0);
  double widest = sampled;
  for (const LocalIndex cell : cells_with_detail(field, mesh, time, sampled))
    if (const Enclosure found =
            field.over(piece_of(mesh.reference, mesh.corners(cell), DataRule::whole_cell, time));
        found.is_finite() && found.is_smooth())
      widest = std::max(widest, std::min(found.width(), 2 * found.terms[1]));
  return comm.max(widest);
}

}  // namespace spoc
