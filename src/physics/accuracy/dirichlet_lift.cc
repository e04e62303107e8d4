#include "spoc/physics/accuracy/dirichlet_lift.h"

namespace spoc {

DirichletLift::DirichletLift(const EllipticEquation& equation, const Groups& boundaries,
                             const Vector& state)
    : mesh_(equation.mesh), is_free_(equation.operators.free_node_mask()) {
  const Communicator& comm = state.comm();
  const double rounding = 1e-11 * max_magnitude(state);
  state.update_ghosts();
  // By tag: whether it has faces, and whether their values are not linear
  std::vector<double> counts(2 * equation.conditions.size());
  comm.agree_on<InputError>([&] {
    DataRule rule(mesh_, 3);
    for (const BoundaryFace& face : mesh_.boundary) {
      if (face.cell >= mesh_.cells->n_owned() || !equation.is_dirichlet(face)) continue;
      const Field& field = *equation.conditions[face.tag].dirichlet;
      const Corners corners = mesh_.corners(face.cell);
      const CornerWeights nodal = mesh_.at_corners(face.cell, state.step(0));
      for (int c = 0; c < mesh_.n_corners(); ++c)
        if (mesh_.reference.side_has_corner(face.side, c) &&
            std::abs(field(corners[c], 0) - nodal[c]) > rounding)
          field.reject(corners[c], 0,
                       "the Dirichlet values jump here, so the state has no finite energy");
      bool is_linear = true;
      for (const DataRule::Node& node : rule.nodes(corners, face.side, &field))
        is_linear = is_linear && std::abs(node.datum - node.frame.value(nodal)) <= rounding;
      ++counts[2 * static_cast<std::size_t>(face.tag) + (is_linear ? 0 : 1)];
      if (is_linear) continue;
      if (boundaries.is_inner(face.tag))
        field.reject(corners[0], 0, "on faces inside the part, the bounds need linear values");
      if (mesh_.dimension() == 2) pieces_.insert({face.cell, {&field, face.side}});
    }
  });
  comm.sum_in_place(counts.data(), counts.size());
  const Field* curved = nullptr;
  for (std::size_t tag = 0; tag < equation.conditions.size(); ++tag)
    if (counts[2 * tag + 1] > 0) curved = equation.conditions[tag].dirichlet;
  if (curved == nullptr || mesh_.dimension() < 3) return;
  for (std::size_t tag = 0; tag < equation.conditions.size(); ++tag)
    if (counts[2 * tag] + counts[2 * tag + 1] > 0 && equation.conditions[tag].dirichlet != curved)
      throw InputError(
          "in 3D, Dirichlet values that are not linear on each face must be one expression for all "
          "Dirichlet boundaries");
  for (LocalIndex cell = 0; cell < mesh_.cells->n_owned(); ++cell)
    if (std::any_of(mesh_.nodes_of(cell), mesh_.nodes_of(cell) + mesh_.n_corners(),
                    [&](LocalIndex i) { return is_free_[i] == 0; }))
      pieces_.insert({cell, {curved, DataRule::whole_cell}});
}

double DirichletLift::defect(const Field& field, const Corners& corners, const Point& local) const {
  const Frame frame(mesh_.reference, corners, local);
  double result = field.finite_at(frame.place, 0);
  for (int c = 0; c < mesh_.n_corners(); ++c)
    if (std::abs(frame.values[c]) > 1e-14)
      result -= frame.values[c] * field.finite_at(corners[c], 0);
  return result;
}

double DirichletLift::value(LocalIndex cell, const Point& local) const {
  const ReferenceCell& reference = mesh_.reference;
  const Corners corners = mesh_.corners(cell);
  const CornerWeights shares = reference.shape_values(local);
  double sum = 0;
  for (auto [entry, end] = pieces_.equal_range(cell); entry != end; ++entry) {
    const auto& [field, side] = entry->second;
    double fade = 0;
    Point foot{};
    for (int c = 0; c < mesh_.n_corners(); ++c) {
      if (side == DataRule::whole_cell ? is_free_[mesh_.nodes_of(cell)[c]] > 0
                                       : !reference.side_has_corner(side, c))
        continue;
      fade += shares[c];
      for (int d = 0; d < 3; ++d) foot[d] += shares[c] * reference.corner_place(c)[d];
    }
    if (fade < 1e-12) continue;
    for (double& coordinate : foot) coordinate /= fade;
    sum += fade * defect(*field, corners, side == DataRule::whole_cell ? local : foot);
  }
  return sum;
}

std::pair<double, Point> DirichletLift::at(LocalIndex cell, const Frame& frame) const {
  constexpr double step = 1e-5;
  const double here = value(cell, frame.local);
  Point gradient{};
  for (int d = 0; d < mesh_.dimension(); ++d) {
    Point beside = frame.local;
    const double signed_step = beside[d] < 0.1 ? step : -step;
    beside[d] += signed_step;
    const double slope = (value(cell, beside) - here) / signed_step;
    for (int a = 0; a < 3; ++a) gradient[a] += slope * frame.inverse[d][a];
  }
  return {here, gradient};
}

}  // namespace spoc
