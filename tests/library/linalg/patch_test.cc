// Factors of the Newton matrix on a patch, against its products
#include <cmath>

#include "spoc/optimization/control/newton/newton_factors.h"
#include "support.h"

namespace spoc::test {
namespace {

TEST(Patch, SolvesItsRowsAndLeavesTheRest) {
  if (!Mumps::is_available()) GTEST_SKIP() << "spoc was built without MUMPS";
  for (const Keys& keys :
       {Keys{"Mesh/Refinements=4", "Equation/Wind=5; 2", "Control/Region=x - 0.3"},
        Keys{"Mesh/Refinements=3", "Time/Steps=4", "Time/Scheme=second-order"},
        Keys{"Mesh/Refinements=6"}}) {
    const Built built(keys + Keys{"Objective/Desired state=1"});
    const Operators& op = built.operators();
    const auto drawn = [&](unsigned seed, auto rule) {
      const Vector v = random_vector(op, seed);
      return make_vector(v, [&](std::size_t k, std::size_t i) { return rule(v[k], k, i); });
    };
    const Box& bounds = built.problem().bounds();
    const NewtonMatrix matrix{
        1e-3,
        drawn(1,
              [&](double v, std::size_t k, std::size_t i) {
                return v > -0.5 && !bounds.is_fixed(k) ? 1e3 / op.controls->weights[i] : 0;
              }),
        0, drawn(2, [](double v, std::size_t, std::size_t) { return std::pow(1e4, v); })};
    const Vector patch =
        drawn(3, [](double v, std::size_t, std::size_t) { return v > 0 ? 1.0 : 0.0; });
    NewtonFactors factors(op, matrix, patch, Vector(op.layout(), op.steps, 1));
    factors.factorise(matrix, {});

    BlockVector exact = blocks(random_vector(op, 4), random_vector(op, 5),
                               drawn(6, [&](double v, std::size_t k, std::size_t) {
                                 return matrix.lumped_inverse[k] > 0 ? v : 0;
                               }));
    const auto with_patch_times = [&](double inside, double outside) {
      BlockVector x = exact;
      for (Vector& field : x)
        for_each_entry(field, [&](std::size_t k, std::size_t) {
          field[k] *= patch[k] > 0 ? inside : outside;
        });
      return x;
    };
    const BlockVector rhs = matrix.times(op, exact);
    BlockVector x = with_patch_times(7, 1);
    factors.system().solve({&rhs.front(), &rhs[1], &rhs[2]}, x);
    for (std::size_t field = 0; field < 3; ++field)
      EXPECT_LT(relative_distance(x[field], exact[field]), 1e-7) << keys[0] << field;

    BlockVector rows = matrix.times(op, with_patch_times(1, 0));
    const double size = norm(rows);
    factors.system().eliminate(rows);
    EXPECT_LT(norm(rows), 1e-9 * size) << keys[0];
  }
}

}  // namespace
}  // namespace spoc::test
