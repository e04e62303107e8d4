#include "spoc/optimization/selection/tree/candidate_search.h"

#include <utility>

#include "spoc/optimization/selection/completion_bounds.h"
#include "spoc/optimization/selection/power_solvers.h"

namespace spoc {

CandidateSearch::CandidateSearch(const Communicator& comm, PowerProblem& problem,
                                 const ChoiceRules& rules, int n_alternatives, double tolerance,
                                 SearchWatch watch)
    : problem_(problem),
      tolerance_(tolerance),
      watch_(std::move(watch)),
      regions_(problem, rules),
      ranking_(problem, n_alternatives, tolerance),
      brancher_(has_free_signs(problem) ? make_place_brancher(regions_, problem)
                                        : make_region_brancher(regions_, judged_, tolerance)),
      tree_(comm, *brancher_, *this) {}

Powers CandidateSearch::offer(const std::vector<int>& on, const Powers& start,
                              const StopTest& must_end) {
  Powers powers =
      problem_.solve(problem_.restriction(on), start, ranking_.cutoffs().ranking, must_end);
  Powers figures{{}, {}, powers.objective, powers.bound};
  has_new_best_ = ranking_.add(on, std::move(powers)) || has_new_best_;
  return figures;
}

Powers CandidateSearch::offer(const TreeNode& leaf) {
  std::vector<int> on = leaf.places();
  for (int& k : on) k = regions_.owner_of(k);
  std::sort(on.begin(), on.end());
  on.erase(std::unique(on.begin(), on.end()), on.end());
  return offer(on, regions_.powers_of(leaf), watch_.must_end);
}

void CandidateSearch::start_from(const Choice& choice, const StopTest& must_end) {
  if (choice.powers.is_found()) offer(choice.on, choice.powers, must_end);
}

// A solve that was cut short leaves its leaf open.
std::optional<double> CandidateSearch::judge(const TreeNode& leaf) {
  const Powers powers = offer(leaf);
  if (!powers.is_found() && powers.bound < cutoffs().ranking && watch_.must_end &&
      watch_.must_end())
    return std::nullopt;
  return powers.bound;
}

void CandidateSearch::consider(const TreeNode& hint) {
  if (judged_.count(hint.places()) == 0) judged_[hint.places()] = offer(hint).objective;
}

// Swaps find a better choice sooner than the tree does, and those that just fail are the likely
// alternatives. In time each would cost a solve.
void CandidateSearch::look_around_best(bool shakes) {
  has_new_best_ = false;
  if (ranking_.choices().empty() || problem_.steps > 1) return;
  const ChoiceRules& rules = regions_.rules();
  ChoiceSearch search(problem_, rules, tolerance_, watch_.must_end);
  search.best = ranking_.choices()[0];
  shakes ? shake(search) : improve(search, false);
  start_from(search.best, watch_.must_end);

  constexpr std::size_t most_for_each = 8;
  for (std::size_t out = 0; out < search.best.on.size() && !search.has_ended(); ++out) {
    std::vector<int> on = search.best.on;
    on.erase(on.begin() + static_cast<std::ptrdiff_t>(out));
    const std::vector<Completion> swaps =
        promising_completions(problem_, rules, on, rules.joinable(search.all_actuators(), on), 1,
                              search.best.powers, cutoffs().ranking);
    on.push_back(0);
    for (std::size_t k = 0;
         k < std::min(swaps.size(), most_for_each) && swaps[k].bound < cutoffs().ranking; ++k) {
      on.back() = swaps[k].first;
      offer(on, search.best.powers, watch_.must_end);
    }
  }
  has_new_best_ = false;
}

void CandidateSearch::end_round(const TreeNode& lowest, std::int64_t n_nodes) {
  // Random restarts pay once the tree is large, or its bound shows that it will be.
  constexpr std::int64_t large_tree = 1000000;
  constexpr std::int64_t first_nodes = 3000;
  constexpr double poor_share = 0.02;
  const bool is_hard =
      n_nodes > (lowest.bound < poor_share * ranking_.best_objective() ? first_nodes : large_tree);
  const bool shakes = is_hard && !std::exchange(has_shaken_, true);
  if (has_new_best_ || shakes) look_around_best(shakes);
  if (problem_.broken_rows) learn_broken_rows(problem_, regions_.powers_of(lowest).values);
}

bool CandidateSearch::must_end(double bound, std::int64_t n_nodes) {
  if (watch_.report)
    watch_.report(ranking_.best_objective(), std::min(bound, ranking_.best_objective()), n_nodes);
  return watch_.must_end && watch_.must_end();
}

void CandidateSearch::run() {
  // A node in time costs about the square of the steps.
  constexpr std::int64_t least_for_ranking = 50000;
  look_around_best(false);
  tree_.search(least_for_ranking / problem_.steps / problem_.steps);
}

void CandidateSearch::write(ByteWriter& bytes) const {
  bytes.count(regions_.digest());
  bytes.count(ranking_.choices().size());
  for (const Choice& choice : ranking_.choices()) bytes.rising(choice.on);
  tree_.write(bytes);
}

bool CandidateSearch::read(ByteReader& bytes) {
  if (bytes.count() != regions_.digest()) return false;
  for (auto left = bytes.count(); left > 0; --left) offer(bytes.rising(), {}, {});
  tree_.read(bytes);
  return true;
}

}  // namespace spoc
