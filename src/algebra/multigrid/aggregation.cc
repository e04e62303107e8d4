#include "spoc/algebra/multigrid/aggregation.h"

#include <ml_MultiLevelPreconditioner.h>
#include <ml_epetra_utils.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>

#include "spoc/algebra/linear/epetra.h"
#include "spoc/algebra/multigrid/galerkin.h"
#include "spoc/algebra/multigrid/smoother.h"

namespace spoc {
namespace {

/// A coupling is strong from this share of the strongest. Across stretched Q1 cells, the diagonal
/// neighbours have a quarter, and must not count.
constexpr double strong_share = 0.3;

/// The strength of each coupling: the negative off-diagonal entries of the symmetric part, and
/// upstream and downstream alike for the skew part.
std::vector<double> coupling_strengths(const MatrixPair& stiffness) {
  std::vector<double> strengths = stiffness.plain->csr_values();
  const std::vector<double> transposed = stiffness.transposed->csr_values();
  for (std::size_t k = 0; k < strengths.size(); ++k)
    strengths[k] = std::max(0.0, -std::min(strengths[k], transposed[k]));
  return strengths;
}

struct Aggregates {
  std::size_t n_owned = 0;
  /// The global number of each node's aggregate, ghosts included; -1 for none.
  Vector of_node;
};

Aggregates aggregate(const Operators& operators, const CsrPattern& pattern,
                     const std::vector<double>& strengths) {
  const Vector is_free = operators.free_node_mask();
  Vector strongest(operators.layout(), 1);
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i)
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
      strongest[i] = std::max(strongest[i], strengths[k]);
  strongest.update_ghosts();

  const auto graph = make_epetra_matrix(
      *operators.layout(), pattern, [&](LocalIndex i, LocalIndex j, std::size_t k) {
        if (i == j) return static_cast<double>(pattern.row_start[i + 1] - pattern.row_start[i]);
        const bool is_strong =
            strengths[k] > 0 &&
            strengths[k] >= strong_share * std::sqrt(strongest[i]) * std::sqrt(strongest[j]);
        return is_strong && is_free[i] * is_free[j] > 0 ? -1.0 : std::nan("");
      });

  Teuchos::ParameterList settings;
  ML_Epetra::SetDefaults("SA", settings);
  settings.set("ML output", 0);
  settings.set("max levels", 2);
  settings.set("increasing or decreasing", "increasing");
  settings.set("aggregation: type", "Uncoupled");
  settings.set("aggregation: damping factor", 0.0);
  settings.set("coarse: max size", 1);
  settings.set("coarse: type", "Jacobi");
  settings.set("smoother: type", "Jacobi");
  const ML_Epetra::MultiLevelPreconditioner hierarchy(*graph, settings);

  Aggregates result{0, Vector(operators.layout(), 1, -1)};
  if (hierarchy.GetML()->ML_num_actual_levels < 2) return result;
  // An aggregate lies on one rank, and each row of the plain prolongator has at most one entry.
  ML_Operator* const prolongator = &hierarchy.GetML()->Pmat[1];
  std::unordered_map<int, std::size_t> numbers;
  for (int i = 0; i < pattern.n_rows(); ++i) {
    std::array<int, 4> columns{};
    std::array<double, 4> values{};
    int length = 0;
    ML_Operator_Getrow(prolongator, 1, &i, columns.size(), columns.data(), values.data(), &length);
    if (length > 0 && values[0] != 0 && is_free[i] > 0)
      result.of_node[i] =
          static_cast<double>(numbers.try_emplace(columns[0], numbers.size()).first->second);
  }
  result.n_owned = numbers.size();
  const auto first = static_cast<double>(
      operators.comm().offsets(static_cast<GlobalIndex>(result.n_owned))[operators.comm().rank()]);
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i)
    if (result.of_node[i] >= 0) result.of_node[i] += first;
  result.of_node.update_ghosts();
  return result;
}

/// One damped Jacobi step on the aggregates' indicator functions, along the strong couplings of
/// each row. The weights are positive and sum to 1 away from Dirichlet nodes, so that restricting a
/// lumped matrix gives a lumped matrix.
InterpolationRows smoothed_rows(const Operators& operators, const CsrPattern& pattern,
                                const std::vector<double>& strengths, const Vector& aggregate_of) {
  constexpr double damping = 0.75;

  const Vector is_free = operators.free_node_mask();
  InterpolationRows rows;
  const auto add = [&](double aggregate, double weight) {
    if (aggregate < 0) return;
    const auto column = static_cast<GlobalIndex>(aggregate);
    std::size_t k = rows.row_start.back();
    while (k < rows.columns.size() && rows.columns[k] != column) ++k;
    if (k == rows.columns.size()) {
      rows.columns.push_back(column);
      rows.weights.push_back(0);
    }
    rows.weights[k] += weight;
  };
  for (LocalIndex i = 0; i < pattern.n_rows(); rows.row_start.push_back(rows.columns.size()), ++i) {
    if (is_free[i] == 0) continue;
    const double* const first = strengths.data() + pattern.row_start[i];
    const double* const end = strengths.data() + pattern.row_start[i + 1];
    const double least = std::max(strong_share * *std::max_element(first, end), 1e-300);
    const double total = std::accumulate(
        first, end, 0.0, [&](double sum, double s) { return s >= least ? sum + s : sum; });
    // A node outside all aggregates follows its neighbours.
    const double from_neighbours = aggregate_of[i] < 0 ? 1 : damping;
    add(aggregate_of[i], 1 - from_neighbours);
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
      if (strengths[k] >= least)
        add(aggregate_of[pattern.columns[k]], from_neighbours * strengths[k] / total);
  }
  return rows;
}

}  // namespace

GlobalIndex largest_direct_level(const Operators& finest) {
  if (finest.steps > 1) return largest_dense_level;
  const GlobalIndex n = finest.layout()->n_global();
  return std::clamp<GlobalIndex>(std::max<GlobalIndex>(n / 16, std::min<GlobalIndex>(n / 4, 600)),
                                 largest_dense_level, 5000);
}

void add_aggregated_levels(Level& level, GlobalIndex direct_size) {
  const Operators& fine = level.operators;
  level.coarser = nullptr;
  if (fine.n_free_nodes() <= largest_dense_level ||
      (fine.n_free_nodes() <= direct_size && has_cheap_factors(fine)))
    return;
  const CsrPattern pattern = fine.pattern->to_csr();
  const std::vector<double> strengths = coupling_strengths(fine.at(0).stiffness);
  const Aggregates aggregates = aggregate(fine, pattern, strengths);
  const InterpolationRows rows = smoothed_rows(fine, pattern, strengths, aggregates.of_node);
  const double n_coarse = fine.comm().sum(static_cast<double>(aggregates.n_owned));
  if (n_coarse == 0 || n_coarse > 0.8 * static_cast<double>(fine.n_free_nodes())) return;
  add_aggregated_levels(add_galerkin_level(level, rows, aggregates.n_owned), direct_size);
}

}  // namespace spoc
