#include <fmt/format.h>

#include <cmath>

#include "spoc/base/timer.h"
#include "spoc/optimization/estimation/balanced_truncation.h"
#include "spoc/output/models/state_space_files.h"
#include "spoc/tasks/measurement/krylov_model.h"
#include "spoc/tasks/measurement/measurement_tasks.h"
#include "spoc/tasks/measurement/sensitivity.h"

namespace spoc {
namespace {

using Eigen::Index;

/// Of the tolerance: what the projection may miss the full model by
constexpr double share_of_projection = 0.05;
/// The steps of each march are so much shorter than those of the one before.
constexpr double ratio_of_steps = 8;
constexpr int most_marches = 12;
constexpr int longest_march = 100;

/// Factors that make the largest response to each input 1; and then, where both kinds are read, the
/// largest of the state and that of the displacement.
class Scaling {
 public:
  Scaling(const std::vector<DenseMatrix>& responses, const std::vector<SensorReading>& sensors)
      : rows_(DenseVector::Ones(responses[0].rows())), columns_(responses[0].cols()) {
    DenseMatrix sizes = DenseMatrix::Zero(rows_.size(), columns_.size());
    for (const DenseMatrix& one : responses) sizes = sizes.cwiseMax(one.cwiseAbs());
    for (int pass = 0; pass < 2; ++pass) {
      const DenseMatrix scaled = pass == 0 ? sizes : DenseMatrix(sizes * columns_.asDiagonal());
      std::array<double, 2> by_kind{};
      const auto of_kind = [&](Index row) -> double& {
        return by_kind.at(sensors[row].quantity.is_of_shape() ? 1 : 0);
      };
      for (Index row = 0; row < rows_.size(); ++row)
        of_kind(row) = std::max(of_kind(row), scaled.row(row).maxCoeff());
      for (Index row = 0; row < rows_.size(); ++row) rows_[row] = inverse_or_one(of_kind(row));
      for (Index k = 0; k < columns_.size(); ++k)
        columns_[k] = inverse_or_one(rows_.cwiseProduct(sizes.col(k)).maxCoeff());
    }
  }

  std::vector<DenseMatrix> of(std::vector<DenseMatrix> responses) const {
    for (DenseMatrix& one : responses) one = rows_.asDiagonal() * one * columns_.asDiagonal();
    return responses;
  }
  StepSystem of(const StepSystem& system) const {
    return {system.a, system.start * columns_.asDiagonal(), rows_.asDiagonal() * system.c,
            of(std::vector{system.gain})[0]};
  }
  Scaling inverse() const {
    Scaling other = *this;
    other.rows_ = rows_.cwiseInverse();
    other.columns_ = columns_.cwiseInverse();
    return other;
  }

 private:
  static double inverse_or_one(double size) { return size > 0 ? 1 / size : 1; }

  DenseVector rows_;
  DenseVector columns_;
};

/// The projected model, with the marches of the full one.
class Projection {
 public:
  Projection(KrylovModel& model, const std::vector<SensorReading>& sensors, double tolerance)
      : sensors_(sensors), system_(model.system()) {
    const double allowed = share_of_projection * tolerance;
    const int usual_steps = 2 * static_cast<int>(std::ceil(1 - std::log10(tolerance)));
    for (double length = model.slowest_time() / 2; length > 0 && marches_.size() < most_marches;
         length /= ratio_of_steps) {
      const StepSystem before = system_;
      // A response with a front, as in a wind, needs more states for each length.
      for (int n_steps = usual_steps; n_steps <= longest_march; n_steps *= 3) {
        marches_.resize(n_steps == usual_steps ? marches_.size() + 1 : marches_.size());
        marches_.back() = model.add_march(length, n_steps);
        system_ = model.system();
        if (missed_by(scaling().of(system_), marches_.back(), scaling()) <= allowed) break;
      }
      // Shorter steps have nothing to add once these were foreseen, or once the first does nothing.
      const Scaling scales = scaling();
      if (missed_by(scales.of(before), marches_.back(), scales) <= allowed ||
          distance(scales.of(std::vector{marches_.back().responses[0]}),
                   {scales.of(system_).d()}) <= allowed)
        break;
    }
  }

