#include "spoc/physics/assembly/level_assembly.h"

#include <numeric>

#include "spoc/physics/assembly/sensors.h"

namespace spoc {
namespace {

CornerWeights row_sums_of(const CellMatrix& matrix) {
  CornerWeights sums{};
  for (int i = 0; i < max_corners; ++i)
    sums[i] = std::accumulate(matrix[i].begin(), matrix[i].end(), 0.0);
  return sums;
}

}  // namespace

LevelAssembly::LevelAssembly(const Setting& setting, const MeshLevel& mesh, bool is_finest,
                             bool has_capacity, Operators& operators)
    : setting_(setting),
      problem_(setting.problem),
      mesh_(mesh),
      operators_(operators),
      is_first_pass_(operators.step_matrices.empty()),
      use_supg_(problem_.equation.has(Term::wind) && (problem_.equation.use_supg || !is_finest)),
      has_capacity_(has_capacity),
      assembler_(mesh, operators.pattern),
      mass_(assembler_.zeros(true)),
      stiffness_(assembler_.zeros(!problem_.equation.has(Term::wind))) {
  const bool on_boundary = problem_.has_boundary_control();
  if (use_supg_) forcing_ = assembler_.zeros(false);
  if (use_supg_ && problem_.control_has_own_cells() && !on_boundary)
    control_forcing_ = assembler_.zeros(false);
  if (has_capacity) {
    capacity_ = assembler_.zeros(!use_supg_);
    lumped_capacity_ = Vector(mesh.nodes, 1);
  }
  if (operators.boundary_penalty > 0) penalty_ = assembler_.zeros(true);
  if (!is_first_pass_) return;
  if (!setting.observed.is_everywhere() || problem_.observes_boundary())
    observed_mass_ = assembler_.zeros(true);
  if (on_boundary || problem_.control_has_own_cells()) control_mass_ = assembler_.zeros(true);
}

void LevelAssembly::add_if_wanted(const CellMatrix& matrix, Values& values) const {
  if (!values.plain.empty()) assembler_.add(matrix, values);
}

void LevelAssembly::add_to_nodes(LocalIndex cell, const CornerWeights& at_corners,
                                 Vector& sums) const {
  const CornerWeights at_nodes = mesh_.hanging[cell].to_nodes(at_corners);
  for (int c = 0; c < mesh_.n_corners(); ++c) sums[mesh_.nodes_of(cell)[c]] += at_nodes[c];
}

void LevelAssembly::note_hanging_weights(LocalIndex cell, const CellMatrix& mass) {
  const HangingCorners hanging = mesh_.hanging[cell];
  if (hanging.mask == 0) return;
  CornerWeights weights = row_sums_of(mass);
  for (int c = 0; c < mesh_.n_corners(); ++c)
    if (!hanging.has(c)) weights[c] = 0;
  weights = hanging.to_nodes(weights);
  for (int c = 0; c < mesh_.n_corners(); ++c)
    hanging_weights_[mesh_.nodes_of(cell)[c]] += weights[c];
}

void LevelAssembly::add_cells(Quadrature& quadrature, Coefficients& coefficients) {
  const bool observes_cells = !problem_.observes_boundary();
  const bool controls_cells = !problem_.has_boundary_control();
  const bool has_own_cells = problem_.control_has_own_cells();
  CellMatrices matrices;
  for (LocalIndex cell = 0; cell < mesh_.cells->n_local(); ++cell) {
    const bool same_shape = quadrature.move_to(mesh_.corners(cell)) && cell > 0;
    const bool same_samples = coefficients.sample(cell, quadrature);
    if (!same_shape) cell_factor_ = std::max(cell_factor_, quadrature.lumping_factor());
    if (!same_shape || !same_samples) {
      matrices.compute(mesh_.reference, quadrature, coefficients.samples(), use_supg_);
      is_upwinded_ = is_upwinded_ || matrices.is_upwinded;
      for (std::size_t q = 0; q < quadrature.points().size(); ++q)
        if (coefficients.samples().points[q][Sample::reaction] != 0) has_zero_order_term_ = true;
    }
    assembler_.move_to(cell);
    assembler_.add(matrices.mass, mass_);
    assembler_.add(matrices.stiffness, stiffness_);
    add_if_wanted(matrices.forcing, forcing_);
    add_if_wanted(matrices.capacity, capacity_);
    if (has_zero_order_term_) add_to_nodes(cell, matrices.reaction_row_sums, row_sums_);
    if (has_capacity_) add_to_nodes(cell, matrices.lumped_capacity, lumped_capacity_);
    if (observes_cells) add_if_wanted(matrices.observed_mass, observed_mass_);
    if (!controls_cells || (has_own_cells && !setting_.controlled.contains(mesh_, cell))) continue;
    note_hanging_weights(cell, matrices.mass);
    add_if_wanted(matrices.mass, control_mass_);
    add_if_wanted(matrices.forcing, control_forcing_);
  }
}

void LevelAssembly::add_face_terms(const Terms& terms, LocalIndex cell,
                                   const std::vector<QuadraturePoint>& points, double time) {
  const CellMatrix matrix = weighted_mass(points, [&](const Point& place) {
    const double value = terms.form_at({place, time}).reaction;
    if (value != 0) has_zero_order_term_ = true;
    return value;
  });
  assembler_.add(matrix, stiffness_);
  add_to_nodes(cell, row_sums_of(matrix), row_sums_);
}

// Lumped, so that each node is tied to its own control.
void LevelAssembly::add_penalty(LocalIndex cell, const CellMatrix& face_mass) {
  CornerWeights sums = row_sums_of(face_mass);
  CellMatrix matrix{};
  for (int c = 0; c < max_corners; ++c) matrix[c][c] = sums[c] *= operators_.boundary_penalty;
  assembler_.add(matrix, stiffness_);
  assembler_.add(matrix, penalty_);
  add_to_nodes(cell, sums, row_sums_);
  has_zero_order_term_ = true;
}

void LevelAssembly::add_faces(Quadrature& quadrature, double time) {
  for (const BoundaryFace& face : mesh_.boundary) {
    const BoundaryCondition& condition = setting_.conditions[face.tag];
    const bool is_controlled =
        is_first_pass_ && condition.is_controlled &&
        (!problem_.control_has_own_cells() || setting_.controlled.contains(mesh_, face.cell));
    const bool is_observed = is_first_pass_ && condition.is_observed &&
                             problem_.observes_boundary() &&
                             setting_.observed.contains(mesh_, face.cell);
    const bool is_tied = condition.is_controlled && operators_.boundary_penalty > 0;
    const bool has_terms = condition.terms.has(Term::reaction);
    if (!has_terms && !is_controlled && !is_observed && !is_tied) continue;

    const auto points = quadrature.face_points(mesh_.corners(face.cell), face.side);
    assembler_.move_to(face.cell);
    if (has_terms) add_face_terms(condition.terms, face.cell, points, time);
    const CellMatrix face_mass = weighted_mass(points, [](const Point&) { return 1.0; });
    if (is_observed) assembler_.add(face_mass, observed_mass_);
    if (is_tied) add_penalty(face.cell, face_mass);
    if (!is_controlled) continue;
    assembler_.add(face_mass, control_mass_);
    note_hanging_weights(face.cell, face_mass);
    face_factor_ = std::max(face_factor_, quadrature.lumping_factor(points));
  }
}

void LevelAssembly::set_control_space() {
  const bool on_boundary = problem_.has_boundary_control();
  auto space = std::make_shared<ControlSpace>();
  space->steps = operators_.steps;
  space->step_length = operators_.step_length;
  space->mass = on_boundary || problem_.control_has_own_cells()
                    ? assembler_.finish(control_mass_).plain
                    : operators_.mass;
  Vector& weights = space->weights = space->mass->row_sums();
  if (const double area = on_boundary ? total_of(weights) : 0; area > 0)
    operators_.control_density = area / total_of(operators_.weights);
  // A change of the boundary values acts like a flux of k over the part's thickness times it.
  if (operators_.boundary_penalty > 0)
    operators_.control_density *= std::pow(setting_.diffusion * operators_.control_density, 2);
  // Where the control does not live it is fixed at 0, and any positive weight will do.
  for (LocalIndex i = 0; i < weights.n_owned(); ++i)
    if (weights[i] == 0) weights[i] = operators_.control_density * operators_.weights[i];

  // The cells' factor bounds the rest of W, which nodes get as true corners.
  double growth = 1;
  for (const auto& [node, weight] : hanging_weights_)
    if (node < weights.n_owned()) growth = std::max(growth, 1 / (1 - weight / weights[node]));
  const Communicator& comm = weights.comm();
  space->lumping_factor = comm.max(on_boundary ? face_factor_ : cell_factor_) * comm.max(growth);
  operators_.controls = space;
}

void LevelAssembly::set_observation() {
  Operators& out = operators_;
  if (problem_.tracks_field() || !problem_.has_sensors()) {
    const bool is_whole = setting_.observed.is_everywhere() && !problem_.observes_boundary();
    out.observed_mass = is_whole ? out.mass : assembler_.finish(observed_mass_).plain;
    std::vector<double> step_factors(out.steps);
    for (int step = 0; step < out.steps && problem_.tracking == Tracking::l2; ++step)
      step_factors[step] = problem_.observed_share(step);
    out.observation = problem_.observes_end_of_stages() && problem_.tracking == Tracking::l2
                          ? make_end_observation(out.observed_mass, out.steps, step_factors.back())
                          : make_nodal_observation(out.observed_mass, std::move(step_factors));
  }
  if (problem_.has_sensors())
    out.observation = PlacedSensors(problem_, mesh_).observation(out.observation);
  if (!problem_.has_sensors() && !problem_.observes_boundary()) return;
  const double per_step =
      total_of(out.observation->weights()) / (problem_.has_sensors() ? out.steps : 1);
  if (per_step > 0) out.tracking_density = per_step / total_of(out.weights);
}

MatrixPair LevelAssembly::finish() {
  const MatrixPair mass = assembler_.finish(mass_);
  if (is_first_pass_) {
    operators_.pattern = assembler_.pattern();
    operators_.mass = mass.plain;
    operators_.weights = mass.plain->row_sums();
    set_control_space();
    set_observation();
  }
  const bool is_upwinded = operators_.comm().any(is_upwinded_);
  has_zero_order_term_ = operators_.comm().any(has_zero_order_term_);

  StepMatrices step;
  step.stiffness = step.implicit = assembler_.finish(stiffness_);
  step.forcing = is_upwinded ? assembler_.finish(forcing_) : mass;
  step.capacity = has_capacity_ ? assembler_.finish(capacity_) : step.forcing;
  step.lumped_capacity = std::move(lumped_capacity_);
  if (has_zero_order_term_) step.stiffness_row_sums = std::move(row_sums_);
  if (operators_.inverse_step_length > 0) {
    stiffness_.add(operators_.inverse_step_length, has_capacity_ ? capacity_
                                                   : is_upwinded ? forcing_
                                                                 : mass_);
    step.implicit = assembler_.finish(stiffness_);
  }
  operators_.step_matrices.push_back(step);

  if (operators_.boundary_penalty > 0) return assembler_.finish(penalty_);
  const MatrixPointer& control_mass = operators_.controls->mass;
  if (problem_.has_boundary_control() || !is_upwinded) return {control_mass, control_mass};
  return problem_.control_has_own_cells() ? assembler_.finish(control_forcing_) : step.forcing;
}

}  // namespace spoc
