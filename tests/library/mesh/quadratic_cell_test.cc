// The quadratic reference elements, at seeded random places and shapes.
#include "spoc/mesh/cells/quadratic_cell.h"

#include <random>

#include "support.h"

namespace spoc::test {
namespace {

class QuadraticCells : public testing::TestWithParam<ReferenceCell> {
 protected:
  double uniform() { return std::uniform_real_distribution<double>(-1, 1)(generator_); }

  Point random_place() {
    Point local{};
    for (int d = 0; d < GetParam().dimension; ++d) local[d] = std::abs(uniform());
    GetParam().move_inside(local);
    return local;
  }

  const QuadraticCell& cell_ = QuadraticCell::of(GetParam());

 private:
  std::mt19937 generator_{7};
};

TEST_P(QuadraticCells, ReproduceQuadraticFunctions) {
  const auto f = [](const Point& x) { return 3 + x[0] * (x[0] - 2 * x[1]) + x[2] * (x[2] + x[0]); };
  for (int draw = 0; draw < 100; ++draw) {
    const Point local = random_place();
    const ElementWeights weights = cell_.shape_values(local);
    double value = 0;
    for (int i = 0; i < cell_.n_nodes(); ++i) value += weights[i] * f(cell_.nodes()[i].place);
    EXPECT_NEAR(value, f(local), 1e-13);
  }
}

TEST_P(QuadraticCells, StayWithinTheirBernsteinForm) {
  for (int draw = 0; draw < 300; ++draw) {
    ElementWeights values{};
    std::generate_n(values.begin(), cell_.n_nodes(), [&] { return uniform(); });
    const ElementWeights form = cell_.bernstein_form(values);
    const auto [low, high] = std::minmax_element(form.begin(), form.begin() + cell_.n_nodes());
    const ElementWeights weights = cell_.shape_values(random_place());
    const double value = std::inner_product(values.begin(), values.end(), weights.begin(), 0.0);
    EXPECT_GE(value, *low - 1e-13);
    EXPECT_LE(value, *high + 1e-13);
  }
}

TEST_P(QuadraticCells, FindAPlaceInACurvedElement) {
  for (int draw = 0; draw < 100; ++draw) {
    ElementPlaces places{};
    for (int i = 0; i < cell_.n_nodes(); ++i)
      for (int d = 0; d < GetParam().dimension; ++d)
        places[i][d] = 300 + 1e-3 * (cell_.nodes()[i].place[d] + 0.04 * uniform());
    const Point local = random_place();
    const ElementWeights weights = cell_.shape_values(local);
    Point place{};
    for (int i = 0; i < cell_.n_nodes(); ++i)
      for (int d = 0; d < 3; ++d) place[d] += weights[i] * places[i][d];
    EXPECT_LT(length_of(from_to(cell_.local_place(places, place, random_place()), local)), 1e-8);
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, QuadraticCells,
                         testing::Values(ReferenceCell{1, false}, ReferenceCell{2, false},
                                         ReferenceCell{3, false}, ReferenceCell{2, true},
                                         ReferenceCell{3, true}));

}  // namespace
}  // namespace spoc::test
