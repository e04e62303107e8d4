#include "spoc/physics/matrices/level_sums.h"

#include "spoc/physics/matrices/sensors.h"

namespace spoc {
namespace {

bool has_unit_capacity(const Terms& medium) {
  return !medium.follows_state(Term::capacity) && !medium.varies_in_space(Term::capacity) &&
         !medium.varies_in_time(Term::capacity) && medium.form_at({}, Term::capacity).capacity == 1;
}

MatrixPair finished(const LevelSums& sums, const MatrixValues& values) {
  const auto plain = std::make_shared<SparseMatrix>(sums.pattern, values.plain);
  if (values.transposed.empty()) return {plain, plain};
  return {plain, std::make_shared<SparseMatrix>(sums.pattern, values.transposed)};
}

void set_control_space(const LevelSums& sums, const AssemblySetting& setting, Operators& out) {
  auto space = std::make_shared<ControlSpace>();
  space->steps = out.steps;
  space->step_length = out.step_length;
  space->mass = sums.control_mass.empty() ? out.mass : finished(sums, sums.control_mass).plain;
  Vector& weights = space->weights = space->mass->row_sums();
  if (const double area = setting.problem.has_boundary_control() ? total_of(weights) : 0; area > 0)
    out.control_density = area / total_of(out.weights);
  // A change of the boundary values acts like a flux of k over the part's thickness times it.
  if (out.boundary_penalty > 0)
    out.control_density *= std::pow(setting.diffusion * out.control_density, 2);
  // Where the control does not live it is fixed at 0, and any positive weight will do.
  for (LocalIndex i = 0; i < weights.n_owned(); ++i)
    if (weights[i] == 0) weights[i] = out.control_density * out.weights[i];

  // The cells' factor bounds the rest of W, which nodes get as true corners.
  double growth = 1;
  for (const auto& [node, weight] : sums.hanging_weights)
    if (node < weights.n_owned()) growth = std::max(growth, 1 / (1 - weight / weights[node]));
  space->lumping_factor = out.comm().max(sums.lumping_factor) * out.comm().max(growth);
  out.controls = space;
}

void set_observation(LevelSums& sums, const AssemblySetting& setting, Operators& out) {
  const ProblemSettings& problem = setting.problem;
  if (problem.tracks_field() || !problem.has_sensors()) {
    const bool is_whole = setting.observes_all_cells();
    out.observed_mass = is_whole ? out.mass : finished(sums, sums.observed_mass).plain;
    Vector weights = is_whole                        ? out.weights
                     : sums.observed_weights.empty() ? out.observed_mass->row_sums()
                                                     : std::move(sums.observed_weights);
    out.observed_weights = weights;
    const bool is_tracked = problem.tracks_field() && problem.tracking == Tracking::l2;
    std::vector<double> step_factors(out.steps);
    for (int step = 0; step < out.steps && is_tracked; ++step)
      step_factors[step] = problem.observed_share(step);
    out.observation = problem.observes_end_of_stages() && is_tracked
                          ? make_end_observation(out.observed_mass, std::move(weights), out.steps,
                                                 step_factors.back())
                          : make_nodal_observation(out.observed_mass, std::move(weights),
                                                   std::move(step_factors));
  }
  if (problem.has_sensors())
    out.observation = PlacedSensors(problem, sums.mesh).observation(out.observation);
  if (!problem.has_sensors() && !problem.observes_boundary()) return;
  const double per_step =
      total_of(out.observation->weights()) / (problem.has_sensors() ? out.steps : 1);
  if (per_step > 0) out.tracking_density = per_step / total_of(out.weights);
}

}  // namespace

AssemblySetting::AssemblySetting(const ProblemSettings& settings, const MeshLabels& labels)
    : problem(settings),
      media(settings.equation.media(labels)),
      conditions(settings.equation.conditions(labels)),
      observed(settings.observed_region, labels.cells),
      controlled(settings.control_region, labels.cells),
      has_capacity(!settings.time.is_steady() &&
                   (settings.time.has_lumped_capacity ||
                    !std::all_of(media.begin(), media.end(), has_unit_capacity))) {
  for (const ContactPair& pair : labels.contacts)
    conductances.push_back(settings.equation.contacts.conductance_of(pair));
}

void LevelSums::set_diagonal(const Vector& diagonal, MatrixValues& values) const {
  const CsrPattern csr = pattern->to_csr();
  values = {std::vector<double>(csr.columns.size() + 1), {}};
  for (LocalIndex i = 0; i < csr.n_rows(); ++i) values.plain[csr.position(i, i)] = diagonal[i];
}

void MatrixValues::add(double factor, const MatrixValues& other) {
  for (std::size_t k = 0; k < plain.size(); ++k) plain[k] += factor * other.plain[k];
  const std::vector<double>& other_transposed =
      other.transposed.empty() ? other.plain : other.transposed;
  for (std::size_t k = 0; k < transposed.size(); ++k) transposed[k] += factor * other_transposed[k];
}

void LevelSums::add_to_nodes(LocalIndex cell, const CornerWeights& at_corners, Vector& sums) const {
  const CornerWeights at_nodes = mesh.hanging[cell].to_nodes(at_corners);
  for (int c = 0; c < mesh.n_corners(); ++c) sums[mesh.nodes_of(cell)[c]] += at_nodes[c];
}

void LevelSums::note_hanging_weights(LocalIndex cell, CornerWeights control_weights) {
  const HangingCorners hanging = mesh.hanging[cell];
  for (int c = 0; c < mesh.n_corners(); ++c)
    if (!hanging.has(c)) control_weights[c] = 0;
  control_weights = hanging.to_nodes(control_weights);
  for (int c = 0; c < mesh.n_corners(); ++c)
    hanging_weights[mesh.nodes_of(cell)[c]] += control_weights[c];
}

MatrixPair add_step(LevelSums& sums, const AssemblySetting& setting, Operators& operators) {
  const MatrixPair mass = finished(sums, sums.mass);
  if (operators.step_matrices.empty()) {
    operators.pattern = sums.pattern;
    operators.mass = mass.plain;
    operators.weights = sums.weights.empty() ? mass.plain->row_sums() : std::move(sums.weights);
    set_control_space(sums, setting, operators);
    set_observation(sums, setting, operators);
  }
  const bool is_upwinded = operators.comm().any(sums.is_upwinded);
  sums.has_zero_order_term = operators.comm().any(sums.has_zero_order_term);

  if (setting.has_capacity && setting.problem.time.has_lumped_capacity)
    sums.set_diagonal(sums.lumped_capacity, sums.capacity);
  StepMatrices step;
  step.stiffness = step.implicit = finished(sums, sums.stiffness);
  step.forcing = is_upwinded ? finished(sums, sums.forcing) : mass;
  step.capacity = setting.has_capacity ? finished(sums, sums.capacity) : step.forcing;
  step.lumped_capacity = std::move(sums.lumped_capacity);
  if (sums.has_zero_order_term) step.stiffness_row_sums = std::move(sums.row_sums);
  if (operators.inverse_step_length > 0) {
    sums.stiffness.add(operators.inverse_step_length, setting.has_capacity ? sums.capacity
                                                      : is_upwinded        ? sums.forcing
                                                                           : sums.mass);
    step.implicit = finished(sums, sums.stiffness);
  }
  operators.step_matrices.push_back(step);

  const MatrixPointer& control_mass = operators.controls->mass;
  if (!setting.problem.has_density) return {control_mass, control_mass};
  if (setting.problem.controls_coefficient && !sums.mesh.is_quadratic) {
    sums.set_diagonal(control_mass->row_sums(), sums.actuation);
    return finished(sums, sums.actuation);
  }
  if (operators.boundary_penalty > 0 || sums.mesh.is_quadratic)
    return finished(sums, sums.actuation);
  if (setting.problem.has_boundary_control() || !is_upwinded) return {control_mass, control_mass};
  return sums.actuation.empty() ? step.forcing : finished(sums, sums.actuation);
}

}  // namespace spoc
