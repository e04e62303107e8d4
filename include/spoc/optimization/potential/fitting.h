#pragma once

#include "spoc/optimization/potential/identification.h"
#include "spoc/optimization/potential/potential_equation.h"

namespace spoc {

/// f(y) = (share (y - y_d)^2 / 2 + h(y)) / alpha at each node, with the state terms h.
class Fitting {
 public:
  Fitting(const DiscreteProblem& problem, double gamma);

  /// f(v) + (v - y)^2 / (2 gamma) at the proximal point v
  double value(const Vector& y) const;
  /// The constant of strong convexity of F^*: gamma, and for a smooth f the inverse of its
  /// curvature.
  double dual_convexity(bool is_smooth) const;
  /// The rules (P2) and (P1) of Clason and Valkonen
  Vector dual_prox(const Vector& v, double sigma) const;

  /// The second derivative of f away from its kinks
  double curvature(std::size_t k) const { return shares_[k] / problem_.l2_weight; }
  /// argmin over v of step f(v) + (v - x)^2 / 2
  double prox(std::size_t k, double x, double step) const {
    const double stiffness = 1 + step * curvature(k);
    return terms_.prox_entry(k, (x + step * curvature(k) * problem_.desired_state[k]) / stiffness,
                             step / problem_.l2_weight / stiffness);
  }

 private:
  const DiscreteProblem& problem_;
  const StateTerms& terms_;
  const Vector& w_;
  double gamma_;
  Vector shares_;
};

/// A potential u and a multiplier p of the fitting term, with y = S(u), the adjoint z and the
/// gradient S'(u)^* p.
struct PotentialPoint {
  Vector u;
  Vector p;
  Vector y;
  Vector z;
  Vector gradient;
};

/// Collective. The start's potential and multiplier, from a warm start if that has them.
PotentialPoint first_point_of(const DiscreteProblem& problem, const Identification& data,
                              const Iterate* warm_start);

/// Collective. |p| / |y|, the step that makes a multiplier and a state comparable; 1 if one is 0.
double dual_step_at(const PotentialPoint& x, const Vector& weights);

/// Runs `iterate`. An interruption or a loss of ellipticity becomes the cause of the result's end.
void run_to_end(const std::function<void()>& iterate, Verdict& result);

/// Collective. Makes the point the result's solution, and sets its figures. The residual is that of
/// the critical point conditions, (1.6) of Clason and Valkonen, relative to u and to S(u).
void assess(const DiscreteProblem& problem, const Identification& data, const Fitting& fitting,
            const PotentialEquation& equation, const PotentialPoint& x,
            IdentificationResult& result);

}  // namespace spoc
