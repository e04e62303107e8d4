#include "reduced_model.h"

namespace spoc::test {
namespace {

Dense dense_of(const SparseMatrix& matrix) {
  const std::size_t n = matrix.pattern().layout()->n_owned();
  Dense result(n, Row(n));
  matrix.for_each([&](LocalIndex i, GlobalIndex j, double value) { result[i][j] = value; });
  return result;
}

/// Backward Euler with dense factors.
class Stepper {
 public:
  explicit Stepper(const DiscreteProblem& problem)
      : problem_(problem), op_(problem.operators()), factors_(with_dirichlet_rows(op_)) {}

  Row state(const Row& control, bool with_data) const {
    const std::size_t n = op_.layout()->n_owned();
    const std::size_t n_controls = control.size() / op_.steps;
    Row all;
    Row y(n);
    for (int step = 0; step < op_.steps; ++step) {
      Row rhs(n);
      op_.at(step).capacity.plain->for_each([&](LocalIndex i, GlobalIndex j, double value) {
        rhs[i] += value * y[j] * op_.inverse_step_length;
      });
      op_.actuation->for_each_entry_of(step, [&](LocalIndex i, GlobalIndex j, double value) {
        rhs[i] += value * control[step * n_controls + j];
      });
      for (std::size_t i = 0; i < n && with_data; ++i) rhs[i] += problem_.load.step(step)[i];
      const std::vector<LocalIndex>& fixed = op_.dirichlet_nodes;
      for (std::size_t k = 0; k < fixed.size(); ++k)
        rhs[fixed[k]] = with_data ? problem_.dirichlet_values[step * fixed.size() + k] : 0;
      y = factors_.solve(rhs);
      all.insert(all.end(), y.begin(), y.end());
    }
    return all;
  }

 private:
  static Dense with_dirichlet_rows(const Operators& op) {
    Dense matrix = dense_of(*op.at(0).implicit.plain);
    for (const LocalIndex node : op.dirichlet_nodes) {
      matrix[node].assign(matrix.size(), 0);
      matrix[node][node] = 1;
    }
    return matrix;
  }

  const DiscreteProblem& problem_;
  const Operators& op_;
  DenseLu factors_;
};

/// Adds weight * (left . x + left_offset) * (right . x + right_offset) / 2.
void add_product(DenseProgram& program, Real weight, const Row& left, Real left_offset,
                 const Row& right, Real right_offset) {
  program.constant += weight * left_offset * right_offset / 2;
  for (std::size_t a = 0; a < left.size(); ++a) {
    program.linear[a] += weight * (left[a] * right_offset + right[a] * left_offset) / 2;
    for (std::size_t b = 0; b < right.size() && left[a] != 0; ++b)
      program.hessian[a][b] += weight * left[a] * right[b];
  }
}

/// Adds factor * z^T matrix z / 2 for z = map x + offset, where the matrix's entries start at
/// `first`.
void add_quadratic_form(DenseProgram& program, Real factor, const Entries& matrix,
                        std::size_t first, const Dense& map, const Row& offset) {
  for (auto entry = matrix.begin(); entry != matrix.end();) {
    const GlobalIndex row = entry->row;
    Row combined(map[first].size());
    Real combined_offset = 0;
    for (; entry != matrix.end() && entry->row == row; ++entry) {
      for (std::size_t a = 0; a < combined.size(); ++a)
        combined[a] += entry->value * map[first + entry->column][a];
      combined_offset += entry->value * offset[first + entry->column];
    }
    add_product(program, factor, map[first + row], offset[first + row], combined, combined_offset);
  }
}

}  // namespace

ReducedModel::ReducedModel(const DiscreteProblem& given) : problem(given) {
  const Box& bounds = problem.bounds();
  fixed_control.resize(static_cast<std::size_t>(bounds.lower.n_owned()) * bounds.lower.steps());
  for (std::size_t k = 0; k < fixed_control.size(); ++k) {
    if (bounds.is_fixed(k))
      fixed_control[k] = bounds.lower[k];
    else
      entries.push_back(k);
  }
  const Stepper stepper(problem);
  free_state = stepper.state(fixed_control, true);
  response.resize(free_state.size());
  for (const std::size_t entry : entries) {
    Row unit(fixed_control.size());
    unit[entry] = 1;
    const Row column = stepper.state(unit, false);
    for (std::size_t i = 0; i < column.size(); ++i) response[i].push_back(column[i]);
  }
}

DenseProgram ReducedModel::program() const {
  const Operators& op = problem.operators();
  const std::size_t n = op.layout()->n_owned();
  const std::size_t n_controls = op.controls->layout()->n_owned();
  DenseProgram result;
  Dense placement(fixed_control.size(), Row(entries.size()));
  for (const std::size_t entry : entries) {
    const std::size_t variable = result.add_variable(0);
    result.add_bounds(variable, problem.bounds().lower[entry], problem.bounds().upper[entry]);
    placement[entry][variable] = 1;
  }

  Row misfit = free_state;
  for (std::size_t k = 0; k < misfit.size(); ++k) misfit[k] -= problem.desired_state[k];
  Entries mass;
  op.controls->mass->for_each([&](LocalIndex i, GlobalIndex j, double value) {
    mass.push_back({i, j, value});
  });
  for (int step = 0; step < op.steps; ++step) {
    add_quadratic_form(result, op.step_length, op.observation->hessian_entries(step), step * n,
                       response, misfit);
    add_quadratic_form(result, op.step_length * problem.l2_weight, mass, step * n_controls,
                       placement, fixed_control);
  }

  const auto price = [&](std::size_t entry) {
    return Real{op.step_length} * op.controls->weights[entry % n_controls] *
           problem.l1_weight()[entry % n_controls];
  };
  for (std::size_t k = 0; k < fixed_control.size(); ++k)
    result.constant += price(k) * std::abs(fixed_control[k]);
  for (std::size_t variable = 0; variable < entries.size(); ++variable) {
    if (price(entries[variable]) == 0) continue;
    const std::size_t magnitude = result.add_variable(price(entries[variable]));
    for (const Real sign : {-1, 1}) {
      Row row(magnitude + 1);
      row[variable] = sign;
      row[magnitude] = -1;
      result.add_inequality(row, 0);
    }
  }
  return result;
}

Real ReducedModel::least_peak(const std::vector<bool>& is_chosen, Real sign) const {
  DenseProgram lowest;
  for (const std::size_t entry : entries)
    lowest.add_bounds(lowest.add_variable(0), problem.bounds().lower[entry],
                      problem.bounds().upper[entry]);
  lowest.add_variable(1);
  for (std::size_t k = 0; k < free_state.size(); ++k) {
    if (!is_chosen[k]) continue;
    Row row = response[k];
    for (Real& value : row) value *= sign;
    row.push_back(-1);
    lowest.add_inequality(row, -sign * free_state[k]);
  }
  return lowest.solve().value;
}

}  // namespace spoc::test
