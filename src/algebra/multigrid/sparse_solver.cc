#include "spoc/algebra/factors/symmetric_factors.h"
#include "spoc/algebra/multigrid/smoother.h"
#include "spoc/base/all_to_all.h"
#include "spoc/base/memory.h"

#include <algorithm>
#include <cmath>

namespace spoc {
namespace {

/// The unknowns are y and p of all nodes and steps, node by node. A Dirichlet node keeps its
/// diagonal.
class SparseSolver : public Smoother {
 public:
  explicit SparseSolver(const Operators& operators)
      : operators_(operators),
        is_free_(operators.free_node_mask()),
        is_shared_(operators.comm().size() > 1 && has_cheap_factors(operators)),
        factors_(is_shared_ ? Communicator(MPI_COMM_SELF) : operators.comm(),
                 for_factors(equation_entries()), is_shared_ ? n_all_unknowns() : n_unknowns(), 2) {
  }

  double operations() const override {
    const Communicator& comm = operators_.comm();
    return comm.max(factors_.bytes()) > 0.5 * comm.size() * available_bytes_per_rank(comm)
               ? HUGE_VAL
               : comm.max(factors_.operations());
  }

  void update(const Coupling& coupling) override {
    factorise(coupling, [&](const Vector& diagonal, int step) {
      Entries entries;
      for (LocalIndex i = 0; i < diagonal.n_owned(); ++i)
        if (const GlobalIndex node = diagonal.layout().global_index(i); is_free_[i] > 0)
          entries.push_back({node, node, diagonal.step(step)[i]});
      return entries;
    });
  }

  // Lumping would hold every aggregate that touches a node with a strong coupling.
  bool update_from_finer(const Coupling& finer, const Transfer& transfer) override {
    factorise(finer, [&](const Vector& diagonal, int step) {
      return transfer.restricted_diagonal(diagonal, step);
    });
    return true;
  }

  void smooth(const CoupledSystem& system, BlockVector& x) const override {
    std::vector<double> values(n_unknowns());
    for_each_free([&](LocalIndex i, int step, std::size_t k) {
      values[k] = system.state_rhs.empty() ? 0 : system.state_rhs.step(step)[i];
      values[k + 1] = system.adjoint_rhs.empty() ? 0 : system.adjoint_rhs.step(step)[i];
    });
    values = has_control_ ? solve(std::move(values)) : solve_one_way(values);
    x = blocks(operators_.zeros(), operators_.zeros());
    for_each_free([&](LocalIndex i, int step, std::size_t k) {
      x[0].step(step)[i] = values[k];
      x[1].step(step)[i] = values[k + 1];
    });
  }

 private:
  /// With the rows of y and p exchanged, the matrix is symmetric.
  Entries for_factors(Entries entries) const {
    for (Entry& entry : entries) entry.row ^= 1;
    if (is_shared_) entries = all_gather(operators_.comm(), entries);
    return entries;
  }

  std::vector<double> solve(std::vector<double> rhs) const {
    for (std::size_t k = 0; k < rhs.size(); k += 2) std::swap(rhs[k], rhs[k + 1]);
    if (!is_shared_) return factors_.solve(std::move(rhs));
    const std::ptrdiff_t first = number_of(operators_.layout()->first_owned(), 0);
    std::vector<double> all(n_all_unknowns());
    std::copy(rhs.begin(), rhs.end(), all.begin() + first);
    operators_.comm().sum_in_place(all.data(), all.size());
    all = factors_.solve(std::move(all));
    std::copy_n(all.begin() + first, rhs.size(), rhs.begin());
    return rhs;
  }

  std::size_t n_all_unknowns() const { return number_of(operators_.layout()->n_global(), 0); }
  /// Without control the state does not depend on the adjoint's rows, and must not get their
  /// rounding.
  std::vector<double> solve_one_way(const std::vector<double>& rhs) const {
    std::vector<double> sum(rhs.size());
    for (std::size_t field = 0; field < 2; ++field) {
      std::vector<double> part(rhs.size());
      for (std::size_t k = field; k < rhs.size(); k += 2) part[k] = rhs[k];
      if (!operators_.comm().any(
              std::any_of(part.begin(), part.end(), [](double v) { return v != 0; })))
        continue;
      part = solve(std::move(part));
      for (std::size_t k = field; k < rhs.size(); k += 1 + field) sum[k] += part[k];
    }
    return sum;
  }

