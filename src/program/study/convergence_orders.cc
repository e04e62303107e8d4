#include "spoc/program/study/convergence_orders.h"

#include <cmath>

#include "spoc/physics/accuracy/estimate.h"

namespace spoc {

void compare_with_finest(const DiscreteProblem& problem, const Iterate& finest,
                         const std::vector<Iterate>& earlier, std::vector<RunRecord>& records) {
  const Operators& op = problem.operators();
  const auto distance = [&](const Vector& coarse, const Vector& fine, const SparseMatrix& mass) {
    return distance_in_time(coarse, fine, mass, op);
  };
  const std::map<std::string, double> exact = records.back().errors;
  for (std::size_t k = 0; k < earlier.size(); ++k) {
    std::map<std::string, double>& errors = records[k].errors;
    if (exact.count("control") == 0)
      errors["control"] = distance(earlier[k].control, finest.control, *op.controls->mass);
    if (exact.count("state") == 0)
      errors["state"] = distance(earlier[k].state, finest.state, *op.mass);
    if (exact.count("adjoint") == 0)
      errors["adjoint"] = distance(earlier[k].adjoint, finest.adjoint, *op.mass);
  }
}

void compute_orders(StudyType type, int dimension, std::vector<RunRecord>& records) {
  for (std::size_t k = 1; k < records.size(); ++k) {
    const RunRecord& before = records[k - 1];
    const double halvings =
        type == StudyType::adaptive
            ? std::log2(static_cast<double>(records[k].nodes) / static_cast<double>(before.nodes)) /
                  dimension
            : 1;
    for (const auto& [field, error] : records[k].errors)
      if (before.errors.count(field) > 0 && error > 0 && halvings > 0)
        records[k].orders[field] = std::log2(before.errors.at(field) / error) / halvings;
  }
}

}  // namespace spoc
