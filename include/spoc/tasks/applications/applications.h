#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "spoc/base/config/parameters.h"
#include "spoc/optimization/quadratic/quadratic_program.h"
#include "spoc/tasks/applications/samples.h"

namespace spoc {

/// The keys of the subsection Application.
struct ApplicationSettings {
  std::filesystem::path data, state_matrix, input_matrix, initial_state;
  std::filesystem::path state_weight, final_weight, input_weight;
  /// Of a random lasso; 0 for none
  int random_samples = 0;
  int random_features = 0;
  bool has_relative_l1_weight = false;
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
  /// Tells the user what was passed over.
  std::function<void(const std::string&)> note;

  /// Those of Application/Data.
  Samples samples(bool has_response) const {
    Samples data = read_samples(comm, parameters["Application/Data"], has_response);
    for (const std::string& text : data.notes) note(text);
    return data;
  }
};

// The applications of Pougkakiotis, Gondzio and Kalogerias, as programs. All are collective.

/// The variables are the holdings, the excess of the mean return, and for CVaR the value at risk.
ProgramEntries cvar_portfolio(const Request& request);
ProgramEntries masd_portfolio(const Request& request);
/// The variables are the coefficients and then the intercept.
ProgramEntries quantile_regression(const Request& request);
ProgramEntries support_vector_machine(const Request& request);

// The applications of Dhingra, Khong and Jovanović. They are small and dense, and every rank solves
// them whole, by pal-newton.

struct MatrixResult {
  ProgramResult result;
  /// The second solve, without the L1 term.
  std::optional<ProgramResult> polished;
};
using DenseApplication = MatrixResult(const Request&, const SolverSettings&,
                                      const RestartObserver&);
DenseApplication lasso, model_predictive_control, swift_hohenberg;

}  // namespace spoc
