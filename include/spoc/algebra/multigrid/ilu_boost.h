#pragma once

namespace spoc {

/// SUPG matrices are no M-matrices, and their plain ILU(0) is unstable at large Peclet numbers. The
/// same holds for distorted cells. The diagonal gains this share of each entry's size, and more for
/// the couplings to other ranks where the factors leave those out.
inline double ilu_boost(bool is_symmetric, bool is_ghost) {
  constexpr double for_convection = 0.04;
  constexpr double for_distortion = 0.15;
  constexpr double for_ghosts = 0.25;
  return (is_symmetric ? for_distortion : for_convection) + (is_ghost ? for_ghosts : 0);
}

}  // namespace spoc