  std::size_t n_unknowns() const { return number_of(is_free_.n_owned(), 0); }
  /// That of y; p follows it.
  GlobalIndex number_of(GlobalIndex node, int step) const {
    return 2 * (node * operators_.steps + step);
  }

  template <class Body>
  void for_each_free(Body body) const {
    for (LocalIndex i = 0; i < is_free_.n_owned(); ++i)
      for (int step = 0; step < operators_.steps && is_free_[i] > 0; ++step)
        body(i, step, number_of(i, step));
  }

  /// With zeros wherever the coupling may get an entry.
  Entries equation_entries() const {
    const Layout& nodes = *operators_.layout();
    Entries entries;
    const auto add = [&](const SparseMatrix& matrix, int field, int step, int other_step,
                         double factor) {
      matrix.for_each([&](LocalIndex i, GlobalIndex column, double value) {
        const LocalIndex j = nodes.local_index(column);
        if (i != j && is_free_[i] * is_free_[j] == 0) return;
        const GlobalIndex row = number_of(nodes.global_index(i), step) + field;
        entries.push_back({row, number_of(column, other_step) + field, factor * value});
        if (step == other_step) entries.push_back({row, number_of(column, step) + 1 - field, 0});
      });
    };
    for (int step = 0; step < operators_.steps; ++step) {
      const StepMatrices& matrices = operators_.at(step);
      add(*matrices.implicit.plain, 0, step, step, 1);
      add(*matrices.implicit.transposed, 1, step, step, 1);
      if (step == 0) continue;
      add(*matrices.capacity.plain, 0, step, step - 1, -operators_.inverse_step_length);
      add(*matrices.capacity.transposed, 1, step - 1, step, -operators_.inverse_step_length);
    }
    return entries;
  }

  /// `matrix_of(diagonal, step)` gives the entries that stand for a block of the coupling.
  template <class MatrixOf>
  void factorise(const Coupling& coupling, MatrixOf matrix_of) {
    Entries entries = equation_entries();
    const auto add = [&](const Vector& diagonal, int row_field, int column_field, double sign) {
      for (int step = 0; step < operators_.steps && !diagonal.empty(); ++step) {
        const Entries block = matrix_of(diagonal, step);
        for (const Entry& entry :
             operators_.comm().size() > 1 ? owned_entries(*operators_.layout(), block) : block)
          entries.push_back({number_of(entry.row, step) + row_field,
                             number_of(entry.column, step) + column_field, sign * entry.value});
      }
    };

    has_control_ = max_magnitude(coupling.control) > 0;
    add(coupling.control, 0, 1, -1);
    add(coupling.observation, 1, 0, 1);
    add(coupling.shift, 0, 0, 1);
    add(coupling.shift, 1, 1, 1);
    factors_.factorise(for_factors(std::move(entries)));
  }

  const Operators& operators_;
  Vector is_free_;
  /// Whether each rank has factors of its own: for a small level, MUMPS's messages would cost more.
  bool is_shared_;
  SymmetricFactors factors_;
  bool has_control_ = false;
};

}  // namespace

std::unique_ptr<Smoother> make_sparse_solver(const Operators& operators) {
  return std::make_unique<SparseSolver>(operators);
}

double count_entries(const Operators& operators) {
  double n_entries = 0;
  for (const RunPattern::Run& run : operators.pattern->runs())
    n_entries += static_cast<double>(run.length) * run.width;
  return operators.comm().sum(n_entries) * operators.steps;
}

bool has_cheap_factors(const Operators& operators) {
  return count_entries(operators) <= (operators.steps == 1 ? 8e4 : 1.2e5);
}

}  // namespace spoc
