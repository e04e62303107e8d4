#include "spoc/optimization/selection/joined_problems.h"

#include <algorithm>
#include <memory>
#include <utility>

namespace spoc {
namespace {

using Eigen::Index;
/// For each variable of a case, its number in the whole
using Positions = std::vector<Index>;

/// All but the matrices and the functions.
PowerProblem outline_of(const std::vector<PowerProblem>& cases, bool shares_powers,
                        std::vector<Positions>& positions) {
  PowerProblem whole;
  whole.steps = 0;
  whole.state_scale = 0;
  for (const PowerProblem& one : cases) whole.steps = (shares_powers ? 0 : whole.steps) + one.steps;
  const Index n = static_cast<Index>(cases[0].n_actuators()) * whole.steps;
  whole.linear = whole.l1 = whole.effects = DenseVector::Zero(n);
  whole.l2 = DenseVector::Zero(whole.steps);
  whole.upper = DenseVector::Constant(n, HUGE_VAL);
  whole.lower = -whole.upper;
  int first_step = 0;
  for (const PowerProblem& one : cases) {
    Positions& at = positions.emplace_back(one.size());
    for (Index v = 0; v < one.size(); ++v)
      at[v] = v / one.steps * whole.steps + first_step + v % one.steps;
    whole.constant += one.constant;
    whole.linear(at) += one.linear;
    whole.l1(at) += one.l1;
    whole.l2.segment(first_step, one.l2.size()) += one.l2;
    whole.lower(at) = whole.lower(at).cwiseMax(one.lower);
    whole.upper(at) = whole.upper(at).cwiseMin(one.upper);
    if (one.effects.size() > 0) whole.effects(at) = whole.effects(at).cwiseMax(one.effects);
    whole.peak_scale = std::max(whole.peak_scale, one.peak_scale);
    whole.state_scale = std::max(whole.state_scale, one.state_scale);
    whole.exact_fit =
        one.has_peak() ? std::max(whole.exact_fit, one.exact_fit) : whole.exact_fit + one.exact_fit;
    if (!shares_powers) first_step += one.steps;
  }
  return whole;
}

/// The cases, without their matrices, for the functions of the whole.
struct MergedCases {
  std::vector<PowerProblem> cases;
  std::vector<Positions> positions;

  /// The limits of each case are scaled to `state_scale`, unless that is 0.
  std::vector<StateRow> rows_from(RowSource PowerProblem::*source, const DenseVector& powers,
                                  double level, double state_scale) const {
    std::vector<StateRow> rows;
    for (std::size_t c = 0; c < cases.size(); ++c) {
      if (!(cases[c].*source)) continue;
      const double factor = state_scale > 0 ? state_scale / cases[c].state_scale : 1;
      for (const StateRow& own : (cases[c].*source)(powers(positions[c]), level / factor)) {
        rows.push_back({DenseVector::Zero(powers.size()), factor * own.limit, own.is_peak});
        rows.back().coefficients(positions[c]) = factor * own.coefficients;
      }
    }
    return rows;
  }

  DenseMatrix square_root(const std::vector<Index>& variables) const {
    const auto n = static_cast<Index>(variables.size());
    DenseMatrix root(0, n + 1);
    for (std::size_t c = 0; c < cases.size(); ++c) {
      const Positions& at = positions[c];
      std::vector<Index> own;
      std::vector<Index> columns;
      for (Index k = 0; k < n; ++k)
        if (const auto found = std::lower_bound(at.begin(), at.end(), variables[k]);
            found != at.end() && *found == variables[k]) {
          own.push_back(found - at.begin());
          columns.push_back(k);
        }
      columns.push_back(n);
      const DenseMatrix rows = cases[c].square_root(own);
      root.conservativeResize(root.rows() + rows.rows(), Eigen::NoChange);
      root.bottomRows(rows.rows()).setZero();
      root.bottomRows(rows.rows())(Eigen::all, columns) = rows;
    }
    return root;
  }
};

}  // namespace

void apply_weight(double weight, PowerProblem& problem) {
  if (weight == 1) return;
  problem.l1 *= weight;
  problem.l2 *= weight;
  if (problem.has_peak()) return;
  problem.constant *= weight;
  problem.linear *= weight;
  problem.hessian *= weight;
  problem.exact_fit *= weight;
  if (problem.square_root)
    problem.square_root = [plain = problem.square_root,
                           weight](const std::vector<Index>& variables) {
      return DenseMatrix(std::sqrt(weight) * plain(variables));
    };
}

PowerProblem merged(std::vector<PowerProblem> cases, bool shares_powers) {
  if (cases.size() == 1) return std::move(cases[0]);
  const auto all = std::make_shared<MergedCases>();
  PowerProblem whole = outline_of(cases, shares_powers, all->positions);
  for (DenseMatrix PowerProblem::*matrix :
       {static_cast<DenseMatrix PowerProblem::*>(&PowerProblem::hessian), &PowerProblem::metric}) {
    if ((cases[0].*matrix).size() == 0) continue;
    whole.*matrix = DenseMatrix::Zero(whole.size(), whole.size());
    for (std::size_t c = 0; c < cases.size(); ++c)
      (whole.*matrix)(all->positions[c], all->positions[c]) += std::exchange(cases[c].*matrix, {});
  }
  if (std::any_of(cases.begin(), cases.end(), [](const auto& one) { return one.has_limits(); }))
    whole.broken_rows = [all, scale = whole.state_scale](const DenseVector& q, double level) {
      return all->rows_from(&PowerProblem::broken_rows, q, level, scale);
    };
  if (cases[0].peak_rows)
    whole.peak_rows = [all](const DenseVector& q, double level) {
      return all->rows_from(&PowerProblem::peak_rows, q, level, 0);
    };
  if (cases[0].square_root)
    whole.square_root = [all](const std::vector<Index>& variables) {
      return all->square_root(variables);
    };
  all->cases = std::move(cases);
  return whole;
}

PowerProblem side_by_side(std::vector<PowerProblem> cases) {
  std::vector<Positions> positions;
  PowerProblem whole = outline_of(cases, false, positions);
  whole.parts = std::move(cases);
  return whole;
}

}  // namespace spoc
