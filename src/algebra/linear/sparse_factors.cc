#include "spoc/algebra/linear/sparse_factors.h"

#include <Amesos.h>
#include <Amesos_ConfigDefs.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Vector.h>

#include <iostream>

#include <fmt/format.h>
#include <Teuchos_ParameterList.hpp>

#include "spoc/algebra/linear/epetra.h"

#ifdef HAVE_AMESOS_MUMPS
#include <Amesos_Mumps.h>
#endif

namespace spoc {

namespace {

/// MUMPS's room for the fill that pivoting adds, in percent of what its analysis expects.
constexpr int first_extra_room = 40;
constexpr int most_extra_room = 20000;

/// Amesos writes each of MUMPS's errors to std::cerr, also those that more room will mend.
class SilencedErrors {
 public:
  SilencedErrors() : buffer_(std::cerr.rdbuf(nullptr)) {}
  ~SilencedErrors() { std::cerr.rdbuf(buffer_); }
  SilencedErrors(const SilencedErrors&) = delete;
  SilencedErrors& operator=(const SilencedErrors&) = delete;

 private:
  std::streambuf* buffer_;
};

/// Runs a phase of the solver. Returns MUMPS's INFOG(1) if that is an error, else 1 for any other
/// failure, and 0 for none. Amesos_Mumps::Solve returns 0 even after an error.
int error_of(const Communicator& comm, Amesos_BaseSolver& solver,
             int (Amesos_BaseSolver::*phase)()) {
  const SilencedErrors silence;
  const bool has_failed = comm.any((solver.*phase)() != 0);
#ifdef HAVE_AMESOS_MUMPS
  if (auto* const mumps = dynamic_cast<Amesos_Mumps*>(&solver))
    if (const int code = -static_cast<int>(comm.max(-mumps->GetINFOG()[0])); code < 0) return code;
#endif
  return has_failed ? 1 : 0;
}

/// The errors for which MUMPS's manual advises a larger ICNTL(14)
bool needs_more_room(int error) {
  constexpr std::array errors{-8, -9, -11, -12, -14, -15, -17, -20};
  return std::count(errors.begin(), errors.end(), error) > 0;
}

void require_success(int error) {
  if (error == 0) return;
  if (!SparseFactors::has_mumps())
    throw RunError("KLU could not factorise the Newton matrix: it is singular, or memory ran out");
  constexpr std::array failed_allocations{-5, -7, -13, -19};
  if (needs_more_room(error) ||
      std::count(failed_allocations.begin(), failed_allocations.end(), error) > 0)
    throw RunError(fmt::format(
        "MUMPS ran out of memory for the factors of the Newton matrix (its error {}); use more "
        "memory or more machines",
        error));
  throw RunError(fmt::format("MUMPS could not factorise the Newton matrix{} (its error {})",
                             error == -10 ? ", which is singular" : "", error));
}

}  // namespace

struct SparseFactors::Amesos {
  explicit Amesos(const Epetra_Map& map, const std::vector<int>& lengths)
      : matrix(::Copy, map, lengths.data(), true), right(map), solution(map) {}

  Epetra_CrsMatrix matrix;
  Epetra_Vector right;
  Epetra_Vector solution;
  Epetra_LinearProblem problem{&matrix, &solution, &right};
  Teuchos::ParameterList settings;
  int extra_room = first_extra_room;
  std::unique_ptr<Amesos_BaseSolver> solver;
};

bool SparseFactors::has_mumps() { return ::Amesos().Query("Amesos_Mumps"); }

SparseFactors::SparseFactors(const Communicator& comm, const Entries& rows, std::size_t n_rows,
                             int refinement_steps, Use use)
    : comm_(comm) {
  const Epetra_Map map = make_map(Layout(comm, n_rows));
  std::vector<int> lengths(n_rows + 1);
  for (const Entry& entry : rows) ++lengths[entry.row - map.MinMyGID()];
  amesos_ = std::make_unique<Amesos>(map, lengths);
  for (const Entry& entry : rows) {
    const auto column = static_cast<int>(entry.column);
    amesos_->matrix.InsertGlobalValues(static_cast<int>(entry.row), 1, &entry.value, &column);
  }
  amesos_->matrix.FillComplete();

  Teuchos::ParameterList& settings = amesos_->settings;
  settings.set("MaxProcs", -3);
  // A negative number asks for exactly that many steps.
  settings.sublist("mumps").set("ICNTL(10)", -refinement_steps);
  // For a small matrix, nested dissection takes longer than it saves; 2 is approximate minimum
  // fill.
  constexpr int small_size = 12000;
  if (map.NumGlobalElements() < small_size) settings.sublist("mumps").set("ICNTL(7)", 2);
  // The least share of its column that a pivot may have; MUMPS's own is 0.01.
  if (use == Use::preconditioner) settings.sublist("mumps").set("CNTL(1)", 1e-6);
  analyse();
}

// Amesos hands its settings to MUMPS only before the analysis.
void SparseFactors::analyse() {
  amesos_->solver.reset(
      ::Amesos().Create(has_mumps() ? "Amesos_Mumps" : "Amesos_Klu", amesos_->problem));
  amesos_->settings.sublist("mumps").set("ICNTL(14)", amesos_->extra_room);
  amesos_->solver->SetParameters(amesos_->settings);
  require_success(error_of(comm_, *amesos_->solver, &Amesos_BaseSolver::SymbolicFactorization));
}

bool SparseFactors::makes_room_after(int error) {
  if (!needs_more_room(error) || amesos_->extra_room >= most_extra_room) {
    require_success(error);
    return false;
  }
  amesos_->extra_room *= 3;
  analyse();
  return true;
}

SparseFactors::~SparseFactors() = default;

double SparseFactors::operations() const {
#ifdef HAVE_AMESOS_MUMPS
  if (auto* const mumps = dynamic_cast<Amesos_Mumps*>(amesos_->solver.get()))
    return comm_.max(mumps->GetRINFOG()[0]);
#endif
  return HUGE_VAL;
}

double SparseFactors::bytes() const {
#ifdef HAVE_AMESOS_MUMPS
  // INFOG(17), in megabytes
  if (auto* const mumps = dynamic_cast<Amesos_Mumps*>(amesos_->solver.get()))
    return 1e6 * comm_.max(mumps->GetINFOG()[16]);
#endif
  return HUGE_VAL;
}

void SparseFactors::refill(const Entries& rows) {
  amesos_->matrix.PutScalar(0);
  for (const Entry& entry : rows) {
    const auto column = static_cast<int>(entry.column);
    amesos_->matrix.SumIntoGlobalValues(static_cast<int>(entry.row), 1, &entry.value, &column);
  }
}

void SparseFactors::factorise() {
  while (makes_room_after(
      error_of(comm_, *amesos_->solver, &Amesos_BaseSolver::NumericFactorization))) {
  }
}

std::vector<double> SparseFactors::solve(std::vector<double> rhs) {
  std::copy(rhs.begin(), rhs.end(), amesos_->right.Values());
  while (makes_room_after(error_of(comm_, *amesos_->solver, &Amesos_BaseSolver::Solve)))
    factorise();
  std::copy_n(amesos_->solution.Values(), rhs.size(), rhs.begin());
  return rhs;
}

}  // namespace spoc