  const StepSystem& system() const { return system_; }

  Scaling scaling() const {
    std::vector<DenseMatrix> all{system_.gain};
    for (const March& march : marches_)
      all.insert(all.end(), march.responses.begin(), march.responses.end());
    return {all, sensors_};
  }

  /// Of a scaled model, under the same steps as the full one
  double error_of(const StepSystem& model, const Scaling& scales) const {
    double error = 0;
    for (const March& march : marches_) error = std::max(error, missed_by(model, march, scales));
    return error;
  }

 private:
  static double missed_by(const StepSystem& model, const March& march, const Scaling& scales) {
    return distance(
        model.euler_responses(march.step_length, static_cast<int>(march.responses.size())),
        scales.of(march.responses));
  }

  const std::vector<SensorReading>& sensors_;
  StepSystem system_;
  std::vector<March> marches_;
};

struct Reduced {
  StepSystem system;
  ReductionFindings findings;
  Chart chart;
};

/// For each of the first inputs, the sensor that it moves most; with the projection's as rings.
Chart step_chart(const std::vector<double>& times, const std::vector<DenseMatrix>& reduced,
                 const std::vector<DenseMatrix>& projected, const ReductionFindings& names) {
  constexpr Index most_inputs = 6;
  Chart chart{"Step responses",
              {{{"t", true}, {"over the largest (rings: before truncation)", false}}},
              {}};
  const auto has_moved = [&](std::size_t k, const DenseMatrix& from) {
    return (projected[k] - from).lpNorm<Eigen::Infinity>() > 1e-3;
  };
  for (Index input = 0; input < std::min(projected[0].cols(), most_inputs); ++input) {
    Index output = 0;
    projected.back().col(input).cwiseAbs().maxCoeff(&output);
    Chart::Series line{printable(names.inputs[input] + " to " + names.outputs[output]), {}};
    Chart::Series rings{"", {}, Chart::Style::rings};
    for (std::size_t k = 1; k < times.size(); ++k) {
      if (!has_moved(k, projected[0]) || !has_moved(k - 1, projected.back())) continue;
      line.points.push_back({times[k], reduced[k](output, input)});
      if (k % 4 == 0) rings.points.push_back({times[k], projected[k](output, input)});
    }
    chart.series.insert(chart.series.end(), {line, rings});
  }
  return chart;
}

Reduced truncate(const Projection& projection, double tolerance, ReductionFindings findings) {
  // Between the times that are tried, a response may be a little worse.
  constexpr double allowance_for_times = 1.02;
  const ScopedTimer timer("truncation");
  const Scaling scales = projection.scaling();
  const StepSystem large = scales.of(projection.system());
  if (!is_stable(large.a))
    throw RunError("the model is not stable at its steady state, so it has no step responses");
  const std::vector<double> times = times_for(large);
  const std::vector<DenseMatrix> responses = large.responses(times);
  const double of_projection = projection.error_of(large, scales);
  const auto error = [&](const StepSystem& model) {
    const double in_steps = projection.error_of(model, scales);
    if (in_steps > tolerance) return in_steps;
    return std::max(in_steps, allowance_for_times * distance(model.responses(times), responses) +
                                  of_projection);
  };
  const StepSystem small = balanced_truncation(large, error, tolerance);
  findings.n_states = static_cast<int>(small.n_states());
  findings.n_projected = static_cast<int>(large.n_states());
  findings.error = error(small);
  return {scales.inverse().of(small), findings,
          step_chart(times, small.responses(times), responses, findings)};
}

Reduced reduce(const Trial& trial, std::vector<Unknown>& inputs) {
  const Settings& settings = trial.settings();
  const std::vector<SensorReading>& sensors = settings.problem.sensors;
  const Vector& steady_state = trial.states()[0].result.solution.state;
  ReductionFindings findings;
  for (const SensorReading& sensor : sensors) findings.outputs.push_back(sensor.name);
  Vector steady(steady_state.shared_layout(), static_cast<int>(inputs.size()));
  DenseMatrix gain(sensors.size(), inputs.size());
  for (int k = 0; k < steady.steps(); ++k) {
    const Sensitivity found = sensitivity_to(inputs[k], trial);
    if (found.state.empty() || (!found.is_seen && !inputs[k].actuator))
      settings.parameters["Reduction/Inputs"].reject(
          fmt::format("'{}' {}", inputs[k].name,
                      found.is_seen ? "moves the mesh" : "has no effect on the steady readings"));
    findings.inputs.push_back(inputs[k].name);
    gain.col(k) = found.deviations.readings[0];
    std::copy_n(found.state.step(0), steady.n_owned(), steady.step(k));
  }

  const double tolerance = settings.measurement.tolerance;
  const LinearDynamics dynamics(trial.simulation().cases()[0], *trial.discretization().meshes(),
                                steady_state);
  KrylovModel model(dynamics, steady, std::move(gain), std::max(1e-3 * tolerance, 1e-9));
  return truncate(Projection(model, sensors, tolerance), tolerance, std::move(findings));
}

StateSpaceModel exported(const Reduced& reduced, const Trial& trial,
                         const std::vector<Unknown>& inputs) {
  const StepSystem& system = reduced.system;
  DenseVector point(inputs.size());
  for (Index k = 0; k < point.size(); ++k) point[k] = inputs[k].value;
  DenseVector readings = trial.deviations().readings[0];
  for (Index row = 0; row < readings.size(); ++row)
    readings[row] += trial.settings().problem.sensors[row].value.value_or(0);
  return {{{"A", system.a},
           {"B", system.b()},
           {"C", system.c},
           {"D", system.d()},
           {"offset", readings - product(system.gain, point)},
           {"u0", point},
           {"x0", -product(system.start, point)}},
          reduced.findings.inputs,
          reduced.findings.outputs};
}

}  // namespace

TaskResult reduce_model(const MeshRequest& request) {
  const Settings& settings = request.settings;
  std::optional<Trial> trial;
  std::vector<Unknown> inputs;
  Reduced reduced;
  TaskResult answer = answer_of(request, [&] {
    inputs = powers_of(trial.emplace(request).simulation());
    for (const Unknown& constant : as_unknowns(settings.measurement.inputs))
      inputs.push_back(constant);
    reduced = reduce(*trial, inputs);
    SolverResult result;
    result.counts.outer = 1;
    result.figures.objective = reduced.findings.error;
    result.figures.residual = trial->states()[0].result.figures.residual;
    const bool is_met = reduced.findings.error <= settings.measurement.tolerance;
    result.status = is_met ? Status::converged : Status::not_converged;
    result.stopped_by = is_met ? StopCause::residual : StopCause::lack_of_progress;
    if (!is_met) result.failure = "no model was found within Reduction/Tolerance";
    return result;
  });
  answer.files = format_state_space(exported(reduced, *trial, inputs),
                                    request.discretization.comm(), answer.remarks);
  answer.charts.push_back(reduced.chart);
  trial->hand_over(request, 0, answer);
  answer.record.findings.reduction = reduced.findings;
  if (!settings.parameters["Equation/Capacity"].is_set())
    answer.remarks.warn(
        "Equation/Capacity is not set, so the model has a capacity of 1 where no material gives "
        "one");
  if (!settings.problem.is_linear())
    answer.remarks.note("the equation is not linear, so the model holds near this steady state");
  return answer;
}

}  // namespace spoc
