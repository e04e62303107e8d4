#include "spoc/tasks/common/joint_terms.h"

#include <fmt/format.h>

#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"
#include "spoc/base/watchdog.h"
#include "spoc/physics/structure/structure.h"

namespace spoc {
namespace {

using Eigen::Index;

/// A weighted sum of the joint effect's entries, or of the further unknowns
using Sum = std::vector<std::pair<GlobalIndex, double>>;

/// The outputs of a case without control, and where their entries lie in the joint effect.
class CaseView {
  std::unique_ptr<const OutputMap> map_;

 public:
  CaseView(const OperatingCase& one, const JointStates& states, std::size_t equation)
      : map_(one.model->output_map()),
        seen(*map_),
        outputs(seen.outputs()),
        op(one.problem->operators()),
        numbers_(op.zeros()) {
    const DrivenState driven = one.model->solve_for_density(op.controls->zeros(), 1e-12);
    Watchdog::check("the state without control", 1);
    if (driven.result.status != Status::converged)
      throw RunError("the state without control could not be found; " + driven.result.failure);
    OutputValues values = seen.values_of(driven.result.solution.state);
    field = std::move(values.field);
    readings_ = seen.measure().reading_errors(values.probes);

    std::vector<ProbeTerm> own;
    for (int step = 0; step < op.steps; ++step) {
      const GlobalIndex first = states.layout()->first_owned() +
                                static_cast<GlobalIndex>(states.position(equation, step, 0));
      for (LocalIndex i = 0; i < numbers_.n_owned(); ++i)
        numbers_.step(step)[i] = static_cast<double>(first + i);
      first_following_.push_back(first + numbers_.n_owned());
      for (const OutputMap::ProbeShare& share : seen.probe_shares())
        own.push_back({share.probe * op.steps + step, entry(step, share.entry), share.weight});
    }
    numbers_.update_ghosts();
    probes_.resize(outputs.n_probes * op.steps);
    for (const ProbeTerm& term : all_gather(op.comm(), own))
      probes_[term.probe_and_step].emplace_back(term.entry, term.weight);
  }

  /// For one of the output map's
  GlobalIndex entry(int step, LocalIndex local) const {
    const LocalIndex n_nodes = op.layout()->n_local();
    return local < n_nodes ? static_cast<GlobalIndex>(numbers_.step(step)[local])
                           : first_following_[step] + local - n_nodes;
  }

  Sum of_field(const StepMix& mix, Index row) const {
    Sum terms;
    for (const auto& [step, share] : mix)
      if (step >= 0) terms.emplace_back(entry(step, seen.entries()[row]), share);
    return terms;
  }

  /// Times its scale. Each reading is given to one rank, and is empty on the others.
  Sum of_reading(Index k) const {
    const Outputs::Reading& reading = outputs.readings[k];
    Sum terms;
    for (const auto& [step, share] : is_own(k) ? outputs.mix_of(reading) : StepMix())
      for (const auto& [number, weight] : probes_[reading.probe * op.steps + step])
        terms.emplace_back(number, reading.scale * share * weight);
    return terms;
  }
  bool is_own(Index reading) const { return reading % op.comm().size() == op.comm().rank(); }

  StepErrors errors_in(int step) const { return seen.measure().errors_in(step, field, readings_); }

  const OutputMap& seen;
  const Outputs& outputs;
  const Operators& op;
  DenseMatrix field;

 private:
  struct ProbeTerm {
    Index probe_and_step;
    GlobalIndex entry;
    double weight;
  };

