#include <fmt/format.h>

#include <cmath>

#include "spoc/base/watchdog.h"
#include "spoc/optimization/estimation/gauss_newton.h"
#include "spoc/optimization/estimation/normal_matrix.h"
#include "spoc/physics/findings/goodness_of_fit.h"
#include "spoc/tasks/common/case_results.h"
#include "spoc/tasks/measurement/measurement_tasks.h"
#include "spoc/tasks/measurement/sensitivity.h"

namespace spoc {
namespace {

using Eigen::Index;

/// The tracking term as a function of the constants
class FittedModel : public SumOfSquares {
 public:
  FittedModel(Trial start, std::vector<Unknown> constants)
      : trial(std::move(start)), unknowns(std::move(constants)) {}

  double value() const override { return trial.tracking_term(); }

  Linearisation linearise() override {
    const auto n = static_cast<Index>(unknowns.size());
    std::vector<Deviations> columns;
    last = {DenseMatrix(n, n), DenseVector(n)};
    for (Index k = 0; k < n; ++k) {
      Sensitivity found = sensitivity_to(unknowns[k], trial);
      last.gradient[k] = trial.product(found.deviations, trial.deviations()) + found.of_weights;
      columns.push_back(std::move(found.deviations));
      for (Index j = 0; j <= k; ++j)
        last.normal(j, k) = last.normal(k, j) = trial.product(columns[j], columns[k]);
      if (last.normal(k, k) == 0 && n_moves_ == 0)
        trial.settings().parameters["Fit/Constants"].reject(
            fmt::format("at this start, '{}' has no effect on what is observed", unknowns[k].name));
    }
    return last;
  }

  std::optional<double> value_at(const DenseVector& x) override {
    next_.reset();
    next_unknowns_ = unknowns;
    for (Index k = 0; k < x.size(); ++k) next_unknowns_[k].value = x[k];
    try {
      next_ = trial.with_constants({next_unknowns_.begin(), next_unknowns_.end()});
      return next_->tracking_term();
    } catch (const Interrupted&) {
      throw;
    } catch (const CollectiveError& error) {
      last_fault = error.what();
      return std::nullopt;
    }
  }

  void move() override {
    trial = *std::exchange(next_, {});
    unknowns = next_unknowns_;
    ++n_moves_;
  }

  Trial trial;
  std::vector<Unknown> unknowns;
  Linearisation last;
  /// Of a point without a model
  std::string last_fault;

