#include "support.h"

#include <cmath>
#include <random>

#include "spoc/program/study/job.h"

namespace spoc::test {

Keys operator+(Keys first, const Keys& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Built::Built(const Keys& keys, const std::string& file, const Communicator& comm)
    : specified(read_settings(comm, file.empty() ? "" : SPOC_SOURCE_DIR "/" + file, keys)),
      settings(*specified) {
  discretization = std::make_unique<Discretization>(comm, settings);
  discretization->build(settings);
}

void Built::adapt_at_random(int rounds, unsigned seed) {
  for (int round = 0; round < rounds; ++round) {
    std::vector<CellKey> leaves = mesh().keys;
    for (std::size_t cell = 0; cell < leaves.size(); ++cell)
      if (std::mt19937(mesh().cells->first_owned() + cell + 1000000UL * seed)() % 3 == 0)
        ++leaves[cell].wanted_depth;
    discretization->adapt(settings, leaves);
  }
}

TaskResult Built::solve() const {
  Log log;
  return solve_task(settings, *discretization, log);
}

unsigned number_from_environment(const char* name, unsigned otherwise) {
  const char* const text = std::getenv(name);
  return text != nullptr ? std::stoi(text) : otherwise;
}

RunRecord solved(const Keys& keys, const std::string& file, const Communicator& comm) {
  RunRecord record = Built(keys, file, comm).solve().record;
  EXPECT_EQ(record.status, Status::converged) << testing::PrintToString(keys);
  return record;
}

Vector random_vector(const Operators& operators, unsigned seed) {
  std::mt19937 generator(seed + 1000 * operators.comm().rank());
  std::uniform_real_distribution<double> uniform(-1, 1);
  Vector v = operators.zeros();
  for (int step = 0; step < v.steps(); ++step)
    for (LocalIndex i = 0; i < v.n_owned(); ++i) v.step(step)[i] = uniform(generator);
  operators.clear_dirichlet(v);
  return v;
}

double relative_distance(const Vector& a, const Vector& b) {
  Vector difference = a;
  difference.add(-1, b);
  return std::sqrt(dot(difference, difference) / dot(b, b));
}

std::string input_error(const Keys& keys) {
  try {
    const Built built(keys);
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

}  // namespace spoc::test
