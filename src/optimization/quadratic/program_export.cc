#include "spoc/optimization/quadratic/program_export.h"

#include <cmath>

namespace spoc {
namespace {

class Exporter {
 public:
  explicit Exporter(const DiscreteProblem& problem)
      : problem_(problem),
        op_(problem.operators()),
        layout_(*op_.layout()),
        controls_(problem.controls()),
        tau_(op_.step_length),
        size_(layout_.n_global() * op_.steps),
        is_free_(op_.free_node_mask()) {
    program.n_variables = size_ + controls_.layout()->n_global() * op_.steps;
    program.n_equalities = size_;
  }

  void add_smooth_terms() {
    const Observation& observation = *op_.observation;
    const Vector& desired = problem_.desired_state;
    program.constant +=
        tau_ * dot(desired, observation.weighted(desired)) / 2 + problem_.constant_term;
    const DeferredRows tracking = observation.gradient_rows(desired);
    const Vector observed =
        op_.collect_rows({tracking.input}, [&](const RowBlock& block, int step, BlockValues& sums) {
          tracking.add(block, step, 1, sums);
        });
    for (int j = 0; j < op_.steps; ++j) {
      for (const Entry& entry : observation.hessian_entries(j))
        add(program.quadratic, first_state(j) + entry.row, first_state(j) + entry.column,
            tau_ * entry.value);
      controls_.mass->for_each([&](LocalIndex i, GlobalIndex column, double value) {
        add(program.quadratic, control(j, i), first_control(j) + column,
            tau_ * problem_.l2_weight * value);
      });
    }
    for_each_node([&](int j, LocalIndex i, std::size_t k) {
      add(program.linear, state(j, i), 0, -tau_ * observed[k]);
    });
  }

  void add_state_equation() {
    const Iterate boundary = problem_.zero_iterate();
    for (int j = 0; j < op_.steps; ++j) {
      const auto adder = [&](double factor, GlobalIndex first_column) {
        return [&, factor, first_column](LocalIndex i, GlobalIndex column, double value) {
          add(program.equality, state(j, i), first_column + column, is_free_[i] * factor * value);
        };
      };
      op_.at(j).implicit.plain->for_each(adder(1, first_state(j)));
      op_.actuation->for_each_entry_of(j, adder(-1, first_control(j)));
      op_.for_each_memory(j, [&](int earlier, double weight, const SparseMatrix& capacity) {
        capacity.for_each(adder(weight, first_state(earlier)));
      });
    }
    for_each_node([&](int j, LocalIndex i, std::size_t k) {
      add(program.equality, state(j, i), state(j, i), 1 - is_free_[i]);
      add(program.values, state(j, i), 0, problem_.load[k] + boundary.state[k]);
    });
  }

  /// The dual term uses |r| = 2 (r)_+ - r.
  void add_control_terms() {
    const bool is_dual = (problem_.features() & dual_l1) != 0;
    for_each_control([&](int j, LocalIndex i, std::size_t k) {
      add_bounds(problem_.bounds(), k, control(j, i));
      if (!is_dual)
        add(program.l1_weights, control(j, i), 0,
            tau_ * problem_.l1_weight()[i] * op_.controls->weights[i]);
    });
    if (!is_dual) return;
    for (int j = 0; j < op_.steps; ++j)
      controls_.mass->for_each([&](LocalIndex i, GlobalIndex column, double value) {
        const double weight = tau_ * is_free_[i] * problem_.l1_weight()[i] * value;
        add(program.hinge, program.n_hinges + state(j, i), first_control(j) + column, 2 * weight);
        add(program.linear, first_control(j) + column, 0, -weight);
      });
    program.n_hinges += size_;
  }

