#include "spoc/algebra/multigrid/aggregation.h"

#include <ml_MultiLevelPreconditioner.h>
#include <ml_epetra_utils.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <tuple>
#include <unordered_map>

#include "spoc/algebra/linear/epetra.h"
#include "spoc/algebra/multigrid/galerkin.h"
#include "spoc/algebra/multigrid/smoother.h"
#include "spoc/base/all_to_all.h"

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

/// The entry of the graph for row i, column j and entry k of a pattern; NaN for none.
using GraphEntry = std::function<double(LocalIndex, LocalIndex, std::size_t)>;

/// For each owned node, ML's aggregate, numbered from 0 in the order of the nodes; -1 for none. An
/// aggregate lies on one rank.
std::vector<int> aggregates_by_ml(const Layout& layout, const CsrPattern& pattern,
                                  const GraphEntry& entry, const std::vector<char>& is_free) {
  const auto graph = make_epetra_matrix(layout, pattern, entry);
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

  std::vector<int> of_node(pattern.n_rows(), -1);
  if (hierarchy.GetML()->ML_num_actual_levels < 2) return of_node;
  // Each row of the plain prolongator has at most one entry.
  ML_Operator* const prolongator = &hierarchy.GetML()->Pmat[1];
  std::unordered_map<int, int> numbers;
  for (int i = 0; i < pattern.n_rows(); ++i) {
    std::array<int, 4> columns{};
    std::array<double, 4> values{};
    int length = 0;
    ML_Operator_Getrow(prolongator, 1, &i, columns.size(), columns.data(), values.data(), &length);
    if (length > 0 && values[0] != 0 && is_free[i] != 0)
      of_node[i] = numbers.try_emplace(columns[0], static_cast<int>(numbers.size())).first->second;
  }
  return of_node;
}

int count_of(std::vector<int>::const_iterator first, std::vector<int>::const_iterator end) {
  return first == end ? 0 : *std::max_element(first, end) + 1;
}

/// Each rank finds all aggregates, as one rank would, and owns those that start among its nodes.
Aggregates aggregates_of_whole(const Operators& operators, const CsrPattern& pattern,
                               const GraphEntry& entry, const std::vector<char>& is_free) {
  struct Link {
    int row;
    int column;
    double value;
  };
  const Layout& layout = *operators.layout();
  const auto global = [&](LocalIndex i) { return static_cast<int>(layout.global_index(i)); };
  std::vector<Link> links;
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i)
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
      if (const double value = entry(i, pattern.columns[k], k); !std::isnan(value))
        links.push_back({global(i), global(pattern.columns[k]), value});
  std::sort(links.begin(), links.end(), [](const Link& a, const Link& b) {
    return std::tie(a.row, a.column) < std::tie(b.row, b.column);
  });
  links = all_gather(layout.comm(), links);
  CsrPattern whole;
  whole.row_start.assign(layout.n_global() + 1, 0);
  for (const Link& link : links) {
    whole.columns.push_back(link.column);
    ++whole.row_start[link.row + 1];
  }
  std::partial_sum(whole.row_start.begin(), whole.row_start.end(), whole.row_start.begin());
  const std::vector<int> of_node = aggregates_by_ml(
      Layout(Communicator(MPI_COMM_SELF), layout.n_global()), whole,
      [&](LocalIndex, LocalIndex, std::size_t k) { return links[k].value; },
      all_gather(layout.comm(), is_free));

  const auto own = of_node.begin() + layout.first_owned();
  Aggregates result{static_cast<std::size_t>(count_of(of_node.begin(), own + layout.n_owned()) -
                                             count_of(of_node.begin(), own)),
                    Vector(operators.layout(), 1)};
  for (LocalIndex i = 0; i < layout.n_local(); ++i) result.of_node[i] = of_node[global(i)];
  return result;
}

Aggregates aggregate(const Operators& operators, const CsrPattern& pattern,
                     const std::vector<double>& strengths) {
  // On such a level the cuts between ranks would shape most aggregates.
  constexpr GlobalIndex most_nodes_of_whole = 20000;
  const Vector is_free = operators.free_node_mask();
  Vector strongest(operators.layout(), 1);
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i)
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
      strongest[i] = std::max(strongest[i], strengths[k]);
  strongest.update_ghosts();
  const GraphEntry entry = [&](LocalIndex i, LocalIndex j, std::size_t k) {
    if (i == j) return static_cast<double>(pattern.row_start[i + 1] - pattern.row_start[i]);
    const bool is_strong =
        strengths[k] > 0 &&
        strengths[k] >= strong_share * std::sqrt(strongest[i]) * std::sqrt(strongest[j]);
    return is_strong && is_free[i] * is_free[j] > 0 ? -1.0 : std::nan("");
  };
  const std::vector<char> own_free(is_free.step(0), is_free.step(0) + pattern.n_rows());
  const Communicator& comm = operators.comm();
  if (comm.size() > 1 && operators.layout()->n_global() <= most_nodes_of_whole)
    return aggregates_of_whole(operators, pattern, entry, own_free);

  const std::vector<int> of_node = aggregates_by_ml(*operators.layout(), pattern, entry, own_free);
  const int n_owned = count_of(of_node.begin(), of_node.end());
  const auto first = static_cast<double>(comm.offsets(n_owned)[comm.rank()]);
  Aggregates result{static_cast<std::size_t>(n_owned), Vector(operators.layout(), 1, -1)};
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i)
    if (of_node[i] >= 0) result.of_node[i] = first + of_node[i];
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
