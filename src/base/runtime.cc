#include "spoc/base/runtime.h"

#include <deal.II/base/mpi.h>

#include <cstdlib>

namespace spoc {

/// The libraries get no arguments, since PETSc would take ours for its own.
struct Runtime::Libraries {
  int argc = 0;
  char* no_argument = nullptr;
  char** argv = &no_argument;
  dealii::Utilities::MPI::MPI_InitFinalize mpi{argc, argv, 1};
};

Runtime::Runtime() {
  int is_running = 0;
  MPI_Initialized(&is_running);
  if (is_running != 0) return;
  // Without mpirun, Open MPI would start a daemon that only process spawning needs.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  libraries_ = std::make_unique<Libraries>();
}

Runtime::~Runtime() = default;

}  // namespace spoc
