#include "spoc/optimization/selection/tree/ranking.h"

namespace spoc {

Cutoffs Ranking::cutoffs() const {
  Cutoffs cutoffs;
  const auto unless_exact = [&](double objective, double cutoff) {
    return objective <= problem_.exact_fit ? 0 : cutoff;
  };
  if (!choices_.empty())
    cutoffs.level = unless_exact(best_objective(), (1 - tolerance_) * best_objective());
  if (choices_.size() > n_alternatives_) {
    const double last = choices_[n_alternatives_].powers.objective;
    cutoffs.ranking = unless_exact(last, end_of_tie(last));
  }
  return cutoffs;
}

bool Ranking::add(const std::vector<int>& on, Powers powers) {
  constexpr std::size_t most_ties = 200;
  if (!powers.is_found()) return false;
  const double before = best_objective();
  const double cutoff_before = cutoffs().ranking;
  Choice choice{by_effect(problem_, on, powers.values), std::move(powers)};
  std::sort(choice.on.begin(), choice.on.end());
  // More actuators that change nothing are no other choice.
  const auto makes_needless = [&](const Choice& a, const Choice& b) {
    if (a.on == b.on) return a.powers.objective <= end_of_tie(b.powers.objective);
    return a.powers.objective <= end_of_tie(b.powers.objective) &&
           b.powers.objective <= end_of_tie(a.powers.objective) &&
           std::includes(b.on.begin(), b.on.end(), a.on.begin(), a.on.end());
  };
  if (std::any_of(choices_.begin(), choices_.end(),
                  [&](const Choice& known) { return makes_needless(known, choice); }))
    return false;
  choices_.erase(std::remove_if(choices_.begin(), choices_.end(),
                                [&](const Choice& known) { return makes_needless(choice, known); }),
                 choices_.end());
  const auto place = std::find_if(choices_.begin(), choices_.end(), [&](const Choice& known) {
    return known.powers.objective > choice.powers.objective;
  });
  choices_.insert(place, std::move(choice));
  while (
      choices_.size() > n_alternatives_ + 1 &&
      (choices_.back().powers.objective > end_of_tie(choices_[n_alternatives_].powers.objective) ||
       choices_.size() > n_alternatives_ + most_ties))
    choices_.pop_back();
  is_steady_ = is_steady_ && cutoffs().ranking <= end_of_tie(cutoff_before);
  return best_objective() < before;
}

std::vector<Choice> Ranking::result() const {
  std::vector<Choice> sorted = choices_;
  for (auto first = sorted.begin(); first != sorted.end();) {
    const double end = end_of_tie(first->powers.objective);
    const auto last = std::find_if(first, sorted.end(),
                                   [&](const Choice& c) { return c.powers.objective > end; });
    std::sort(first, last, [](const Choice& a, const Choice& b) {
      return a.on.size() != b.on.size() ? a.on.size() < b.on.size() : a.on < b.on;
    });
    first = last;
  }
  sorted.resize(std::min(sorted.size(), n_alternatives_ + 1));
  return sorted;
}

}  // namespace spoc