  Vector numbers_;
  /// By step
  std::vector<GlobalIndex> first_following_;
  std::vector<Sum> probes_;
  DenseVector readings_;
};

class TermCollector {
 public:
  /// Q and Z, for all cases of one equation together.
  void add_hessian(const CaseView& view, double weight) {
    const ErrorMeasure& measure = view.seen.measure();
    for (int step = 0; step < view.op.steps; ++step) {
      if (!measure.has_errors_in(step)) continue;
      if (view.outputs.weight_of(step) != 0) add_field_squares(view, step, weight);
      for (const Index k : measure.readings_in(step)) {
        const Sum terms = view.of_reading(k);
        for (const auto& [row, a] : terms)
          for (const auto& [column, b] : terms) squares_.push_back({row, column, weight * a * b});
      }
      for (Index m = 0; view.outputs.has_modes() && m < measure.basis_in(step).cols(); ++m)
        add_pull(view, step, mode_of(view, step, measure.basis_in(step).col(m)), std::sqrt(weight),
                 n_ignored_++, ignored_);
    }
  }

  void add_squares(const CaseView& view, double weight) {
    for (int step = 0; step < view.op.steps; ++step) {
      if (!view.seen.measure().has_errors_in(step)) continue;
      StepErrors errors = view.errors_in(step);
      constant_ += weight * view.seen.measure().fit(step, errors);
      note_errors(view, step, errors);
      add_pull(view, step, errors, weight, 0, linear_);
    }
  }

  /// sign * (error + modes) <= peak
  void add_peak(const CaseView& view) {
    const ErrorMeasure& measure = view.seen.measure();
    n_extras_ = std::max<GlobalIndex>(n_extras_, 1);
    for (int step = 0; step < view.op.steps; ++step) {
      if (!measure.has_errors_in(step)) continue;
      StepErrors errors = view.errors_in(step);
      measure.fit_squares(step, errors);
      note_errors(view, step, errors);
      std::vector<StepErrors> modes;
      for (Index m = 0; view.outputs.has_modes() && m < measure.basis_in(step).cols(); ++m)
        modes.push_back(mode_of(view, step, measure.basis_in(step).col(m).normalized()));
      const auto add = [&](const Sum& terms, DenseMatrix StepErrors::*part, Index row) {
        for (const double sign : {1.0, -1.0}) {
          if (sign < 0 && view.outputs.measure == Outputs::Measure::highest) break;
          const auto number = static_cast<GlobalIndex>(limits_.size());
          extras_.push_back({number, 0, -1});
          for (std::size_t m = 0; m < modes.size(); ++m)
            extras_.push_back(
                {number, n_extras_ + static_cast<GlobalIndex>(m), sign * (modes[m].*part)(row)});
          add_row(RowKind::peak, sign, terms, -sign * (errors.*part)(row));
        }
      };
      for (Index row = 0; row < errors.field.rows(); ++row)
        if (view.outputs.is_observed[row])
          add(view.of_field(view.outputs.observed_in(step), row), &StepErrors::field, row);
      for (Index k = 0; k < errors.readings.rows(); ++k)
        if (const Index reading = measure.readings_in(step)[k]; view.is_own(reading))
          add(view.of_reading(reading), &StepErrors::readings, k);
      n_extras_ += static_cast<GlobalIndex>(modes.size());
    }
  }

  void add_limits(const CaseView& view) {
    const Outputs& outputs = view.outputs;
    const auto add = [&](RowKind kind, double sign, const StepMix& mix, Index row, double limit) {
      if (!std::isfinite(limit)) return;
      for (const auto& [step, share] : mix)
        limit -= sign * share * (step < 0 ? outputs.initial[row] : view.field(row, step));
      add_row(kind, sign, view.of_field(mix, row), limit);
      excess_ = std::max(excess_, -limit);
    };
    for (Index row = 0; row < outputs.n_field_rows; ++row) {
      for (int step = 0; outputs.has_bounds && step < outputs.steps; ++step) {
        add(RowKind::lower_bound, -1, {{step, 1}}, row, -outputs.lower(row, step));
        add(RowKind::upper_bound, 1, {{step, 1}}, row, outputs.upper(row, step));
      }
      for (const StepMix& change : outputs.changes)
        for (const double sign : {1.0, -1.0})
          if (outputs.is_limited[row])
            add(RowKind::rate, sign, change, row, outputs.largest_change);
    }
  }

