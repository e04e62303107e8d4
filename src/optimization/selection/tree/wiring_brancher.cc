#include <numeric>

#include "spoc/optimization/selection/tree/branchers.h"

namespace spoc {
namespace {

class WiringBrancher : public Brancher {
 public:
  WiringBrancher(std::unique_ptr<Brancher> of_places, const RegionProblem& problem,
                 PowerProblem& powers)
      : of_places_(std::move(of_places)),
        problem_(problem),
        rules_(problem.rules()),
        powers_(powers) {}

  std::vector<TreeNode> roots() const override {
    if (rules_.count < powers_.n_actuators() || rules_.conflict) return of_places_->roots();
    std::vector<int> all(powers_.n_actuators());
    std::iota(all.begin(), all.end(), 0);
    TreeNode root;
    root.wiring = open_wiring(all, Wire::optional);
    return {root};
  }

  void bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end) override {
    if (!node.regions.empty()) return of_places_->bound(node, cutoffs, must_end);
    problem_.store(powers_.solve_alone(restriction_of(powers_, rules_, node.wiring),
                                       problem_.powers_of(node), cutoffs.ranking, must_end),
                   node);
  }

  Expansion expand(const TreeNode& node, const Cutoffs& cutoffs, bool is_first) override {
    if (!node.regions.empty())
      return with_open_wirings(of_places_->expand(node, cutoffs, is_first));
    const DenseVector values = problem_.powers_of(node).values;
    const int next = least_settled(powers_, rules_, node.wiring, values);
    if (next < 0) return {{}, {node}};

    Expansion expansion;
    for (const int label : labels_for(powers_, rules_, node.wiring, node.wiring[next].actuator))
      expansion.children.emplace_back(node).wiring[next].label = label;
    if (node.wiring[next].label == Wire::optional) {
      Wiring& without = expansion.children.emplace_back(node).wiring;
      without.erase(without.begin() + next);
    }
    if (!is_first) return expansion;
    TreeNode hint = node;
    hint.wiring = completed(powers_, rules_, node.wiring, values);
    bound(hint, cutoffs, {});
    if (hint.bound < cutoffs.ranking) expansion.hints.push_back(std::move(hint));
    return expansion;
  }

 private:
  Expansion with_open_wirings(Expansion expansion) const {
    for (TreeNode& leaf : std::exchange(expansion.leaves, {})) {
      leaf.wiring = open_wiring(problem_.owners_in(leaf));
      leaf.regions.clear();
      expansion.children.push_back(std::move(leaf));
    }
    return expansion;
  }

  std::unique_ptr<Brancher> of_places_;
  const RegionProblem& problem_;
  const ChoiceRules& rules_;
  PowerProblem& powers_;
};

}  // namespace

std::unique_ptr<Brancher> make_wiring_brancher(std::unique_ptr<Brancher> of_places,
                                               const RegionProblem& problem, PowerProblem& powers) {
  return std::make_unique<WiringBrancher>(std::move(of_places), problem, powers);
}

}  // namespace spoc
