#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/base/config/parameters.h"
#include "spoc/optimization/control/schemes/composite.h"
#include "spoc/optimization/control/schemes/extragradient.h"

namespace spoc {

// Each method's file declares the keys of its settings.

struct SsnalSettings {
  double penalty_growth = 10;
  int max_newton_steps = 20;

  void declare(Parameters& parameters);
};

struct SsnPmmSettings {
  bool uses_minres = false;
  double penalty_growth = 10;
  bool searches_by_slope = true;
  int max_newton_steps = 20;
  int warm_start_iterations = 400;
  double warm_start_tolerance = 1e-3;

  void declare(Parameters& parameters);
};

struct ActiveSetSettings {
  bool uses_minres = false;

  void declare(Parameters& parameters);
};

/// For `abcd` and `sgs-abcd`.
struct AbcdSettings {
  bool restarts = true;
  bool uses_two_factors = true;

  void declare(Parameters& parameters, const std::string& method);
};

struct AdmmSettings {
  double step_length = 1.618;
  int adaptation_interval = 10;

  void declare(Parameters& parameters);
};

struct PrimalDualSettings {
  Acceleration acceleration = Acceleration::automatic;
  std::optional<double> acceleration_parameter;
  int accelerated_iterations = 0;

  /// `problem` with these settings, after so many iterations.
  SaddleProblem applied_to(SaddleProblem problem, int done = 0) const;

  void declare(Parameters& parameters);
};

struct PalNewtonSettings {
  CompositeSettings composite;

  void declare(Parameters& parameters);
};

struct SolverSettings {
  std::string method = "auto";
  double tolerance = 1e-6;
  /// Empty for the method's own limit.
  std::optional<int> max_iterations;
  Multigrid multigrid = Multigrid::geometric;
  bool nested_iteration = true;
  bool polishes = false;

  SsnalSettings ssnal;
  SsnPmmSettings ssn_pmm;
  ActiveSetSettings active_set;
  PalNewtonSettings pal_newton;
  AbcdSettings abcd;
  AbcdSettings sgs_abcd;
  AdmmSettings admm;
  PrimalDualSettings primal_dual;

  void declare(Parameters& parameters);
};

}  // namespace spoc
