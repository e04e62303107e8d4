#include "spoc/optimization/selection/tree/region_problem.h"

#include <algorithm>

namespace spoc {
namespace {

/// A power whose effect may be this many times the misfit counts as unlimited.
constexpr double unlimited_effect = 1e3;

bool is_beyond_limits(double power, double root, double misfit) {
  return std::isinf(power) || power * root > unlimited_effect * misfit;
}

}  // namespace

bool has_free_signs(const PowerProblem& problem) {
  // Such weights, beside a power's own effect, let powers cancel about as far as limits of a
  // thousand times the misfit do.
  constexpr double least_weight = 1e-6;
  const double misfit = std::sqrt(2 * problem.scale());
  for (Eigen::Index v = 0; v < problem.size(); ++v) {
    const double root = std::sqrt(problem.diagonal(v));
    if (is_beyond_limits(std::min(-problem.lower[v], problem.upper[v]), root, misfit) &&
        problem.l2_of(v % problem.steps) <= least_weight * root * root &&
        problem.l1[v] <= least_weight * root * misfit)
      return true;
  }
  return false;
}

RegionProblem::RegionProblem(const PowerProblem& power_problem, const ChoiceRules& rules)
    : powers(power_problem), misfit(std::sqrt(2 * power_problem.scale())), rules_(rules) {
  add_sites(powers.steps > 1 || has_free_signs(powers));
  for (const PowerProblem& part : powers.parts) parts.emplace_back(*this, part);
  for (std::size_t s = 0; !parts.empty() && rules.positions.empty() && s < sites.size(); ++s) {
    squares_[s] = 0;
    for (const RegionProblem& part : parts) squares_[s] += part.squares_[s];
  }
}

RegionProblem::RegionProblem(const RegionProblem& whole, const PowerProblem& part)
    : powers(part), misfit(std::sqrt(2 * part.scale())), rules_{whole.count(), {}} {
  for (const Site& site : whole.sites) add_site(site.actuator, 0);
}

RegionProblem::RegionProblem(const PowerProblem& power_problem, const ChoiceRules& rules,
                             const std::vector<std::vector<int>>& cells)
    : powers(power_problem), misfit(std::sqrt(2 * power_problem.scale())), rules_(rules) {
  add_sites(powers.steps > 1);
  for (const double sign : {1.0, -1.0}) {
    std::vector<int> site_of(powers.n_actuators(), -1);
    for (int s = 0; s < static_cast<int>(sites.size()); ++s)
      if (sites[s].sign == sign) site_of[sites[s].actuator] = s;
    for (int cell = 0; cell < static_cast<int>(cells.size()); ++cell) {
      std::vector<int> corners;
      for (const int k : cells[cell]) corners.push_back(site_of[k]);
      // A corner allows all powers that its cells do.
      if (std::count(corners.begin(), corners.end(), -1) > 0) continue;
      cell_of_.push_back(cell);
      sites_of_cell_.push_back(std::move(corners));
    }
  }
  if (cell_of_.empty()) sites.clear();
}

void RegionProblem::add_sites(bool keeps_signs_together) {
  for (int k = 0; k < powers.n_actuators(); ++k)
    for (const double sign : keeps_signs_together ? std::vector{0.0} : std::vector{1.0, -1.0}) {
      add_site(k, sign);
      if (sites.back().end_column > sites.back().first_column) continue;
      sites.pop_back();
      squares_.pop_back();
    }
}

Powers RegionProblem::powers_of(const TreeNode& node) const {
  Powers result{DenseVector::Zero(powers.size()), node.multipliers};
  for (const Share& share : node.shares)
    result.values[columns[share.column].variable] += columns[share.column].sign * share.value;
  return result;
}

void RegionProblem::store(const Powers& found, TreeNode& node) const {
  node.bound = std::max(node.bound, found.bound);
  node.multipliers = found.multipliers;
  node.shares.clear();
  for (int c = 0; c < static_cast<int>(columns.size()); ++c)
    if (const double value = columns[c].sign * found.values[columns[c].variable];
        value > 0 && std::isfinite(value))
      node.shares.push_back({0, c, value});
}

std::vector<int> RegionProblem::owners_in(const TreeNode& node) const {
  std::vector<int> owners = node.places();
  for (int& k : owners) k = owner_of(k);
  std::sort(owners.begin(), owners.end());
  owners.erase(std::unique(owners.begin(), owners.end()), owners.end());
  return owners;
}

std::uint64_t RegionProblem::digest() const {
  constexpr std::uint64_t prime = 0x100000001b3;
  std::uint64_t digest = sites.size();
  for (const Column& column : columns)
    digest = digest * prime + 2 * static_cast<std::uint64_t>(column.variable) +
             (column.sign < 0 ? 1 : 0);
  for (const std::vector<int>& corners : sites_of_cell_)
    for (const int site : corners) digest = digest * prime + site;
  return digest;
}

void RegionProblem::add_site(int actuator, double sign) {
  Site site{actuator, sign < 0 ? -1.0 : 1.0, static_cast<int>(columns.size()), 0};
  double square = 0;
  for (int step = 0; step < powers.steps; ++step) {
    const int v = actuator * powers.steps + step;
    square += powers.squared_effect(v) - (powers.has_peak() ? 0 : excess_on_diagonal(v));
    for (const double side : {1.0, -1.0}) {
      const double most = side > 0 ? powers.upper[v] : -powers.lower[v];
      const double least = std::max(side > 0 ? powers.lower[v] : -powers.upper[v], 0.0);
      if (side == -sign || most <= 0) continue;
      const double root = std::sqrt(powers.diagonal(v));
      columns.push_back({v, step, side, least, most, side * powers.linear[v] + powers.l1[v], root,
                         is_beyond_limits(most, root, misfit)});
      site_of_column.push_back(static_cast<int>(sites.size()));
      has_unlimited_powers = has_unlimited_powers || columns.back().is_unlimited;
      has_least_powers = has_least_powers || least > 0;
    }
  }
  site.end_column = static_cast<int>(columns.size());

  sites.push_back(site);
  if (!rules_.positions.empty())
    square = Eigen::Vector3d(rules_.positions[actuator].data()).squaredNorm();
  squares_.push_back(square);
}

const double* RegionProblem::hessian_column(int variable) const {
  constexpr std::size_t most_known_bytes = 128 << 20;
  if (!powers.is_factored()) return powers.hessian.col(variable).data();
  if (const auto known = known_columns_.find(variable); known != known_columns_.end())
    return known->second.data();
  if (sizeof(double) * known_columns_.size() * powers.size() > most_known_bytes)
    known_columns_.clear();
  return (known_columns_[variable] = powers.factor.transpose() * powers.factor.col(variable))
      .data();
}

double RegionProblem::excess_on_diagonal(int variable) const {
  return powers.is_factored() ? 0 : powers.l2_of(variable % powers.steps) + powers.ridge[variable];
}

void RegionProblem::add_products(int site, double factor, const std::vector<int>& others,
                                 std::vector<double>& sums) const {
  const int actuator = sites[site].actuator;
  for (std::size_t k = 0; !rules_.positions.empty() && k < others.size(); ++k)
    for (int d = 0; d < 3; ++d)
      sums[k] += factor * sites[site].sign * sites[others[k]].sign * rules_.positions[actuator][d] *
                 rules_.positions[sites[others[k]].actuator][d];
  if (!rules_.positions.empty()) return;
  for (const RegionProblem& part : parts) part.add_products(site, factor, others, sums);
  for (int step = 0; parts.empty() && step < powers.steps; ++step) {
    const int v = actuator * powers.steps + step;
    const double* const column =
        powers.has_peak() ? powers.metric.col(v).data() : hessian_column(v);
    const double excess = powers.has_peak() ? 0 : excess_on_diagonal(v);
    for (std::size_t k = 0; k < others.size(); ++k) {
      const Site& other = sites[others[k]];
      sums[k] += factor * sites[site].sign * other.sign *
                 (column[other.actuator * powers.steps + step] -
                  (other.actuator == actuator ? excess : 0));
    }
  }
}

}  // namespace spoc
