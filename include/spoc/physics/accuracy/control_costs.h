#pragma once

#include "spoc/physics/accuracy/elliptic_equation.h"

namespace spoc {

/// The returned control as a function, and the integrals of g(v) = alpha/2 v^2 + beta |v| that the
/// bounds need.
class ControlCosts {
 public:
  /// `control` must have fresh ghosts. It may act in the local cells of `region`.
  ControlCosts(const ProblemSettings& settings, const EllipticEquation& equation,
               const std::vector<bool>& region, const Vector& control);

  /// `side` may be DataRule::whole_cell, and then `tag` is not read.
  bool acts_on(LocalIndex cell, int side, int tag) const;
  /// Between the nodes too, it keeps to its bounds.
  double value(const CornerWeights& nodal, const Frame& frame) const {
    return std::min(std::max(frame.value(nodal), settings_.control_bounds.lower(frame.place, 0)),
                    settings_.control_bounds.upper(frame.place, 0));
  }

  struct Costs {
    /// The integral of g(u)
    double own;
    /// No admissible v has a smaller integral of g(v) - p (v - u), for any p within `adjoint_error`
    /// of `adjoint` in L2.
    double least;
  };
  /// Collective.
  Costs costs(const Vector& adjoint, double adjoint_error) const;

 private:
  struct Sample {
    double weight, adjoint, control, magnitude, lower, upper, l1_weight;
  };

  template <class Body>
  void for_each_sample(const Vector& adjoint, std::size_t stride, Body body) const;
  double least_at(const Sample& sample, double concavity) const;
  double best_concavity(const Vector& adjoint, double adjoint_error) const;

  const ProblemSettings& settings_;
  const EllipticEquation& equation_;
  const MeshLevel& mesh_;
  const std::vector<bool>& region_;
  const Vector& control_;
  /// The owned cells, or their sides, on which the control acts
  std::vector<std::pair<LocalIndex, int>> places_;
};

}  // namespace spoc
