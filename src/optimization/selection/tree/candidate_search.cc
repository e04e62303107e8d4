#include "spoc/optimization/selection/tree/candidate_search.h"

#include <utility>

#include "spoc/optimization/selection/completion_bounds.h"
#include "spoc/optimization/selection/power_solvers.h"

namespace spoc {

namespace {

std::unique_ptr<Brancher> make_brancher(const RegionProblem& regions, PowerProblem& problem,
                                        const JudgedHints& judged, double tolerance) {
  std::unique_ptr<Brancher> of_places = has_free_signs(problem)
                                            ? make_place_brancher(regions, problem)
                                            : make_region_brancher(regions, judged, tolerance);
  if (!regions.rules().needs_wiring()) return of_places;
  return make_wiring_brancher(std::move(of_places), regions, problem);
}

}  // namespace

CandidateSearch::CandidateSearch(const Communicator& comm, PowerProblem& problem,
                                 const ChoiceRules& rules, int n_alternatives, double tolerance,
                                 SearchWatch watch)
    : problem_(problem),
      tolerance_(tolerance),
      watch_(std::move(watch)),
      regions_(problem, rules),
      ranking_(problem, n_alternatives, tolerance),
      brancher_(make_brancher(regions_, problem, judged_, tolerance)),
      tree_(comm, *brancher_, *this) {}

Powers CandidateSearch::rank(const std::vector<int>& on, Powers powers) {
  Powers figures{{}, {}, powers.objective, powers.bound};
  has_new_best_ = ranking_.add(on, std::move(powers)) || has_new_best_;
  return figures;
}

Powers CandidateSearch::offer(const std::vector<int>& on, const Powers& start,
                              const StopTest& must_end) {
  return rank(on, solve_with_good_wiring(problem_, regions_.rules(), on, start,
                                         ranking_.cutoffs().ranking, must_end));
}

Powers CandidateSearch::offer_wired(const Wiring& wiring, const Powers& start,
                                    const StopTest& must_end) {
  return rank(actuators_of(wiring),
              problem_.solve(restriction_of(problem_, regions_.rules(), wiring), start,
                             ranking_.cutoffs().ranking, must_end));
}

Powers CandidateSearch::offer(const TreeNode& leaf) {
  if (leaf.regions.empty())
    return offer_wired(leaf.wiring, regions_.powers_of(leaf), watch_.must_end);
  return offer(regions_.owners_in(leaf), regions_.powers_of(leaf), watch_.must_end);
}

Wiring CandidateSearch::wiring_of(const Choice& choice) const {
  if (!regions_.rules().needs_wiring()) return open_wiring(choice.on);
  return completed(problem_, regions_.rules(), open_wiring(choice.on), choice.powers.values);
}

void CandidateSearch::start_from(const Choice& choice, const StopTest& must_end) {
  if (choice.powers.is_found()) offer_wired(wiring_of(choice), choice.powers, must_end);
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
  if (!hint.wiring.empty())
    offer(hint);
  else if (judged_.count(hint.places()) == 0)
    judged_[hint.places()] = offer(hint).objective;
}

// Swaps find a better choice sooner than the tree does, and those that just fail are the likely
// alternatives. Without quick bounds each would cost a solve.
void CandidateSearch::look_around_best(bool shakes) {
  has_new_best_ = false;
  if (ranking_.choices().empty() || !has_quick_bounds(problem_)) return;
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
  problem_.learn_rows(regions_.powers_of(lowest).values);
}

bool CandidateSearch::must_end(double bound, std::int64_t n_nodes) {
  if (watch_.report)
    watch_.report(ranking_.best_objective(), std::min(bound, ranking_.best_objective()), n_nodes);
  return watch_.must_end && watch_.must_end();
}

void CandidateSearch::run() {
  constexpr std::int64_t least_for_ranking = 50000;
  look_around_best(false);
  tree_.search(least_for_ranking / problem_.work());
}

void CandidateSearch::write(ByteWriter& bytes) const {
  bytes.count(regions_.digest());
  bytes.count(ranking_.choices().size());
  for (const Choice& choice : ranking_.choices())
    regions_.rules().needs_wiring() ? write_wiring(wiring_of(choice), bytes)
                                    : bytes.rising(choice.on);
  tree_.write(bytes);
}

bool CandidateSearch::read(ByteReader& bytes) {
  if (bytes.count() != regions_.digest()) return false;
  for (auto left = bytes.count(); left > 0; --left)
    offer_wired(regions_.rules().needs_wiring() ? read_wiring(bytes) : open_wiring(bytes.rising()),
                {}, {});
  tree_.read(bytes);
  return true;
}

}  // namespace spoc
