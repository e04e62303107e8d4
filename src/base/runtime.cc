#include "spoc/base/runtime.h"

#include <deal.II/base/mpi.h>

#include <cstdlib>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

namespace spoc {
namespace {

bool has_launcher() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"})
    if (std::getenv(name) != nullptr) return true;
  return false;
}

/// Sets a variable of the environment for as long as it lives.
class ScopedVariable {
 public:
  ScopedVariable(const char* name, const std::filesystem::path& value) : name_(name) {
    if (const char* const given = std::getenv(name)) given_ = given;
    setenv(name, value.c_str(), 1);
  }
  ~ScopedVariable() { given_ ? setenv(name_, given_->c_str(), 1) : unsetenv(name_); }
  ScopedVariable(const ScopedVariable&) = delete;
  ScopedVariable& operator=(const ScopedVariable&) = delete;

 private:
  const char* name_;
  std::optional<std::string> given_;
};

/// Without mpirun, Open MPI would start a daemon that only process spawning needs. Without that
/// daemon all processes of a user get one session folder, which the first to end removes; so each
/// gets a folder of its own to make it in.
class PrivateSession {
 public:
  PrivateSession() {
    constexpr const char* base_variable = "OMPI_MCA_orte_tmpdir_base";
    if (has_launcher()) return;
    const char* const given = std::getenv(base_variable);
    std::error_code ignored;
    std::string pattern = (given != nullptr ? std::filesystem::path(given)
                                            : std::filesystem::temp_directory_path(ignored)) /
                          "spoc-mpi-XXXXXX";
    if (mkdtemp(pattern.data()) == nullptr) return;
    folder_ = std::filesystem::absolute(pattern, ignored);
    for_version_4_.emplace(base_variable, folder_);
    for_version_5_.emplace("TMPDIR", folder_);
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    // One process needs no network, and probing for one takes a quarter of the start.
    setenv("OMPI_MCA_pml", "ob1", 0);
    // Nor does it need shared memory, for which version 5 would make a file of 16 MB.
    setenv("OMPI_MCA_btl", "self", 0);
  }

  ~PrivateSession() {
    std::error_code ignored;
    if (!folder_.empty()) remove_all(folder_, ignored);
  }

  PrivateSession(const PrivateSession&) = delete;
  PrivateSession& operator=(const PrivateSession&) = delete;

  /// Once MPI runs, the caller's temporary files must go to their usual place again.
  void end_start() { for_version_5_.reset(); }

 private:
  std::filesystem::path folder_;
  std::optional<ScopedVariable> for_version_4_;
  std::optional<ScopedVariable> for_version_5_;
};

}  // namespace

/// The libraries get no arguments, since PETSc would take ours for its own.
struct Runtime::Libraries {
  PrivateSession session;
  int argc = 0;
  char* no_argument = nullptr;
  char** argv = &no_argument;
  std::unique_ptr<dealii::Utilities::MPI::MPI_InitFinalize> mpi =
      std::make_unique<dealii::Utilities::MPI::MPI_InitFinalize>(argc, argv, 1);
};

Runtime::Runtime() {
  int is_running = 0;
  MPI_Initialized(&is_running);
  if (is_running != 0) return;
  libraries_ = std::make_unique<Libraries>();
  libraries_->session.end_start();
}

// If the caller has ended MPI, the libraries must not be ended any more: they would call it.
Runtime::~Runtime() {
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0 && libraries_ != nullptr) static_cast<void>(libraries_->mpi.release());
}

}  // namespace spoc
