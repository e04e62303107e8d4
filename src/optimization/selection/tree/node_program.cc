#include "spoc/optimization/selection/tree/node_program.h"

#include <numeric>

#include "spoc/base/vectorize.h"

namespace spoc {
namespace {

SPOC_VECTORIZED void gather_signed(int n, double sign, const double* signs, const int* positions,
                                   const double* from, double* to) {
  SPOC_INDEPENDENT_ITERATIONS
  for (int j = 0; j < n; ++j) to[j] = sign * signs[j] * from[positions[j]];
}

}  // namespace

const std::vector<int>& sites_in(const RegionProblem& problem, const TreeRegion& region) {
  if (!problem.has_cells()) return region.places();
  std::vector<int>& sites = region.members->sites;
  if (!sites.empty()) return sites;
  for (const int place : region.places())
    sites.insert(sites.end(), problem.sites_of_cell(place).begin(),
                 problem.sites_of_cell(place).end());
  std::sort(sites.begin(), sites.end());
  sites.erase(std::unique(sites.begin(), sites.end()), sites.end());
  return sites;
}

// With m actuators, sum x_i^2 >= (sum x_i)^2 / m, and spreading the power does not lower the right
// side. That is exact for one actuator, and the left side is if all places are on. In a cell, the
// left side is no bound.
void NodeProgram::add_groups(const TreeRegion& region) {
  const bool is_decided = !problem.has_cells() && region.is_decided();
  const double own_share = problem.has_cells() ? 0
                           : region.count >= region.size()
                               ? 1
                               : (region.count - 1.0) / (region.size() - 1);
  for (int step = 0; step < problem.powers.steps; ++step) {
    const double l2 = problem.powers.l2_of(step);
    groups.push_back({static_cast<int>(region_starts_.size()) - 1, region.count, is_decided,
                      region.is_exact && !is_decided, own_share * l2,
                      (1 - own_share) * l2 / region.count});
  }
}

void NodeProgram::take(const TreeNode& node) {
  node_ = &node;
  for (int entry = 0; entry < size(); ++entry) entry_of_column_[number_of(entry)] = -1;
  columns.clear();
  group_of.clear();
  groups.clear();
  region_starts_.clear();
  for (const TreeRegion& region : node.regions) {
    region_starts_.push_back(size());
    const auto first_group = static_cast<int>(groups.size());
    add_groups(region);
    for (const int site : sites_in(problem, region))
      for (int c = problem.sites[site].first_column; c < problem.sites[site].end_column; ++c) {
        const RegionProblem::Column& column = problem.columns[c];
        entry_of_column_[c] = size();
        columns.push_back(&column);
        group_of.push_back(first_group + column.step);
        if (column.least == 0) groups[group_of.back()].has_floor = false;
      }
  }
  region_starts_.push_back(size());
  for (auto* values : {&slopes, &roots, &signs_}) values->resize(columns.size());
  variables_.resize(columns.size());
  for (int entry = 0; entry < size(); ++entry) {
    const RegionProblem::Column& column = *columns[entry];
    slopes[entry] = column.slope;
    roots[entry] = column.root;
    signs_[entry] = column.sign;
    variables_[entry] = column.variable;
  }
}

void NodeProgram::fill_column(int entry, double* values) const {
  const int variable = variables_[entry];
  const double* const hessian = problem.hessian_column(variable);
  const double excess = problem.excess_on_diagonal(variable);
  const double sign = signs_[entry];
  gather_signed(size(), sign, signs_.data(), variables_.data(), hessian, values);
  // A variable is also in the column of its other sign, and as a corner it may be in any region.
  const auto remove_excess = [&](int j) {
    if (j >= 0 && variables_[j] == variable) values[j] -= sign * signs_[j] * excess;
  };
  const int number = number_of(entry);
  if (problem.has_cells())
    for (int j = 0; excess != 0 && j < size(); ++j) remove_excess(j);
  else
    for (int c = std::max(number - 1, 0);
         c <= number + 1 && c < static_cast<int>(problem.columns.size()); ++c)
      remove_excess(entry_of(c));
  const Group& group = groups[group_of[entry]];
  if (group.own_weight + group.sum_weight == 0) return;
  values[entry] += group.own_weight;
  for (int j = region_starts_[group.region]; j < region_starts_[group.region + 1]; ++j)
    if (group_of[j] == group_of[entry]) values[j] += group.sum_weight;
}

// The least that each site of a region can add while it is on. Those that add 0 are only counted.
int NodeProgram::list_site_values(std::size_t r, const double* gradient, double doubt_per_root) {
  site_values_.clear();
  const int steps = problem.powers.steps;
  const int end = region_starts_[r + 1];
  if (steps == 1 && !problem.has_least_powers) {
    for (int j = region_starts_[r]; j < end; ++j)
      if (const double slope = gradient[j] - doubt_per_root * roots[j]; !(slope >= 0))
        site_values_.push_back(std::isnan(slope) ? -HUGE_VAL : slope * columns[j]->most);
    return end - region_starts_[r];
  }
  int n_sites = 0;
  for (int j = region_starts_[r]; j < end; ++n_sites) {
    double value = 0;
    const int actuator_end = (variables_[j] / steps + 1) * steps;
    do {
      const double slope = gradient[j] - doubt_per_root * roots[j];
      value += slope * (slope < 0 ? columns[j]->most : columns[j]->least);
      ++j;
    } while (steps > 1 && j < end && variables_[j] < actuator_end);
    if (!(value >= 0) || (value > 0 && node_->regions[r].is_exact))
      site_values_.push_back(std::isnan(value) ? -HUGE_VAL : value);
  }
  return n_sites;
}

double NodeProgram::least_of_linear(const double* gradient, double doubt_per_root) {
  double sum = 0;
  for (std::size_t r = 0; r < node_->regions.size(); ++r) {
    const TreeRegion& region = node_->regions[r];
    // In a part of a problem, a site may have no column.
    const int n_sites = std::max(list_site_values(r, gradient, doubt_per_root),
                                 problem.has_cells() ? 0 : region.size());
    const int n_taken = problem.has_cells() ? 1 : region.count;
    site_values_.insert(site_values_.end(),
                        std::min(n_taken, n_sites - static_cast<int>(site_values_.size())), 0.0);
    const auto end =
        site_values_.begin() + std::min(n_taken, static_cast<int>(site_values_.size()));
    if (n_taken == 1) {
      sum += region.count * *std::min_element(site_values_.begin(), site_values_.end());
    } else {
      std::nth_element(site_values_.begin(), end - 1, site_values_.end());
      sum = std::accumulate(site_values_.begin(), end, sum);
    }
  }
  return sum;
}

}  // namespace spoc
