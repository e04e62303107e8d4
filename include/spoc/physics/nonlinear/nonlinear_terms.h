#pragma once

#include "spoc/algebra/multigrid/level.h"
#include "spoc/physics/equation/problem_settings.h"
#include "spoc/physics/nonlinear/law_integrals.h"

namespace spoc {

/// All that follows the state in an equation, on one mesh. The matrices have a linear stand-in for
/// each coefficient, and N is what the true terms differ from those by.
class NonlinearTerms : public Nonlinearity {
 public:
  /// What N takes out of the equation
  struct Losses {
    /// By account of the balance. A term on faces that has none goes to the boundary's tag.
    std::map<std::string, double> by_account;
    std::vector<double> by_tag;
    /// Out of the first side of each of the mesh's patches of contact
    std::vector<double> by_patch;
  };

  /// `initial` may be empty. The space's mesh must outlive it.
  NonlinearTerms(const ProblemSettings& settings, const MeshLabels& labels,
                 std::shared_ptr<const Space> space, std::shared_ptr<const Level> level,
                 Vector initial, bool use_supg);

  Step at(int step, const Vector& y, double offset, Request request) const override {
    return integrate(step, y, offset, request, nullptr);
  }
  /// Collective. N in a step; this rank's share of its totals is added to the `losses`.
  Vector rows_with_losses(int step, const Vector& y, Losses& losses) const;

  const OpenPattern& pattern() const override { return pattern_; }
  double typical_state() const override { return typical_state_; }
  const Vector& initial_state() const override { return initial_; }
  const std::string& origin() const override { return origin_; }

  /// Collective. A warning for each measured curve that the state leaves.
  std::vector<std::string> curves_left_by(const Vector& y) const;

 private:
  void note_laws(const Terms& terms);
  StepStates states_of(int step, const Vector& y, double offset) const;
  Step integrate(int step, const Vector& y, double offset, Request request, Losses* losses) const;
  void add_cell(const ShapeTable& table, double time, LawIntegrals& sums, Losses* losses) const;
  void add_face(int tag, const ShapeTable& table, LawIntegrals& sums, Losses* losses) const;

  std::shared_ptr<const Space> space_;
  std::shared_ptr<const Level> level_;
  OpenPattern pattern_;
  TimeSettings time_;
  /// By tag
  std::vector<Terms> media_;
  std::vector<Terms> on_faces_;
  /// Equation/Nonlinearity, where it is taken at the nodes
  std::optional<Term> at_nodes_;
  Vector initial_;
  double typical_state_;
  bool use_supg_;
  /// Those of the laws that count: a steady problem stores nothing.
  unsigned wanted_parts_;
  unsigned parts_ = 0;
  bool has_consistent_loss_ = false;
  std::string origin_;
};

}  // namespace spoc
