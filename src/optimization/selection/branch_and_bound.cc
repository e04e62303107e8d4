// The proof that a choice of actuators is the best.
#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <queue>

#include "spoc/optimization/selection/choice.h"

namespace spoc {
namespace {

/// Beyond this many open nodes the search goes depth first, which needs no more memory.
constexpr std::size_t most_queued = 20000;

/// The choices with all of `on`, and any of `optional`.
struct Node {
  std::vector<int> on;
  std::vector<int> optional;
  std::shared_ptr<const Relaxation> parent;
  double bound;

  bool operator<(const Node& other) const { return bound > other.bound; }
};

class Tree {
 public:
  explicit Tree(ChoiceSearch& search) : search_(search) {
    // No term of the objective is negative.
    queue_.push({{}, search.all_actuators(), std::make_shared<Relaxation>(), 0});
  }

  bool is_open() const { return !queue_.empty() || !stack_.empty(); }

  double bound() const {
    double least = std::min(search_.dismissed_bound(), search_.best.powers.objective);
    if (!queue_.empty()) least = std::min(least, queue_.top().bound);
    for (const Node& node : stack_) least = std::min(least, node.bound);
    return std::max(least, 0.0);
  }

  void expand_next() {
    Node node = stack_.empty() ? Node(queue_.top()) : std::move(stack_.back());
    stack_.empty() ? queue_.pop() : stack_.pop_back();
    if (node.bound >= search_.cutoff()) return search_.dismiss(node.bound);

    const int extra = search_.rules.count - static_cast<int>(node.on.size());
    if (extra <= search_.most_extra() || node.optional.empty()) return enumerate(node, extra);
    ++search_.n_solves;
    const auto relaxed =
        std::make_shared<Relaxation>(relax(search_.problem, node.on, node.optional, extra,
                                           *node.parent, search_.cutoff(), search_.stop_test()));
    node.bound = std::max(node.bound, relaxed->bound);
    if (node.bound >= search_.cutoff()) return search_.dismiss(node.bound);

    const std::vector<int> used = by_effect(search_.problem, node.optional, relaxed->powers.values);
    offer_rounded(node, used, *relaxed);
    if (node.bound >= search_.cutoff()) return search_.dismiss(node.bound);
    node.parent = relaxed;
    branch(std::move(node), used.empty() ? -1 : used[0]);
  }

 private:
  void enumerate(const Node& node, int extra) {
    Powers hint = node.parent->powers;
    hint.bound = node.bound;
    search_.offer_completions(node.on, node.optional, std::min(extra, search_.most_extra()), hint);
  }

  void offer_rounded(const Node& node, const std::vector<int>& used, const Relaxation& relaxed) {
    std::vector<int> on = node.on;
    for (const int k : used)
      if (static_cast<int>(on.size()) < search_.rules.count && search_.rules.allows(k, on))
        on.push_back(k);
    search_.offer(on, relaxed.powers, node.bound);
  }

  /// On the actuator k, or on any for -1.
  void branch(Node off, int k) {
    if (k < 0) k = off.optional[0];
    off.optional.erase(std::find(off.optional.begin(), off.optional.end(), k));
    Node on{off.on, search_.rules.joinable(off.optional, {k}), off.parent, off.bound};
    on.on.push_back(k);
    const bool dives =
        !stack_.empty() || queue_.size() > most_queued || !search_.best.powers.is_found();
    for (Node* child : {&off, &on})
      dives ? stack_.push_back(std::move(*child)) : queue_.push(std::move(*child));
  }

  ChoiceSearch& search_;
  std::priority_queue<Node> queue_;
  std::vector<Node> stack_;
};

}  // namespace

// An optional actuator with the bound U is on to at least the mean of |q| / U over the steps. So
// the price of the count is an L1 weight, and any price gives a bound. A few secant steps look for
// the best.
Relaxation relax(PowerProblem& problem, const std::vector<int>& on,
                 const std::vector<int>& optional, int count, const Relaxation& start,
                 double cutoff, const StopTest& must_end) {
  constexpr int most_prices = 5;
  Restriction restriction = problem.restriction(on, optional);
  const DenseVector l1 = restriction.l1;
  const DenseVector reach = restriction.upper.cwiseMax(-restriction.lower);
  DenseVector shares = (reach.array() > 0).select((problem.steps * reach).cwiseInverse(), 0);
  shares.head(static_cast<Eigen::Index>(on.size()) * problem.steps).setZero();

  struct Trial {
    double price;
    double excess;
  };
  std::optional<Trial> cheap;
  std::optional<Trial> dear;
  Relaxation best;
  Relaxation now = start;
  for (int trial = 0; trial < most_prices; ++trial) {
    restriction.l1 = l1 + now.price * shares;
    now.powers =
        problem.solve_roughly(restriction, now.powers, cutoff + now.price * count, must_end);
    now.bound = now.powers.bound - now.price * count;
    if (trial == 0 || now.bound > best.bound) best = now;
    const double excess = shares.dot(now.powers.values(restriction.variables).cwiseAbs()) - count;
    if (!now.powers.is_found() || std::abs(excess) < 1e-3 || (excess < 0 && now.price == 0)) break;
    (excess > 0 ? cheap : dear) = Trial{now.price, excess};
    if (cheap && dear)
      now.price = cheap->price +
                  (dear->price - cheap->price) * cheap->excess / (cheap->excess - dear->excess);
    else if (dear)
      now.price = trial < 2 ? now.price / 3 : 0;
    else
      now.price = now.price > 0
                      ? 3 * now.price
                      : (std::isfinite(cutoff) ? cutoff : now.powers.objective) / (count + excess);
  }
  return best;
}

double branch_and_bound(ChoiceSearch& search, const std::function<void(double bound)>& on_node) {
  Tree tree(search);
  // The root always gets its turn, so that there is a bound to report.
  do {
    tree.expand_next();
    on_node(tree.bound());
  } while (tree.is_open() && !search.has_ended());
  return tree.bound();
}

}  // namespace spoc
