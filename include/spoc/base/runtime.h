#pragma once

#include <memory>

namespace spoc {

/// Starts MPI, p4est and deal.II, with one thread per rank, and ends them. Create one in main. It
/// does nothing if MPI runs already.
class Runtime {
 public:
  Runtime();
  ~Runtime();

 private:
  struct Libraries;
  std::unique_ptr<Libraries> libraries_;
};

}  // namespace spoc
