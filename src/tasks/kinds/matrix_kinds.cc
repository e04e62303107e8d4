// The problems without a mesh: a program given as matrices, and the applications.

#include <fmt/format.h>

#include "spoc/base/memory.h"
#include "spoc/base/timer.h"
#include "spoc/optimization/quadratic/rounded_curvature.h"
#include "spoc/tasks/common/settings.h"

namespace spoc {
namespace {

constexpr unsigned studies = refinement_study | adaptive_study | support_study;

using ProgramMaker = ProgramEntries (*)(const Request&);

Request application_request(const MatrixRequest& request) {
  return {request.comm, request.settings.parameters, request.settings.application, request.note};
}

MatrixAnswer solve_entries(const MatrixRequest& request,
                           const std::function<ProgramEntries()>& load) {
  const Settings& settings = request.settings;
  ProgramEntries program;
  {
    const ScopedTimer timer("assembly");
    program = load();
  }
  const auto n_unknowns =
      static_cast<double>(program.n_variables + program.n_equalities + program.n_hinges);
  require_memory(request.comm, bytes_per_program_unknown * n_unknowns / request.comm.size(),
                 settings.parameters["Problem"].origin() + ": its vectors alone");
  request.log.line(fmt::format("{} variables, {} equalities, {} hinges; method {}",
                               program.n_variables, program.n_equalities, program.n_hinges,
                               settings.method->name));
  if (const auto note = mend_rounded_curvature(request.comm, program)) request.note(*note);
  if (request.is_check) {
    const ScaledProgram checked(request.comm, program);
    return {};
  }
  const ScopedTimer timer("solve");
  return {solve_program(request.comm, std::move(program), settings.method->name, settings.solver,
                        request.observer),
          std::nullopt};
}

MatrixAnswer solve_files(const MatrixRequest& request) {
  return solve_entries(request, [&] {
    return request.settings.matrices.read(request.comm, request.settings.parameters);
  });
}

template <ProgramMaker make_program>
MatrixAnswer solve_sparse_application(const MatrixRequest& request) {
  return solve_entries(request, [&] { return make_program(application_request(request)); });
}

template <DenseApplication* application>
MatrixAnswer solve_dense_application(const MatrixRequest& request) {
  const ScopedTimer timer("solve");
  SolverSettings solver = request.settings.solver;
  if (request.is_check) solver.max_iterations = 1;
  return application(application_request(request), solver, request.observer);
}

}  // namespace

std::vector<ProblemKind> matrix_kinds() {
  const std::vector<std::string> sparse{"active-set", "ssn-pmm"};
  const std::vector<std::string> dense{"pal-newton"};
  const auto row = [](const char* name, const std::vector<std::string>& keys,
                      const std::vector<std::string>& methods,
                      decltype(ProblemKind::solve_matrices) solve,
                      unsigned refused = studies | polishing) {
    ProblemKind kind;
    kind.name = name;
    for (const std::string& key : keys)
      kind.keys.push_back(key.back() == '/' ? key : "Application/" + key);
    kind.refused_options = refused;
    kind.methods = methods;
    kind.solve_matrices = solve;
    return kind;
  };
  return {row("matrices", {"Matrices/"}, sparse, solve_files),
          row("cvar-portfolio", {"Data", "Level", "Least return", "Largest holding"}, sparse,
              solve_sparse_application<cvar_portfolio>),
          row("masd-portfolio", {"Data", "Least return", "Largest holding"}, sparse,
              solve_sparse_application<masd_portfolio>),
          row("quantile-regression", {"Data", "Level", "L1 weight", "L2 weight"}, sparse,
              solve_sparse_application<quantile_regression>),
          row("svm", {"Data", "L1 weight", "L2 weight"}, sparse,
              solve_sparse_application<support_vector_machine>),
          row("lasso",
              {"Data", "Random samples", "Random features", "Weights", "L1 weight", "L2 weight"},
              dense, solve_dense_application<lasso>),
          row("mpc",
              {"State matrix", "Input matrix", "Initial state", "Horizon", "State weight",
               "Final state weight", "Input weight", "Weights", "L1 weight", "L2 weight"},
              dense, solve_dense_application<model_predictive_control>),
          row("swift-hohenberg", {"Modes", "Growth rate", "L1 weight"}, dense,
              solve_dense_application<swift_hohenberg>, studies)};
}

}  // namespace spoc
