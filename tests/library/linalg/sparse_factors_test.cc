#include "spoc/algebra/linear/sparse_factors.h"

#include <random>

#include "support.h"

namespace spoc::test {
namespace {

// No pivot on the diagonal is large enough, so the factors outgrow what the analysis has planned.
TEST(SparseFactors, GetMoreRoomWhenPivotsArePutOff) {
  constexpr int width = 60;
  constexpr int size = width * width;
  const Communicator comm;
  const int first = size * comm.rank() / comm.size();
  const int end = size * (comm.rank() + 1) / comm.size();
  const auto entries_with = [&](double diagonal) {
    std::mt19937 generator(1);  // NOLINT(*-msc51-cpp)
    Entries entries;
    for (int row = first; row < end; ++row)
      for (const int offset : {0, -1, 1, -width, width})
        if (const int column = (row + offset + size) % size; offset == 0)
          entries.push_back({row, column, diagonal});
        else
          entries.push_back(
              {row, column,
               (offset == width ? 1 : 1e-4) * (1 + static_cast<double>(generator() % 8))});
    return entries;
  };
  SparseFactors factors(comm, entries_with(100), end - first, 0);
  const Entries entries = entries_with(1e-6);
  factors.refill(entries);
  factors.factorise();

  std::vector<double> right(end - first);
  for (const Entry& entry : entries)
    right[entry.row - first] += entry.value * std::sin(entry.column);
  const std::vector<double> solution = factors.solve(right);
  for (int row = first; row < end; ++row) EXPECT_NEAR(solution[row - first], std::sin(row), 1e-8);
}

}  // namespace
}  // namespace spoc::test
