// spoc/spoc.h for the Python package, which does all that is about Python's types.

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <set>

#include "spoc/spoc.h"

namespace py = pybind11;

namespace {

std::set<std::string> variable_names() {
  std::set<std::string> names;
  for (char** entry = environ; *entry != nullptr; ++entry)
    names.emplace(*entry, std::strcspn(*entry, "="));
  return names;
}

std::unique_ptr<spoc::Runtime> runtime;

/// `handle` is a Fortran one, as mpi4py gives it. Without one each process works alone.
MPI_Comm communicator(std::optional<int> handle) {
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0) throw spoc::RunError("MPI has been finalized, and cannot be started again");
  if (runtime == nullptr) {
    const std::set<std::string> before = variable_names();
    runtime = std::make_unique<spoc::Runtime>();
    // What MPI adds would mislead the programs that Python starts later.
    for (const std::string& name : variable_names())
      if (before.count(name) == 0) unsetenv(name.c_str());
  }
  return handle ? MPI_Comm_f2c(*handle) : MPI_COMM_SELF;
}

/// Users' text need not be UTF-8.
py::str as_text(const std::string& bytes) {
  return py::reinterpret_steal<py::str>(
      PyUnicode_DecodeUTF8(bytes.data(), static_cast<Py_ssize_t>(bytes.size()), "replace"));
}

/// Calls into Python from the solver. A Python exception, such as that of Ctrl-C, must not unwind
/// one rank alone; it asks the solver to stop, and is raised when that has happened.
class Callbacks {
 public:
  template <class Call>
  bool attempt(Call call) {
    const py::gil_scoped_acquire lock;
    try {
      call();
      return true;
    } catch (const py::error_already_set& error) {
      if (!error_) error_ = error;
      return false;
    }
  }

  spoc::StopRequest stop_request() {
    return [this] {
      attempt([] {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      });
      return error_.has_value();
    };
  }

  spoc::DataFunction data_function(const py::function& function, bool varies_in_time) {
    const auto value = [this, &function](const std::array<double, 3>& place, double time) {
      double result = 0;
      if (!attempt([&] { result = py::float_(function(place[0], place[1], place[2], time)); }))
        throw spoc::InputError("a Python function raised an exception");
      return result;
    };
    return {value, varies_in_time};
  }

  /// Other Python threads go on meanwhile.
  template <class Work>
  auto run(Work work) {
    std::optional<decltype(work())> result;
    try {
      const py::gil_scoped_release unlocked;
      result = work();
    } catch (const spoc::CollectiveError&) {
      if (!error_) throw;
    }
    if (!error_) return std::move(*result);
    error_->restore();
    throw py::error_already_set();
  }

 private:
  std::optional<py::error_already_set> error_;
};

py::tuple run_job(std::optional<int> comm, const std::string& file,
                  const std::vector<std::string>& keys, const std::string& output, bool resumes,
                  const std::map<std::string, std::pair<py::function, bool>>& functions,
                  const std::optional<py::function>& on_line) {
  Callbacks callbacks;
  spoc::Job job{file, keys, output, resumes, {}, {}, callbacks.stop_request()};
  for (const auto& [path, function] : functions)
    job.functions[path] = callbacks.data_function(function.first, function.second);
  if (on_line)
    job.on_line = [&](const std::string& line) {
      callbacks.attempt([&] { (*on_line)(as_text(line)); });
    };
  MPI_Comm ranks = communicator(comm);
  const spoc::JobResult result = callbacks.run([&] { return spoc::run(ranks, job); });
  return py::make_tuple(result.status, as_text(result.message));
}

/// Arrays cross as bytes: pybind11 before 2.12 misreads NumPy 2's description of their type.
template <class Value = double>
std::vector<Value> values_of(const py::handle& bytes) {
  const auto text = bytes.cast<std::string_view>();
  std::vector<Value> values(text.size() / sizeof(Value));
  std::copy_n(text.data(), values.size() * sizeof(Value), reinterpret_cast<char*>(values.data()));
  return values;
}

py::bytes bytes_of(const std::vector<double>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)};
}

std::vector<spoc::MatrixEntry> entries_of(const py::handle& matrix) {
  const auto parts = matrix.cast<py::tuple>();
  const std::vector<std::int64_t> rows = values_of<std::int64_t>(parts[0]);
  const std::vector<std::int64_t> columns = values_of<std::int64_t>(parts[1]);
  const std::vector<double> values = values_of(parts[2]);
  std::vector<spoc::MatrixEntry> entries;
  entries.reserve(values.size());
  for (std::size_t k = 0; k < values.size(); ++k)
    entries.push_back({rows.at(k), columns.at(k), values[k]});
  return entries;
}

py::dict solve_operators(std::optional<int> comm, const py::dict& given,
                         const std::vector<std::string>& keys) {
  const spoc::OperatorProblem problem{
      given["n_nodes"].cast<int>(),      entries_of(given["state_matrix"]),
      entries_of(given["mass"]),         entries_of(given["actuation"]),
      entries_of(given["observation"]),  given["lumping_factor"].cast<double>(),
      given["time_steps"].cast<int>(),   given["end_time"].cast<double>(),
      given["l2_weight"].cast<double>(), given["l1_weight"].cast<double>(),
      values_of(given["desired_state"]), values_of(given["load"]),
      values_of(given["lower_bound"]),   values_of(given["upper_bound"])};
  Callbacks callbacks;
  MPI_Comm ranks = communicator(comm);
  const spoc::Solution s =
      callbacks.run([&] { return spoc::solve(ranks, problem, keys, callbacks.stop_request()); });
  using namespace py::literals;
  return py::dict(
      "status"_a = s.status, "method"_a = s.method, "objective"_a = s.objective,
      "control_l2"_a = s.control_l2, "control_l1"_a = s.control_l1, "support"_a = s.support,
      "kkt_residual"_a = s.kkt_residual, "duality_gap"_a = s.duality_gap,
      "iterations"_a = py::dict("outer"_a = s.outer_iterations, "krylov"_a = s.krylov_iterations),
      "control"_a = bytes_of(s.control), "state"_a = bytes_of(s.state),
      "adjoint"_a = bytes_of(s.adjoint));
}

void raise_as(const char* name, const std::exception& error) {
  PyErr_SetObject(py::module_::import("spoc.errors").attr(name).ptr(), as_text(error.what()).ptr());
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 prescribes the signature.
void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const spoc::InputError& error) {
    raise_as("InputError", error);
  } catch (const spoc::CollectiveError& error) {
    raise_as("RunError", error);
  }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  py::register_local_exception_translator(translate);
  module.def("version", spoc::library_version);
  module.def("run", run_job);
  module.def("solve_operators", solve_operators);
  module.def("end_runtime", [] { runtime.reset(); });
}
