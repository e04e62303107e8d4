// The choice of sensors against enumeration, and balanced truncation against sums of exponentials.
#include <gtest/gtest.h>

#include <Eigen/LU>
#include <cmath>
#include <random>

#include "spoc/optimization/estimation/balanced_truncation.h"
#include "spoc/optimization/estimation/sensor_search.h"

namespace spoc::test {
namespace {

DenseMatrix normal_entries(std::mt19937& generator, Eigen::Index rows, Eigen::Index columns) {
  std::normal_distribution<double> draw;
  DenseMatrix matrix(rows, columns);
  for (double& entry : matrix.reshaped()) entry = draw(generator);
  return matrix;
}

double best_by_enumeration(const Information& information, const SensorRules& rules) {
  const auto n = static_cast<int>(information.candidates.size());
  double best = HUGE_VAL;
  for (unsigned set = 0; set < 1U << n; ++set) {
    std::vector<int> chosen;
    for (int k = 0; k < n; ++k)
      if ((set >> k & 1) != 0) chosen.push_back(k);
    bool is_allowed = static_cast<int>(chosen.size()) == rules.count;
    for (std::size_t k = 1; rules.conflict && k < chosen.size(); ++k)
      is_allowed = is_allowed && !rules.conflict(chosen[k - 1], chosen[k]);
    if (!is_allowed) continue;
    const DenseMatrix sum = information.of_choice(chosen);
    best = std::min(best, information.field
                              ? spoc::product(*information.field, *inverse_of(sum)).trace()
                              : -std::log(sum.determinant()));
  }
  return best;
}

TEST(Property, SensorChoicesAreTheBest) {
  for (unsigned seed = 0; seed < 120; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 generator(seed);
    const Eigen::Index n_unknowns = 1 + seed % 4;
    const DenseVector units = (3 * normal_entries(generator, n_unknowns, 1)).array().exp();
    const auto square_of = [&](Eigen::Index n_rows) {
      const DenseMatrix rows = normal_entries(generator, n_rows, n_unknowns) * units.asDiagonal();
      return transposed_product(rows, rows);
    };
    Information information{(seed % 5 == 0 ? 1.0 : 0.0) * square_of(1), {}, {}};
    for (int k = 0; k < 13; ++k) information.candidates.push_back(square_of(seed % 7 == 0 ? 2 : 1));
    if (seed % 3 == 0) information.field = square_of(6);
    SensorRules rules{
        static_cast<int>(n_unknowns + generator() % 3), {}, 1e-8, [](const SensorChoice&) {
          return false;
        }};
    if (generator() % 2 == 0) rules.conflict = [](int a, int b) { return std::abs(a - b) == 1; };

    const SensorChoice choice = choose_sensors({information, rules.count}, rules);
    const double best = best_by_enumeration(information, rules);
    EXPECT_TRUE(choice.is_complete);
    EXPECT_NEAR(choice.objective, best, 1e-7 * (1 + std::abs(best)));
    EXPECT_NEAR(choice.lower_bound, best, 1e-7 * (1 + std::abs(best)));
  }
}

TEST(Property, TruncationsAreStableAndClose) {
  constexpr int n_modes = 40;
  constexpr double tolerance = 1e-2;
  for (unsigned seed = 0; seed < 3; ++seed) {
    std::mt19937 generator(seed);
    const DenseVector rates = (3 * normal_entries(generator, n_modes, 1)).array().exp();
    const StepSystem full{(-rates).asDiagonal(), normal_entries(generator, n_modes, 2) / 4,
                          normal_entries(generator, 3, n_modes) / 4,
                          normal_entries(generator, 3, 2)};
    const std::vector<double> times = times_for(full);
    std::vector<DenseMatrix> exact;
    exact.reserve(times.size());
    for (const double time : times)
      exact.emplace_back(
          full.gain +
          spoc::product(full.c * (-time * rates).array().exp().matrix().asDiagonal(), full.start));
    EXPECT_LT(distance(full.responses(times), exact), 1e-9);

    const auto error = [&](const StepSystem& model) {
      return distance(model.responses(times), exact);
    };
    const StepSystem small = balanced_truncation(full, error, tolerance);
    EXPECT_LE(error(small), tolerance);
    EXPECT_LT(small.n_states(), 3 * n_modes / 4);
    EXPECT_TRUE(is_stable(small.a));
    EXPECT_FALSE(is_stable(-small.a));
  }
}

}  // namespace
}  // namespace spoc::test