  JointProblem finish(JointStates states, ControlTermPointer control_term, double l2_weight,
                      bool is_positive) {
    // So that limits which meet, as at a Dirichlet node, leave an interior
    constexpr double allowance = 1e-10;
    const std::shared_ptr<const Layout> effect = states.layout();
    const Communicator& comm = effect->comm();
    const auto rows = std::make_shared<const Layout>(comm, limits_.size());
    for (Entries* entries : {&rows_, &extras_})
      for (Entry& entry : *entries) entry.row += rows->first_owned();
    const double scale = state_scale(comm, is_positive);
    Vector limits(rows, 1);
    for (std::size_t k = 0; k < limits_.size(); ++k)
      limits[k] = limits_[k] + (kinds_[k] == RowKind::peak ? 0 : allowance * scale);
    const std::shared_ptr<const ControlSpace> controls = states.operators(0).controls;
    return {std::move(states),
            controls,
            std::move(control_term),
            l2_weight,
            GeneralMatrix(effect, effect, squares_),
            GeneralMatrix(effect, even_layout(comm, n_ignored_), ignored_),
            vector_from(effect, linear_),
            constant_,
            GeneralMatrix(rows, effect, rows_),
            GeneralMatrix(rows, even_layout(comm, n_extras_), extras_),
            std::move(limits),
            std::move(kinds_),
            scale,
            is_positive};
  }

 private:
  static StepErrors mode_of(const CaseView& view, int step, const DenseVector& amounts) {
    const Outputs& outputs = view.outputs;
    return {outputs.weight_of(step) != 0 ? DenseMatrix(outputs.field_modes * amounts)
                                         : DenseMatrix(0, 1),
            outputs.reading_modes(view.seen.measure().readings_in(step), Eigen::all) * amounts};
  }

  /// The gradient of the step's sum of squares at these errors, as a column
  static void add_pull(const CaseView& view, int step, const StepErrors& errors, double factor,
                       GlobalIndex column, Entries& entries) {
    const auto add = [&](const Sum& terms, double force) {
      for (const auto& [entry, share] : terms)
        if (force != 0) entries.push_back({entry, column, factor * share * force});
    };
    if (const double weight = view.outputs.weight_of(step); weight != 0) {
      const DenseVector pull = weight * view.seen.weighted(errors.field.col(0));
      for (Index row = 0; row < pull.size(); ++row)
        add(view.of_field(view.outputs.observed_in(step), row), pull[row]);
    }
    for (Index k = 0; k < errors.readings.rows(); ++k)
      add(view.of_reading(view.seen.measure().readings_in(step)[k]), errors.readings(k));
  }

  void add_field_squares(const CaseView& view, int step, double weight) {
    const StepMix mix = view.outputs.observed_in(step);
    const double factor = weight * view.outputs.weight_of(step);
    view.seen.for_each_weight([&](LocalIndex i, LocalIndex j, double value) {
      for (const StepShare& a : mix)
        for (const StepShare& b : mix)
          squares_.push_back(
              {view.entry(a.step, i), view.entry(b.step, j), factor * a.share * b.share * value});
    });
  }

  void add_row(RowKind kind, double sign, const Sum& terms, double limit) {
    for (const auto& [entry, share] : terms)
      rows_.push_back({static_cast<GlobalIndex>(limits_.size()), entry, sign * share});
    limits_.push_back(limit);
    kinds_.push_back(kind);
  }

  void note_errors(const CaseView& view, int step, const StepErrors& errors) {
    const auto note = [&](double error) {
      errors_ = {std::max(errors_[0], -error), std::max(errors_[1], error)};
    };
    for (Index row = 0; row < errors.field.rows(); ++row)
      if (view.outputs.is_observed[row]) note(errors.field(row));
    for (Index k = 0; k < errors.readings.rows(); ++k)
      note(errors.readings(k) /
           view.outputs.readings[view.seen.measure().readings_in(step)[k]].scale);
  }

