// Sparse heating of a turning ring, -k y'' + v y' + y = u with periodic ends, by upwind finite
// differences: an equation and a discretisation that spoc does not have. Usage: ring [KEY=VALUE]...

#include <spoc/spoc.h>

#include <cmath>
#include <cstdio>

namespace {

spoc::OperatorProblem ring(MPI_Comm comm) {
  constexpr std::int64_t n = 400;
  constexpr double h = 2 * M_PI / n;
  constexpr double diffusion = 0.05;
  constexpr double speed = 0.3;
  int rank = 0;
  int size = 1;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &size);

  spoc::OperatorProblem problem;
  problem.l2_weight = 1e-3;
  problem.l1_weight = 2e-2;
  for (std::int64_t i = n * rank / size; i < n * (rank + 1) / size; ++i) {
    ++problem.n_nodes;
    // The equation times h, so that the mass matrix is h I.
    problem.state_matrix.push_back({i, (i + n - 1) % n, -diffusion / h - speed});
    problem.state_matrix.push_back({i, i, 2 * diffusion / h + speed + h});
    problem.state_matrix.push_back({i, (i + 1) % n, -diffusion / h});
    problem.mass.push_back({i, i, h});
    problem.desired_state.push_back(std::exp(3 * (std::cos(static_cast<double>(i) * h) - 1)));
    problem.lower_bound.push_back(0);
    problem.upper_bound.push_back(1.2);
  }
  return problem;
}

}  // namespace

int main(int argc, char** argv) {
  const spoc::Runtime runtime;
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  try {
    const spoc::Solution solution =
        spoc::solve(MPI_COMM_WORLD, ring(MPI_COMM_WORLD), {argv + 1, argv + argc});
    if (rank == 0)
      std::printf("%s: objective %.12g, support %.4f, gap %.1e\n", solution.status.c_str(),
                  solution.objective, solution.support, solution.duality_gap.value_or(NAN));
    return solution.converged ? 0 : 3;
  } catch (const spoc::CollectiveError& error) {
    if (rank == 0) std::fprintf(stderr, "ring: %s\n", error.what());
    return 1;
  }
}