 private:
  std::optional<Trial> next_;
  std::vector<Unknown> next_unknowns_;
  int n_moves_ = 0;
};

std::string as_definitions(const std::vector<Unknown>& unknowns) {
  std::vector<std::string> parts;
  parts.reserve(unknowns.size());
  for (const Unknown& one : unknowns) parts.push_back(fmt::format("{}={}", one.name, one.value));
  return join(parts);
}

/// At the values of a stopped run or else the user's, within the bounds.
FittedModel starting_model(const MeshRequest& request) {
  const std::map<std::string, double> stored =
      parse_constants(std::exchange(request.memory.stored, {}), "the checkpoint");
  std::vector<Unknown> unknowns = as_unknowns(request.settings.measurement.unknowns);
  bool has_moved = false;
  for (Unknown& one : unknowns) {
    const double start = std::clamp(stored.count(one.name) > 0 ? stored.at(one.name) : one.value,
                                    one.lower, one.upper);
    has_moved = std::exchange(one.value, start) != start || has_moved;
  }
  Trial given(request);
  if (has_moved) given = given.with_constants({unknowns.begin(), unknowns.end()});
  return {std::move(given), std::move(unknowns)};
}

/// Such a constant acts about as its logarithm does.
bool is_coefficient(const Unknown& unknown, const Trial& trial) {
  if (!(unknown.value > 0)) return false;
  const Settings& settings = trial.settings();
  const auto other = settings.with(
      trial.discretization().comm(),
      {{"Constants/" + unknown.name, fmt::format("{}", (1 + 1e-14) * unknown.value)}});
  const std::vector<double> before = settings.matrix_constants();
  const std::vector<double> after = other->matrix_constants();
  return !std::equal(before.begin() + 1, before.end(), after.begin() + 1, after.end()) ||
         other->differs(settings, {"Structure/Young modulus", "Mesh/Scale"});
}

int count_readings(const OperatingCases& cases) {
  std::ptrdiff_t count = 0;
  for (const OperatingCase& one : cases)
    count +=
        std::count_if(one.settings->problem.sensors.begin(), one.settings->problem.sensors.end(),
                      [](const SensorReading& sensor) { return sensor.value.has_value(); });
  return static_cast<int>(count);
}

Verdict run_fit(const MeshRequest& request, FittedModel& model) {
  constexpr int usual_iterations = 60;
  std::vector<FitVariable> variables;
  for (const Unknown& one : model.unknowns) {
    variables.push_back({one.value, one.lower, one.upper});
    try {
      variables.back().is_coefficient = is_coefficient(one, model.trial);
    } catch (const InputError&) {
      // It stands where its key ends, which its derivative will deal with.
    }
  }
  const Iterate no_point = request.discretization.cases(request.settings)[0].model->empty_state();
  request.memory.present = [&] { return as_definitions(model.unknowns); };
  const auto report = [&](const Verdict& now) {
    if (request.observer.on_iteration)
      request.observer.on_iteration({no_point.state.layout().n_global(), true, now.counts,
                                     now.figures.objective, now.figures.residual, 0},
                                    no_point);
    return request.observer.wants_stop && request.observer.wants_stop();
  };
  const SolverSettings& solver = request.settings.solver;
  Verdict verdict;
  try {
    verdict =
        gauss_newton(model, variables,
                     {solver.tolerance, solver.max_iterations.value_or(usual_iterations), report});
  } catch (const Interrupted&) {
    std::tie(verdict.status, verdict.stopped_by) = std::pair(Status::stopped, StopCause::request);
    verdict.figures = {model.value(), 0, 0, 0, 1, std::nullopt, 0, false};
    report(verdict);
  }
  request.memory.present = nullptr;
  if (verdict.stopped_by == StopCause::lack_of_progress)
    verdict.failure =
        model.last_fault.empty()
            ? "no step lowers the misfit; the model may not be smooth in the constants"
            : "the best values may lie where there is no model, so set bounds in "
              "Fit/Lower bounds or Upper bounds; a step failed with: " +
                  model.last_fault;
  return verdict;
}

FitFindings findings_of(const FittedModel& model, bool has_errors) {
  const auto n = static_cast<Index>(model.unknowns.size());
  const NormalMatrix normal(has_errors ? model.last.normal : DenseMatrix(DenseMatrix::Zero(n, n)));
  FitFindings fit;
  for (Index k = 0; k < n; ++k) {
    const Unknown& one = model.unknowns[k];
    fit.constants.push_back({one.name, one.value, normal.standard_error(k),
                             one.value == one.lower || one.value == one.upper});
    std::vector<double>& row = fit.correlations.emplace_back();
    for (Index j = 0; j < n; ++j) row.push_back(normal.correlation(k, j));
  }
  fit.quality = {
      2 * model.value(),
      std::max(count_readings(model.trial.simulation().cases()) - static_cast<int>(n), 0)};
  return fit;
}

void remark_on(const FitFindings& fit, const ProblemSettings& problem, Remarks& remarks) {
  constexpr double telling_correlation = 0.995;
  std::vector<std::string> undetermined;
  for (std::size_t k = 0; k < fit.constants.size(); ++k) {
    const FittedValue& one = fit.constants[k];
    if (one.is_at_bound)
      remarks.warn(fmt::format(
          "'{}' ends at a bound, and the standard errors are those that hold without it",
          one.name));
    if (std::isinf(one.standard_error)) undetermined.push_back("'" + one.name + "'");
    for (std::size_t j = 0; j < k && std::isfinite(one.standard_error); ++j)
      if (std::abs(fit.correlations[k][j]) > telling_correlation)
        remarks.warn(
            fmt::format("the data can hardly tell '{}' and '{}' apart, as their correlation is "
                        "{:.4f}; fix one, "
                        "or add sensors or cases",
                        fit.constants[j].name, one.name, fit.correlations[k][j]));
  }
  if (undetermined.size() == 1)
    remarks.warn("the data do not determine " + undetermined[0] +
                 ": near this value it has no effect");
  if (undetermined.size() > 1)
    remarks.warn("the data cannot tell " + join(undetermined) +
                 " apart: other values fit as well; fix one, or add sensors or cases");
  if (problem.has_target() || !problem.sensors_have_sigma)
    remarks.note(
        problem.has_target()
            ? "the standard errors take the desired state's integral for a chi-square, so "
              "only their ratios mean something"
            : "the sensors have no column sigma, so the standard errors are for a sigma of 1");
  else if (problem.ignored == Ignored::none)
    judge_fit(fit.quality, remarks);
}

std::string format_fitted(const Settings& settings, const FitFindings& fit, bool is_converged) {
  std::string text = "# Constants fitted by spoc. Include this after your own.\n";
  if (!is_converged) text += "# NOT CONVERGED: these are the values of the last step.\n";
  for (const FittedValue& one : fit.constants)
    text += fmt::format("# {} = {:.8g} +- {:.3g}\n", one.name, one.value, one.standard_error);
  return text + "set Constants = " + settings.parameters["Constants"].text + '\n';
}

/// One for the state, and one for displacements.
void add_charts(const Trial& trial, const Vocabulary& words, std::vector<Chart>& charts) {
  constexpr std::size_t most_points = 2000;
  for (const bool is_of_shape : {false, true}) {
    std::vector<std::array<double, 2>> all;
    for (std::size_t c = 0; c < trial.simulation().cases().size(); ++c) {
      const auto& sensors = trial.simulation().cases()[c].settings->problem.sensors;
      for (Index row = 0; row < trial.deviations().readings[c].size(); ++row)
        if (const SensorReading& one = sensors[row];
            one.value && one.quantity.is_of_shape() == is_of_shape)
          all.push_back({*one.value + trial.deviations().readings[c][row], *one.value});
    }
    if (all.empty()) continue;
    const auto [low, high] = std::minmax_element(all.begin(), all.end());
    Chart::Series rings{"", {}, Chart::Style::rings};
    for (std::size_t k = 0; k < all.size(); k += 1 + all.size() / most_points)
      rings.points.push_back(all[k]);
    const UnitLabel& unit = is_of_shape ? words.length : words.state;
    charts.push_back(
        {is_of_shape ? "Measured against computed displacements" : "Measured against computed",
         {{{unit.heading("computed"), false}, {unit.heading("measured"), false}}},
         {{"equal", {{(*low)[0], (*low)[0]}, {(*high)[0], (*high)[0]}}}, rings}});
  }
}

}  // namespace

TaskResult fit_constants(const MeshRequest& request) {
  const Settings& settings = request.settings;
  const std::size_t n_unknowns = settings.measurement.unknowns.size();
  if (const int n_readings = count_readings(request.discretization.cases(settings));
      !settings.problem.has_target() && n_readings < static_cast<int>(n_unknowns))
    settings.parameters["Fit/Constants"].reject(fmt::format(
        "there are more unknowns than readings: {} constants, and {} in Objective/Sensors",
        n_unknowns, n_readings));

  std::optional<FittedModel> model;
  TaskResult answer = answer_of(request, [&] {
    SolverResult result;
    static_cast<Verdict&>(result) = run_fit(request, model.emplace(starting_model(request)));
    return result;
  });
  const Status status = answer.record.status;
  const FitFindings fit = findings_of(*model, status != Status::stopped);
  add_charts(model->trial, request.settings.vocabulary(), answer.charts);
  // The chi-square is judged below, over all cases.
  model->trial.hand_over(request, -1, answer);
  if (status == Status::converged) remark_on(fit, settings.problem, answer.remarks);
  answer.files.emplace_back("fitted.prm",
                            format_fitted(*answer.settings, fit, status == Status::converged));
  Findings& findings = answer.record.findings;
  if (findings.chi_square) findings.chi_square = fit.quality;
  findings.fit = fit;
  return answer;
}

}  // namespace spoc
