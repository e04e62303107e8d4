#include "spoc/tasks/matrices/matrix_task.h"

#include <fmt/format.h>

#include "spoc/base/memory.h"
#include "spoc/base/timer.h"
#include "spoc/optimization/quadratic/rounded_curvature.h"

namespace spoc {
namespace {

using ProgramMaker = ProgramEntries (*)(const Request&);

Request application_request(const MatrixRequest& request) {
  return {request.comm, request.settings.parameters, request.settings.application, request.note};
}

MatrixResult solve_entries(const MatrixRequest& request,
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

MatrixResult solve_files(const MatrixRequest& request) {
  return solve_entries(request, [&] {
    return request.settings.matrices.read(request.comm, request.settings.parameters);
  });
}

template <ProgramMaker make_program>
MatrixResult solve_sparse_application(const MatrixRequest& request) {
  return solve_entries(request, [&] { return make_program(application_request(request)); });
}

template <DenseApplication* application>
MatrixResult solve_dense_application(const MatrixRequest& request) {
  const ScopedTimer timer("solve");
  SolverSettings solver = request.settings.solver;
  if (request.is_check) solver.max_iterations = 1;
  return application(application_request(request), solver, request.observer);
}

}  // namespace

MatrixResult solve_matrices(const MatrixRequest& request) {
  static const std::map<std::string, MatrixResult (*)(const MatrixRequest&)> solvers{
      {"matrices", solve_files},
      {"cvar-portfolio", solve_sparse_application<cvar_portfolio>},
      {"masd-portfolio", solve_sparse_application<masd_portfolio>},
      {"quantile-regression", solve_sparse_application<quantile_regression>},
      {"svm", solve_sparse_application<support_vector_machine>},
      {"lasso", solve_dense_application<lasso>},
      {"mpc", solve_dense_application<model_predictive_control>},
      {"swift-hohenberg", solve_dense_application<swift_hohenberg>}};
  return solvers.at(request.settings.task->name)(request);
}

}  // namespace spoc
