#pragma once

#include "spoc/optimization/selection/tree/branchers.h"
#include "spoc/optimization/selection/tree/ranking.h"

namespace spoc {

/// How the caller follows a search and ends it. Each may be empty.
struct SearchWatch {
  /// Collective. Called several times a second.
  std::function<void(double best, double bound, std::int64_t n_nodes)> report;
  /// Collective. Once true, it stays so.
  StopTest must_end;
  /// Whether this rank expects that to be true next time.
  StopTest must_end_here;
};

/// Finds the best choices among a list of candidates, and proves them. All members but the constant
/// ones are collective.
class CandidateSearch : private Judge {
 public:
  /// The problem must outlive it. A choice that gains less than `tolerance` of the objective is no
  /// better.
  CandidateSearch(const Communicator& comm, PowerProblem& problem, const ChoiceRules& rules,
                  int n_alternatives, double tolerance, SearchWatch watch = {});

  /// Takes in a good choice. `must_end` is for its solve.
  void start_from(const Choice& choice, const StopTest& must_end = {});
  void run();

  const Ranking& ranking() const { return ranking_; }
  const Tree& tree() const { return tree_; }
  /// Whether no other choice comes between those of the ranking
  bool has_ranking() const { return tree_.has_ranking() && ranking_.is_steady(); }
  /// On the objective of every allowed choice
  double bound() const { return std::min(tree_.bound(), ranking_.best_objective()); }

  void write(ByteWriter& bytes) const;
  /// Returns false, and changes nothing, if that is from another problem.
  bool read(ByteReader& bytes);

 private:
  Cutoffs cutoffs() const override { return ranking_.cutoffs(); }
  std::optional<double> judge(const TreeNode& leaf) override;
  void consider(const TreeNode& hint) override;
  void end_round(const TreeNode& lowest, std::int64_t n_nodes) override;
  bool must_end(double bound, std::int64_t n_nodes) override;
  bool must_end_here() override { return watch_.must_end_here && watch_.must_end_here(); }

  /// Returns the powers, without their values.
  Powers offer(const std::vector<int>& on, const Powers& start, const StopTest& must_end);
  Powers offer_wired(const Wiring& wiring, const Powers& start, const StopTest& must_end);
  Powers rank(const std::vector<int>& on, Powers powers);
  Wiring wiring_of(const Choice& choice) const;
  Powers offer(const TreeNode& leaf);
  void look_around_best(bool shakes);

  PowerProblem& problem_;
  double tolerance_;
  SearchWatch watch_;
  RegionProblem regions_;
  Ranking ranking_;
  JudgedHints judged_;
  std::unique_ptr<Brancher> brancher_;
  Tree tree_;
  bool has_new_best_ = false;
  bool has_shaken_ = false;
};

}  // namespace spoc
