// The memory bandwidth of one core, and the share of it that the smoother and the operator reach.
// Usage: kernels FILE.prm [KEY=VALUE]...

#include <fmt/format.h>

#include "loaded_problem.h"
#include "spoc/algebra/multigrid/smoother.h"
#include "spoc/base/memory.h"
#include "spoc/base/runtime.h"
#include "spoc/base/timer.h"

namespace {

using spoc::BlockVector;
using spoc::Vector;

/// Takes turns over enough copies of the data that none stays in the cache.
constexpr int n_copies = 8;
constexpr int n_rounds = 5;

template <class Kernel>
double median_gigabytes_per_second(double bytes, Kernel kernel) {
  std::vector<double> rates;
  for (int turn = 0; turn < n_rounds * n_copies; ++turn) {
    const spoc::Stopwatch watch;
    kernel(turn % n_copies);
    rates.push_back(bytes / watch.seconds() / 1e9);
  }
  std::sort(rates.begin(), rates.end());
  return rates[rates.size() / 2];
}

}  // namespace

int main(int argc, char** argv) try {
  spoc::keep_freed_memory();
  spoc::prefer_huge_pages(4e9);
  const spoc::Runtime runtime;
  const spoc::benchmark::LoadedProblem loaded(argv + 1, argv + argc);
  const spoc::Operators& op = loaded.finest().operators();
  const double vector_bytes = 8.0 * op.layout()->n_owned() * op.steps;
  const double weights_bytes = vector_bytes / op.steps;
  const double matrix_bytes = 8.0 * static_cast<double>(op.at(0).implicit.plain->n_stored_values());

  const Vector ones(op.layout(), op.steps, 1);
  std::vector<BlockVector> x(n_copies, {ones, ones});
  std::vector<BlockVector> rhs(n_copies, {ones, ones});
  const std::vector<spoc::Coupling> couplings(n_copies, {ones, op.weights, Vector()});

  // Each array counts once, whether it is read or written.
  const double triad = median_gigabytes_per_second(3 * vector_bytes, [&](int copy) {
    for_each_entry(ones,
                   [a = x[copy][0].step(0), b = rhs[copy][0].step(0), c = rhs[copy][1].step(0)](
                       std::size_t k, std::size_t) { a[k] = b[k] + 0.5 * c[k]; });
  });
  const auto system = [&](int copy) {
    return spoc::CoupledSystem{op, couplings[copy], rhs[copy][0], rhs[copy][1]};
  };
  // y, p, two right-hand sides and C in; two results out; O and the matrix
  const double residual_bytes = 7 * vector_bytes + weights_bytes + matrix_bytes;
  std::vector<BlockVector> results(n_copies);
  const double residual = median_gigabytes_per_second(
      residual_bytes, [&](int copy) { results[copy] = system(copy).residual(x[copy]); });
  // Two sweeps, which read the diagonal too
  const auto smoother = spoc::make_line_jacobi_smoother(op);
  const double smoothing =
      median_gigabytes_per_second(2 * (residual_bytes + weights_bytes),
                                  [&](int copy) { smoother->smooth(system(copy), x[copy]); });
  fmt::print(R"({{"triad": {}, "operator": {}, "smoother": {}}})"
             "\n",
             triad, residual, smoothing);
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
