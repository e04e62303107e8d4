#include <fmt/format.h>

#include "spoc/algebra/linear/sparse_factors.h"
#include "spoc/base/memory.h"
#include "spoc/base/timer.h"
#include "spoc/optimization/control/joint/joint_newton.h"

namespace spoc {
namespace {

/// The unknowns are w with its adjoint p next to it, u, x, and a = -Z^T w, each over its unit. The
/// state equation stands at w's number and the condition for w at p's, so A and A^T are on the
/// diagonal. The inner unknowns of a follower count as entries of w.
class FactoredNewton : public JointNewton {
 public:
  FactoredNewton(const JointProblem& problem, const JointUnits& units)
      : problem_(problem), comm_(problem.linear.comm()), units_(units) {
    std::map<std::size_t, Follower::Equations> followers;
    for (std::size_t e = 0; e < problem.states.n_equations(); ++e)
      if (const auto& follower = problem.states.equation(e).follower) {
        const auto& rows = followers.emplace(e, follower->equations()).first->second.own.rows();
        inner_[e] = Vector(rows, problem.states.operators(e).steps);
        for (int step = 0; step < inner_[e].steps(); ++step)
          std::fill_n(inner_[e].step(step), follower->layout()->n_owned(), -1);
      }
    number_unknowns();
    for (std::size_t e = 0; e < problem.states.n_equations(); ++e) add_equation(e);
    for (const auto& [e, equations] : followers) add_follower(e, equations);
    add_objective();
    fixed_ = owned_entries(*unknowns_, fixed_);
    terms_.resize(problem.limits.n_owned());
    const auto keep = [&](LocalIndex row, GlobalIndex, double value, double number) {
      if (number >= 0) terms_[row].push_back({as_index(number), as_index(number), value});
    };
    problem.rows.for_each(states_, keep);
    for (std::vector<Term>& row : terms_)
      for (Term& term : row) ++term.condition;
    problem.extras.for_each(extras_, keep);
  }

  void set_diagonals(const Vector& of_controls, const Vector& of_rows) override {
    const ScopedTimer timer("factors");
    Entries entries = fixed_;
    for_each_number(controls_, [&](std::size_t k, GlobalIndex u) {
      entries.push_back({u, u, of_controls[k] * square(units_.control) / units_.cost});
    });
    for (std::size_t row = 0; row < terms_.size(); ++row)
      for (const Term& a : terms_[row])
        for (const Term& b : terms_[row])
          entries.push_back(
              {a.condition, b.unknown,
               of_rows[row] * a.value * b.value * square(units_.state) / units_.cost});
    entries = owned_entries(*unknowns_, entries);
    if (factors_ == nullptr) {
      factors_ = std::make_unique<SparseFactors>(comm_, entries, unknowns_->n_owned(), 2,
                                                 SparseFactors::Use::preconditioner);
      if (SparseFactors::has_mumps())
        require_memory(comm_, factors_->bytes() / comm_.size(),
                       "the factors for a density with a peak or with limits on the state");
    }
    factors_->refill(entries);
    factors_->factorise();
  }

  JointPoint solve(const JointPoint& forces) override {
    std::vector<double> values(unknowns_->n_owned());
    const auto at = [&](GlobalIndex number) -> double& {
      return values[number - unknowns_->first_owned()];
    };
    const auto put = [&](const Vector& numbers, int shift, const Vector& given, double unit) {
      for_each_number(numbers, [&](std::size_t k, GlobalIndex number) {
        at(number + shift) = given[k] * unit / units_.cost;
      });
    };
    put(controls_, 0, forces.control, units_.control);
    put(states_, 1, forces.effect, units_.state);
    put(extras_, 0, forces.extras, units_.state);
    values = factors_->solve(std::move(values));
    const auto take = [&](const Vector& numbers, double unit) {
      Vector found = Vector::zeros_like(numbers);
      for_each_number(numbers,
                      [&](std::size_t k, GlobalIndex number) { found[k] = unit * at(number); });
      return found;
    };
    return {take(controls_, units_.control), take(states_, units_.state),
            take(extras_, units_.state)};
  }

 private:
  /// Of a row of G and E
  struct Term {
    GlobalIndex unknown;
    GlobalIndex condition;
    double value;
  };

  static GlobalIndex as_index(double number) { return static_cast<GlobalIndex>(number); }

  template <class Body>
  static void for_each_number(const Vector& numbers, Body body) {
    for (int step = 0; step < numbers.steps(); ++step)
      for (LocalIndex i = 0; i < numbers.n_owned(); ++i)
        if (const std::size_t k = numbers.offset(step) + i; numbers[k] >= 0)
          body(k, as_index(numbers[k]));
  }

