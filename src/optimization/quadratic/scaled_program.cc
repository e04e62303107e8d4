#include <cmath>

#include "spoc/algebra/linear/krylov.h"
#include "spoc/optimization/quadratic/quadratic_program.h"

namespace spoc {
namespace {

/// An asymmetry or a negative curvature of this share of the norm of Q is no fault of the data.
constexpr double rounding_of_entries = 1e-9;

/// The rows of `upper` times `sign`, and below them those of `lower`.
Entries stacked(Entries upper, double sign, const Entries& lower, GlobalIndex n_upper) {
  for (Entry& entry : upper) entry.value *= sign;
  for (const Entry& entry : lower)
    upper.push_back({n_upper + entry.row, entry.column, entry.value});
  return upper;
}

void multiply(Vector& v, const Vector& factors, double factor = 1) {
  for_each_entry(v, [&](std::size_t k, std::size_t) { v[k] *= factor * factors[k]; });
}

}  // namespace

ScaledProgram::ScaledProgram(const Communicator& comm, const ProgramEntries& entries)
    : variables(even_layout(comm, entries.n_variables)),
      rows(even_layout(comm, entries.n_equalities + entries.n_hinges)),
      q(variables, variables, entries.quadratic),
      g(rows, variables, stacked(entries.equality, 1, entries.hinge, entries.n_equalities)),
      g_transposed(g.transposed()),
      c(vector_from(variables, entries.linear)),
      e(vector_from(rows, stacked(entries.values, -1, entries.offsets, entries.n_equalities))),
      l1_weight(vector_from(variables, entries.l1_weights)),
      column_scale(variables, 1, 1),
      row_scale(rows, 1, 1),
      bounds{vector_from(variables, entries.lower, -HUGE_VAL),
             vector_from(variables, entries.upper, HUGE_VAL)},
      multiplier_bounds{Vector(rows, 1, 0), Vector(rows, 1, 1)},
      constant(entries.constant) {
  for (LocalIndex k = 0; k < rows->n_owned() && rows->global_index(k) < entries.n_equalities; ++k) {
    multiplier_bounds.lower[k] = -HUGE_VAL;
    multiplier_bounds.upper[k] = HUGE_VAL;
  }
  comm.agree_on<InputError>([&] {
    for (LocalIndex k = 0; k < variables->n_owned(); ++k) {
      const std::string variable = "variable " + std::to_string(variables->global_index(k) + 1);
      if (l1_weight[k] < 0)
        throw InputError("the problem is not convex: " + variable + " has a negative L1 weight");
      if (bounds.lower[k] > bounds.upper[k] || bounds.lower[k] == HUGE_VAL ||
          bounds.upper[k] == -HUGE_VAL)
        throw InputError("the problem is infeasible: the bounds of " + variable +
                         " leave no value");
    }
  });
  move_origin();
  equilibrate();
  check_convexity();
}

// A variable that its bounds keep far from 0 would hide the errors in its rows. It has one sign, so
// the L1 term keeps its form.
void ScaledProgram::move_origin() {
  origin = make_vector(c, [&](std::size_t k, std::size_t) { return bounds.project(k, 0); });
  const Vector curved = q * origin;
  origin_l1_term = sum_over_entries(
      origin, [&](std::size_t k, std::size_t) { return l1_weight[k] * std::abs(origin[k]); });
  constant += dot(origin, c) + dot(origin, curved) / 2 + origin_l1_term;
  c.add(1, curved);
  bounds.lower.add(-1, origin);
  bounds.upper.add(-1, origin);
  const Vector magnitudes = g.absolute_times(origin);
  e.add(1, g * origin);
  for_each_entry(e, [&](std::size_t k, std::size_t) {
    if (std::abs(e[k]) <= 4 * std::numeric_limits<double>::epsilon() * magnitudes[k]) e[k] = 0;
  });
}

// Ruiz's iteration on [Q G^T; G 0], after which the objective gets the size of x^T x / n.
void ScaledProgram::equilibrate() {
  const Vector all_variables(variables, 1, 1);
  const Vector all_rows(rows, 1, 1);
  const auto balancing = [](const Vector& norms) {
    return make_vector(norms, [&](std::size_t k, std::size_t) {
      return norms[k] > 0 ? 1 / std::sqrt(norms[k]) : 1;
    });
  };
  const auto inverse = [](const Vector& v) {
    return make_vector(v, [&](std::size_t k, std::size_t) { return 1 / v[k]; });
  };
  for (int sweep = 0; sweep < 10; ++sweep) {
    Vector norms = g_transposed.row_norms(all_rows);
    norms.add(1, q.row_norms(all_variables));
    const Vector columns = balancing(norms);
    const Vector factors = balancing(g.row_norms(all_variables));
    q.scale(columns, columns);
    g.scale(factors, columns);
    g_transposed.scale(columns, factors);
    for (Vector* v : {&c, &l1_weight, &column_scale}) multiply(*v, columns);
    for (Vector* v : {&bounds.lower, &bounds.upper}) multiply(*v, inverse(columns));
    for (Vector* v : {&e, &row_scale}) multiply(*v, factors);
    multiply(multiplier_bounds.upper, inverse(factors));
  }
  const Vector hinge_slopes = make_vector(
      e, [&](std::size_t k, std::size_t) { return is_hinge(k) ? multiplier_bounds.upper[k] : 0; });
  const double size = std::max(
      {length(q.row_norms(all_variables)), length(c), length(l1_weight), length(hinge_slopes)});
  objective_scale = size > 0 ? std::sqrt(static_cast<double>(variables->n_global())) / size : 1;
  q.scale(Vector(variables, 1, objective_scale), all_variables);
  for (Vector* v : {&c, &l1_weight, &multiplier_bounds.upper}) v->scale(objective_scale);
  constant *= objective_scale;
}

void ScaledProgram::check_convexity() const {
  Vector residual = irregular_vector(c);
  Vector skew = q * residual;
  const double size = length(skew) / length(residual);
  skew.add(-1, q.transposed_times(residual));
  if (length(skew) > rounding_of_entries * size * length(residual))
    throw InputError(
        "the quadratic term is not symmetric; give both triangles, or mark the file as symmetric");
  const auto slightly_raised = [&](const Vector& direction) {
    Vector image = q * direction;
    image.add(rounding_of_entries * size, direction);
    return image;
  };
  if (size > 0 && has_negative_curvature(slightly_raised, std::move(residual)))
    throw InputError(
        "the problem is not convex: the quadratic term has a direction of negative curvature");
}

}  // namespace spoc
