#pragma once

#include <array>
#include <cmath>

namespace spoc {

/// The L-stable Runge-Kutta scheme SSP2(2,2,2) of Pareschi and Russo. Its two stages have equal
/// weights, so they pass for steps of half the length, and its adjoint is the same scheme
/// backwards.
namespace two_stages {

/// The first stage lies at this share of the step, and the second as far from its end.
constexpr double gamma = 1 - M_SQRT1_2;

/// The state at the end of a step, from those of its stages
constexpr std::array<double, 2> end_weights{-M_SQRT1_2, 1 + M_SQRT1_2};

/// The step's length times the time derivative in a stage, as weights of that stage and the three
/// before it
constexpr std::array<std::array<double, 4>, 2> derivative{
    {{1 / gamma, -end_weights[1] / gamma, -end_weights[0] / gamma, 0},
     {1 / gamma, -M_SQRT2 / gamma, (M_SQRT2 - 1) * end_weights[1] / gamma,
      (M_SQRT2 - 1) * end_weights[0] / gamma}}};

}  // namespace two_stages

}  // namespace spoc