  void add_state_terms(const StateTerms& terms) {
    double constant = 0;
    for_each_node([&](int j, LocalIndex i, std::size_t k) {
      add_bounds(terms.bounds, k, state(j, i));
      add(program.linear, state(j, i), 0, -tau_ * op_.weights[i] * terms.tracking.slope[k]);
      constant += tau_ * op_.weights[i] * terms.tracking.slope[k] * terms.tracking.place[k];
    });
    program.constant += op_.comm().sum(constant);
    for (const StateTerms::Kink* kink : {&terms.tracking, &terms.excess}) {
      if (max_magnitude(kink->slope) == 0) continue;
      for_each_node([&](int j, LocalIndex i, std::size_t k) {
        const double jump =
            (kink == &terms.tracking ? 2 : 1) * tau_ * op_.weights[i] * kink->slope[k];
        add(program.hinge, program.n_hinges + state(j, i), state(j, i), jump);
        add(program.offsets, program.n_hinges + state(j, i), 0, -jump * kink->place[k]);
      });
      program.n_hinges += size_;
    }
  }

  /// CVaR = min over t of t + sum probability_s (Q_s - t)_+ / (1 - level)
  void add_risk(const std::vector<LinearQuantity>& quantities, double level) {
    const GlobalIndex threshold = program.n_variables++;
    if (op_.comm().is_root()) add(program.linear, threshold, 0, 1);
    for (const LinearQuantity& quantity : quantities) {
      const GlobalIndex row = program.n_hinges++;
      const double weight = quantity.cap(level);
      for_each_control([&](int j, LocalIndex i, std::size_t k) {
        add(program.hinge, row, control(j, i),
            weight * tau_ * op_.controls->weights[i] * quantity.slope[k]);
      });
      if (!op_.comm().is_root()) continue;
      add(program.hinge, row, threshold, -weight);
      add(program.offsets, row, 0, weight * quantity.offset);
    }
  }

  ProgramEntries program;

 private:
  GlobalIndex first_state(int step) const { return step * layout_.n_global(); }
  GlobalIndex first_control(int step) const {
    return size_ + step * controls_.layout()->n_global();
  }
  GlobalIndex state(int step, LocalIndex node) const {
    return first_state(step) + layout_.global_index(node);
  }
  GlobalIndex control(int step, LocalIndex node) const {
    return first_control(step) + controls_.layout()->global_index(node);
  }

  static void add(Entries& entries, GlobalIndex row, GlobalIndex column, double value) {
    if (value != 0) entries.push_back({row, column, value});
  }
  void add_bounds(const Box& box, std::size_t k, GlobalIndex variable) {
    if (std::isfinite(box.lower[k])) program.lower.push_back({variable, 0, box.lower[k]});
    if (std::isfinite(box.upper[k])) program.upper.push_back({variable, 0, box.upper[k]});
  }

  /// Calls `body(step, node, entry)`.
  template <class Body>
  static void for_each_entry_of(const Vector& shape, Body body) {
    for (int j = 0; j < shape.steps(); ++j)
      for (LocalIndex i = 0; i < shape.n_owned(); ++i) body(j, i, shape.offset(j) + i);
  }
  template <class Body>
  void for_each_node(Body body) const {
    for_each_entry_of(problem_.load, body);
  }
  template <class Body>
  void for_each_control(Body body) const {
    for_each_entry_of(problem_.bounds().lower, body);
  }

  const DiscreteProblem& problem_;
  const Operators& op_;
  const Layout& layout_;
  const ControlSpace& controls_;
  double tau_;
  /// The number of states
  GlobalIndex size_;
  Vector is_free_;
};

}  // namespace

ProgramEntries export_program(const DiscreteProblem& problem,
                              const std::vector<LinearQuantity>& quantities, double level) {
  Exporter exporter(problem);
  exporter.add_smooth_terms();
  exporter.add_state_equation();
  exporter.add_control_terms();
  if (problem.state_terms) exporter.add_state_terms(*problem.state_terms);
  if (!quantities.empty()) exporter.add_risk(quantities, level);
  return std::move(exporter.program);
}

}  // namespace spoc