  /// The largest error or broken limit without control. For a hot spot, the errors' spread counts.
  double state_scale(const Communicator& comm, bool is_positive) {
    comm.max_in_place(errors_.data(), errors_.size());
    const double largest = std::max({errors_[0], errors_[1], 0.0});
    const double spread = errors_[0] + errors_[1];
    const double excess = comm.max(excess_);
    const double needed =
        std::max(!is_positive && spread > 1e-6 * largest ? spread : largest, excess);
    return needed > 0 ? needed : std::isfinite(excess) && excess < 0 ? -excess : 1;
  }

  Entries squares_;
  Entries ignored_;
  Entries linear_;
  double constant_ = 0;
  GlobalIndex n_ignored_ = 0;
  /// Their rows count from this rank's first.
  Entries rows_;
  Entries extras_;
  std::vector<double> limits_;
  std::vector<RowKind> kinds_;
  GlobalIndex n_extras_ = 0;
  /// The most that an error lies below 0, and above
  std::array<double, 2> errors_{-HUGE_VAL, -HUGE_VAL};
  double excess_ = -HUGE_VAL;
};

/// The cases' weighted L1 terms, within the bounds of all.
ControlTermPointer joint_control_term(const OperatingCases& cases) {
  const DiscreteProblem& first = *cases[0].problem;
  Box bounds = first.bounds();
  Vector l1_weight = Vector::zeros_like(first.l1_weight());
  for (const OperatingCase& one : cases) {
    const Box& own = one.problem->bounds();
    for_each_entry(bounds.lower, [&](std::size_t k, std::size_t) {
      bounds.lower[k] = std::max(bounds.lower[k], own.lower[k]);
      bounds.upper[k] = std::min(bounds.upper[k], own.upper[k]);
    });
    if (value_range(difference(bounds.lower, bounds.upper))[1] > 0)
      one.settings->parameters["Control/Lower bound"].reject(
          fmt::format("no density lies within the bounds of the case '{}' and of those before it",
                      printable(one.name)));
    l1_weight.add(one.weight * first.controls().step_length, one.problem->l1_weight());
  }
  return make_pointwise_l1(first.operators().controls, std::move(bounds), std::move(l1_weight));
}

}  // namespace

JointProblem make_joint_problem(const OperatingCases& cases) {
  std::vector<JointStates::Equation> equations;
  std::vector<double> weights;
  std::map<std::pair<const Level*, const ElasticBody*>, std::size_t> numbers;
  const auto matrices_of = [](const OperatingCase& one) {
    return std::pair(one.problem->level.get(), one.settings->problem.observes_shape()
                                                   ? one.structure->body().get()
                                                   : nullptr);
  };
  double l2_weight = 0;
  for (const OperatingCase& one : cases) {
    if (numbers.try_emplace(matrices_of(one), equations.size()).second)
      equations.push_back({one.problem->level, one.solver, one.model->output_map()->follower()});
    weights.resize(equations.size());
    weights[numbers[matrices_of(one)]] += one.weight;
    l2_weight += one.weight * one.problem->controls().step_length * one.problem->l2_weight;
  }

  JointStates states(std::move(equations));
  const ProblemSettings& settings = cases[0].settings->problem;
  TermCollector terms;
  for (const OperatingCase& one : cases) {
    const std::size_t equation = numbers[matrices_of(one)];
    const CaseView view(one, states, equation);
    if (settings.tracks_worst_point()) {
      terms.add_peak(view);
    } else {
      if (weights[equation] > 0) terms.add_hessian(view, std::exchange(weights[equation], 0));
      terms.add_squares(view, one.weight);
    }
    terms.add_limits(view);
  }
  return terms.finish(std::move(states), joint_control_term(cases), l2_weight,
                      settings.tracking != Tracking::highest);
}

}  // namespace spoc
