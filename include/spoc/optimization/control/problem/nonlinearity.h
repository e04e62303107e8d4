#pragma once

#include <string>
#include <vector>

#include "spoc/algebra/linear/matrix_sum.h"

namespace spoc {

/// The part N(y) of a state equation A y + N(y) = B u + load that is not linear.
class Nonlinearity {
 public:
  enum class Derivatives : std::uint8_t {
    none,
    /// In the step's own state, with a diffusion that is held fixed and no loss that falls. This
    /// matrix is safe far from the solution.
    cautious,
    exact
  };
  struct Request {
    Derivatives derivatives = Derivatives::none;
    /// Then the derivatives in the states of the earlier steps are wanted too.
    bool has_history = false;
  };

  /// N in the rows of one step, those of Dirichlet nodes too. Whatever is empty is zero, and the
  /// matrices are values on `pattern()`.
  struct Step {
    Vector rows;
    /// The derivative in the step's own state is the sum of these two and the capacity's part.
    Vector diagonal = {};
    std::vector<double> matrix = {};
    bool is_symmetric = true;
    /// What is added to the capacity matrix, by how many steps its state lies back
    std::vector<std::vector<double>> capacities = {};
    /// The second derivative of the losses, lumped
    Vector curvature = {};
  };

  virtual ~Nonlinearity() = default;

  /// Collective. At the state y + offset, whose ghosts must be fresh in this step and those that it
  /// reads. A StateFault if a coefficient has no valid value there.
  virtual Step at(int step, const Vector& y, double offset, Request request) const = 0;

  virtual const OpenPattern& pattern() const = 0;

  /// Where Newton's method starts if nothing is known.
  virtual double typical_state() const = 0;
  /// The state before the first step; empty if there is none.
  virtual const Vector& initial_state() const = 0;
  /// The start of any message about it.
  virtual const std::string& origin() const = 0;
};

}  // namespace spoc
