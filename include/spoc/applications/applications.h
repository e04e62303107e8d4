#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "spoc/base/parameters.h"
#include "spoc/optim/quadratic_program.h"

namespace spoc::applications {

/// The keys of the subsection Application.
struct ApplicationSettings {
  std::filesystem::path data, state_matrix, input_matrix, initial_state;
  double level = 0.9;
  std::optional<double> least_return;
  double largest_holding = 1;
  double l1_weight = 0.01;
  double l2_weight = 0.01;
  int horizon = 20;
  int modes = 64;
  double growth_rate = -0.01;

  void declare(Parameters& parameters);
};

struct Request {
  const Communicator& comm;
  const Parameters& parameters;
  const ApplicationSettings& settings;
};

// The applications of Pougkakiotis, Gondzio and Kalogerias, as programs. All are collective.

/// The variables are the holdings, the excess of the mean return, and for CVaR the value at risk.
optim::ProgramEntries cvar_portfolio(const Request& request);
optim::ProgramEntries masd_portfolio(const Request& request);
/// The variables are the coefficients and then the intercept.
optim::ProgramEntries quantile_regression(const Request& request);
optim::ProgramEntries support_vector_machine(const Request& request);

// The applications of Dhingra, Khong and Jovanović. They are small and dense, and every rank solves
// them whole, by pal-newton.

struct DenseResult {
  optim::Result result;
  std::optional<optim::Figures> polished;
};
using DenseApplication = DenseResult(const Request&, const optim::SolverSettings&,
                                     const optim::Observer&);
DenseApplication lasso, model_predictive_control, swift_hohenberg;

}  // namespace spoc::applications