  /// Dirichlet nodes and fixed controls get -1.
  void number_unknowns() {
    const JointStates& states = problem_.states;
    states_ = Vector(states.layout(), 1);
    for (std::size_t e = 0; e < states.n_equations(); ++e)
      for (int step = 0; step < states.operators(e).steps; ++step)
        for (const LocalIndex i : states.operators(e).dirichlet_nodes)
          states_[states.position(e, step, i)] = -1;
    controls_ = make_vector(problem_.controls->zeros(), [&](std::size_t k, std::size_t) {
      return problem_.control_term->bounds().is_fixed(k) ? -1.0 : 0.0;
    });
    extras_ = Vector(problem_.extras.columns(), 1);
    amounts_ = Vector(problem_.ignored.columns(), 1);

    std::vector all{&states_};
    for (auto& entry : inner_) all.push_back(&entry.second);
    const std::size_t n_with_adjoints = all.size();
    all.insert(all.end(), {&controls_, &extras_, &amounts_});
    std::size_t count = 0;
    for (std::size_t v = 0; v < all.size(); ++v)
      for_each_number(*all[v], [&](std::size_t k, GlobalIndex) {
        (*all[v])[k] = static_cast<double>(count);
        count += v < n_with_adjoints ? 2 : 1;
      });
    unknowns_ = std::make_shared<Layout>(comm_, count);
    for (Vector* numbers : all)
      for_each_number(*numbers, [&](std::size_t k, GlobalIndex number) {
        (*numbers)[k] = static_cast<double>(number + unknowns_->first_owned());
      });
    controls_.update_ghosts();
  }

  /// Adds a term to the equation of w, and its transpose. `shift` leads from the other unknown to
  /// its condition.
  void couple(double w, double other, int shift, double value) {
    if (w < 0 || other < 0 || value == 0) return;
    fixed_.push_back({as_index(w), as_index(other), value});
    fixed_.push_back({as_index(other) + shift, as_index(w) + 1, value});
  }

  void add_follower(std::size_t e, const Follower::Equations& equations) {
    const Vector of_state = problem_.states.part(e, states_);
    const Vector of_values = problem_.states.following_part(e, states_);
    for (int step = 0; step < of_state.steps(); ++step) {
      Vector numbers = inner_[e].only_step(step);
      std::copy_n(of_values.step(step), of_values.n_owned(), numbers.step(0));
      equations.own.for_each(numbers, [&](LocalIndex i, GlobalIndex, double value, double other) {
        couple(numbers[i], other, 1, value);
      });
      equations.of_state.for_each(of_state.only_step(step),
                                  [&](LocalIndex i, GlobalIndex, double value, double other) {
                                    couple(numbers[i], other, 1, -value);
                                  });
    }
  }

  void add_equation(std::size_t e) {
    const double drive = problem_.states.equation(e).state_factor() * units_.control / units_.state;
    const Operators& op = problem_.states.operators(e);
    const Vector numbers = problem_.states.part(e, states_);
    numbers.update_ghosts();
    const Vector row_sizes = op.at(0).implicit.plain->absolute_row_sums();
    const double row_unit = total_of(row_sizes) / static_cast<double>(op.layout()->n_global());
    for (int step = 0; step < op.steps; ++step) {
      const auto adder = [&](const double* columns, int shift, double factor) {
        return [&, columns, shift, factor](LocalIndex i, GlobalIndex column, double value) {
          couple(numbers.step(step)[i], columns[op.layout()->local_index(column)], shift,
                 factor * value / row_unit);
        };
      };
      op.at(step).implicit.plain->for_each(adder(numbers.step(step), 1, 1));
      op.for_each_memory(step, [&](int earlier, double weight, const SparseMatrix& capacity) {
        capacity.for_each(adder(numbers.step(earlier), 1, weight));
      });
      op.actuation->for_each_entry_of(step, adder(controls_.step(step), 0, -drive));
    }
  }

  void add_objective() {
    const ControlSpace& controls = *problem_.controls;
    for (int step = 0; problem_.l2_weight > 0 && step < controls.steps; ++step)
      controls.mass->for_each([&](LocalIndex i, GlobalIndex column, double value) {
        const GlobalIndex u = as_index(controls_.step(step)[i]);
        const GlobalIndex other =
            as_index(controls_.step(step)[controls.layout()->local_index(column)]);
        if (u >= 0 && other >= 0)
          fixed_.push_back(
              {u, other, problem_.l2_weight * value * square(units_.control) / units_.cost});
      });
    problem_.squares.for_each(states_, [&](LocalIndex i, GlobalIndex, double value, double other) {
      if (states_[i] >= 0 && other >= 0)
        fixed_.push_back({as_index(states_[i]) + 1, as_index(other),
                          value * square(units_.state) / units_.cost});
    });
    problem_.ignored.for_each(amounts_, [&](LocalIndex i, GlobalIndex, double value, double a) {
      if (states_[i] < 0) return;
      const double scaled = value * units_.state / std::sqrt(units_.cost);
      fixed_.push_back({as_index(states_[i]) + 1, as_index(a), scaled});
      fixed_.push_back({as_index(a), as_index(states_[i]), scaled});
    });
    for_each_number(amounts_, [&](std::size_t, GlobalIndex a) { fixed_.push_back({a, a, 1}); });
  }

  const JointProblem& problem_;
  Communicator comm_;
  JointUnits units_;
  /// The numbers of the unknowns
  Vector states_;
  /// By equation with a follower; -1 for its values, which are among the states
  std::map<std::size_t, Vector> inner_;
  Vector controls_;
  Vector extras_;
  Vector amounts_;
  std::shared_ptr<const Layout> unknowns_;
  /// What no Newton step changes
  Entries fixed_;
  std::vector<std::vector<Term>> terms_;
  std::unique_ptr<SparseFactors> factors_;
};

}  // namespace

std::unique_ptr<JointNewton> make_factored_newton(const JointProblem& problem,
                                                  const JointUnits& units) {
  return std::make_unique<FactoredNewton>(problem, units);
}

}  // namespace spoc
