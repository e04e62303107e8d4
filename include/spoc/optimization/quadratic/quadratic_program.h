#pragma once

#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/optimization/control/certificate/result.h"
#include "spoc/optimization/control/methods/solver_settings.h"
#include "spoc/optimization/control/problem/proximal.h"

namespace spoc {

/// min  constant + c^T x + x^T Q x / 2 + sum (C x + d)_+ + sum D_i |x_i|
/// with A x = b and lower <= x <= upper. Vectors are entries in column 0; bounds without an entry
/// are infinite.
struct ProgramEntries {
  GlobalIndex n_variables = 0;
  GlobalIndex n_equalities = 0;
  GlobalIndex n_hinges = 0;
  double constant = 0;
  Entries quadratic, linear, equality, values, hinge, offsets, l1_weights, lower, upper;
};

/// The Euclidean norm
inline double length(const Vector& v) { return std::sqrt(dot(v, v)); }

/// What the solver's vectors take for each variable and each row.
constexpr double bytes_per_program_unknown = 500;

/// The program after equilibration, with equalities and hinges as one set of rows G x + e, whose
/// multipliers lie in `multiplier_bounds`. The original x is origin + column_scale * x, and its
/// objective is this one over objective_scale. The origin is the point within the bounds nearest 0.
/// All members are collective.
struct ScaledProgram {
  /// An InputError if Q is not symmetric, or shows negative curvature.
  ScaledProgram(const Communicator& comm, const ProgramEntries& entries);

  std::shared_ptr<const Layout> variables;
  std::shared_ptr<const Layout> rows;
  GeneralMatrix q;
  GeneralMatrix g;
  GeneralMatrix g_transposed;
  Vector c, e, l1_weight, origin, column_scale, row_scale;
  Box bounds;
  Box multiplier_bounds;
  double constant;
  double objective_scale = 1;
  /// The L1 term at the origin, which is part of the constant.
  double origin_l1_term = 0;

  bool is_hinge(std::size_t row) const { return multiplier_bounds.lower[row] == 0; }

  double prox(std::size_t k, double x, double step) const {
    return bounds.project(k, soft_threshold(x, step * l1_weight[k]));
  }

 private:
  void move_origin();
  void equilibrate();
  void check_convexity() const;
};

struct ProgramResult : Verdict {
  Vector x;
};

/// Collective. `method` is "active-set" or "ssn-pmm".
ProgramResult solve_program(const Communicator& comm, ProgramEntries entries,
                            const std::string& method, const SolverSettings& settings,
                            const RestartObserver& observer);

}  // namespace spoc
