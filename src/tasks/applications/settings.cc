#include "spoc/base/text.h"
#include "spoc/tasks/applications/applications.h"

namespace spoc {

void ApplicationSettings::declare(Parameters& parameters) {
  parameters.add_input_path(
      "Application/Data", data,
      "Portfolios: a table of returns with a column per asset. Regression, svm and lasso: LIBSVM, "
      "or a table whose first column is the response.");
  parameters.add("Application/Level", level, Range{0, false, 1}, "Of the CVaR, or the quantile.");
  parameters.add("Application/Least return", "uniform",
                 "a number, or uniform for the mean return of equal holdings",
                 "The mean return that a portfolio must reach.",
                 [this](const Parameter& key, const Scope& scope) {
                   least_return.reset();
                   if (folded(key.text) != "uniform")
                     least_return = key.number(scope, Range::at_least(-Range().high));
                 });
  parameters.add("Application/Largest holding", largest_holding, Range{0, false, 1},
                 "The share of a portfolio that one asset may have.");
  parameters.add("Application/L1 weight", l1_weight, Range::at_least(0),
                 "On the coefficients, inputs or feedback gains.");
  parameters.add("Application/L2 weight", l2_weight, Range::at_least(0),
                 "Times half their squared norm, except in swift-hohenberg.");
  parameters.add_input_path("Application/State matrix", state_matrix,
                            "mpc: A in s' = A s + B u, in Matrix Market.");
  parameters.add_input_path("Application/Input matrix", input_matrix, "mpc: B.");
  parameters.add_input_path("Application/Initial state", initial_state, "mpc: the first s.");
  parameters.add_input_path(
      "Application/State weight", state_weight,
      "mpc: Q in s^T Q s / 2, as a matrix or its diagonal; the identity by default.");
  parameters.add_input_path("Application/Final state weight", final_weight,
                            "mpc: Q for the last state, if it is another.");
  parameters.add_input_path("Application/Input weight", input_weight,
                            "mpc: R in u^T R u / 2, in place of the L2 weight.");
  parameters.add("Application/Random samples", random_samples, Range::from_to(0, 1e6),
                 "lasso: in place of Data, so many rows of standard normal numbers.");
  parameters.add("Application/Random features", random_features, Range::at_least(0),
                 "lasso: their length.");
  parameters.add("Application/Weights", has_relative_l1_weight,
                 {{"absolute", false}, {"relative", true}},
                 "lasso and mpc: relative makes the L1 weight a share of the one at which the "
                 "solution vanishes.");
  parameters.add("Application/Horizon", horizon, Range::at_least(1), "mpc: the number of steps.");
  parameters.add("Application/Modes", modes, Range::from_to(2, 2048),
                 "swift-hohenberg: an even number of Fourier modes.");
  parameters.add("Application/Growth rate", growth_rate, Range::from_to(-1e6, 1e6),
                 "swift-hohenberg: c in the symbol c - (1 - k^2)^2.");
}

}  // namespace spoc
