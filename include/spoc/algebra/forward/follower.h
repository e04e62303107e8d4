#pragma once

#include "spoc/algebra/linear/general_matrix.h"

namespace spoc {

/// Values z = F y that follow from each step of a state, and act on nothing. All members but the
/// first two are collective.
class Follower {
 public:
  virtual ~Follower() = default;

  virtual const std::shared_ptr<const Layout>& layout() const = 0;
  /// The state times this is about as large as z.
  virtual double state_factor() const = 0;
  /// F y and F^T f
  virtual Vector of(const Vector& state) const = 0;
  virtual Vector pull_of(const Vector& forces) const = 0;

  /// F as sparse equations  own e = of_state (state_factor y),  with a diagonal of about 1. On each
  /// rank, e starts with z.
  struct Equations {
    GeneralMatrix own;
    GeneralMatrix of_state;
  };
  virtual Equations equations() const = 0;
};

}  // namespace spoc
