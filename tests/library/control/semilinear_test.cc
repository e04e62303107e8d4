#include <cmath>

#include "cases.h"
#include "spoc/optimization/potential/potential_gradient_test.h"

namespace spoc::test {
namespace {

const Keys manufactured{"Exact solution/State=2*sin(pi*x)*sin(pi*y)",
                        "Exact solution/Adjoint=0.1*sin(2*pi*x)*sin(pi*y)",
                        "Exact solution/Derive data=true",
                        "Objective/L1 weight=0.03",
                        "Control/Lower bound=-5",
                        "Control/Upper bound=5"};
const Keys cubic =
    keys_of("small_alpha") +
    Keys{"Mesh/Refinements=3", "Equation/Nonlinearity=1000*y^3", "Objective/L2 weight=1e-4"};

TEST(Semilinear, ConvergesAtItsOrderInFewOuterIterations) {
  for (const char* term : {"Equation/Nonlinearity=y^3", "Equation/Nonlinearity=exp(y)"}) {
    const RunRecord coarse = solved(manufactured + Keys{term, "Mesh/Refinements=4"});
    const RunRecord fine = solved(manufactured + Keys{term, "Mesh/Refinements=6"});
    const auto order = [&](const char* field) {
      return std::log2(coarse.errors.at(field) / fine.errors.at(field)) / 2;
    };
    EXPECT_GT(order("state"), 1.85);
    EXPECT_GT(order("adjoint"), 1.85);
    EXPECT_GT(order("control"), 1.3);
    EXPECT_LE(fine.counts.outer, 2);
    EXPECT_FALSE(fine.figures.duality_gap.has_value());
  }
}

TEST(Semilinear, ColdStartsDoNotDependOnTheMesh) {
  const Keys keys =
      manufactured + Keys{"Equation/Nonlinearity=10*y^3", "Solver/Nested iteration=false"};
  const int coarse = solved(keys + Keys{"Mesh/Refinements=4"}).counts.outer;
  EXPECT_LE(coarse, 6);
  EXPECT_LE(solved(keys + Keys{"Mesh/Refinements=6"}).counts.outer, coarse);
}

// The state is linear in t, so that backward Euler adds little.
TEST(Semilinear, ConvergesAtItsOrderInTime) {
  const Keys keys =
      manufactured + Keys{"Mesh/Dimension=1", "Time/Steps=512", "Equation/Nonlinearity=y^3",
                          "Exact solution/State=(1+t)*sin(pi*x)",
                          "Exact solution/Adjoint=0.1*(1-t)*sin(2*pi*x)"};
  EXPECT_GT(solved(keys + Keys{"Mesh/Refinements=3"}).errors.at("state") /
                solved(keys + Keys{"Mesh/Refinements=5"}).errors.at("state"),
            13);
}

TEST(Semilinear, AConstantTermIsASource) {
  const Keys keys = keys_of("poisson") + Keys{"Mesh/Refinements=4", "Time/Steps=2"};
  EXPECT_NEAR(solved(keys + Keys{"Equation/Nonlinearity=3"}).figures.objective /
                  solved(keys + Keys{"Equation/Source=-3"}).figures.objective,
              1, 1e-8);
}

TEST(Semilinear, AllMethodsAndBothMultigridsAgree) {
  const Keys keys = cubic + Keys{"Objective/L1 discretization=lumped", "Objective/L2 weight=1e-3"};
  const double expected = solved(keys).figures.objective;
  for (const Method& method : methods())
    EXPECT_NEAR(solved(keys + Keys{std::string("Solver/Method=") + method.name}).figures.objective /
                    expected,
                1, 1e-8)
        << method.name;
  EXPECT_NEAR(solved(keys + Keys{"Solver/Multigrid=algebraic"}).figures.objective / expected, 1,
              1e-8);
}

TEST(Semilinear, StiffTermsConvergeFromZero) {
  for (const char* term : {"exp(10*y)", "1e4*y^5", "1e3*atan(20*y)"})
    solved({std::string("Equation/Nonlinearity=") + term, "Mesh/Refinements=3",
            "Objective/L2 weight=1e-6", "Objective/L1 weight=1e-4",
            "Objective/Desired state=3*sin(2*pi*x)*y", "Equation/Dirichlet=all: x"});
}

TEST(Semilinear, GradientPassesTheTaylorTest) {
  for (const Keys& more :
       {Keys{}, Keys{"Time/Steps=3", "Equation/Wind=30*y; 10", "Equation/Nonlinearity=exp(5*y)"},
        Keys{"Equation/Nonlinearity=none"}}) {
    const TaylorTest test = taylor_test(Built(cubic + more).problem(), Multigrid::geometric);
    EXPECT_GT(test.rows.back().remainder, test.noise);
    EXPECT_TRUE(test.passes());
  }
  EXPECT_FALSE((TaylorTest{{{0.2, 1, 2e-3}, {0.1, 0.5, 1e-3}}, 1e-12}.passes()));
}

TEST(Semilinear, BadTermsAreNamed) {
  EXPECT_NE(input_error({"Equation/Nonlinearity=w*y"}).find("Known names"), std::string::npos);
  EXPECT_NE(input_error({"Equation/Nonlinearity=log(y)"}).find("finite"), std::string::npos);
  EXPECT_THROW(Built(cubic + Keys{"Equation/Nonlinearity=-y^3"}).solve(), InputError);
}

TEST(OneDimension, AllMethodsFindAManufacturedSolution) {
  const Keys keys = manufactured + Keys{"Mesh/Dimension=1",
                                        "Mesh/Subdivisions=3",
                                        "Equation/Diffusion=1+x",
                                        "Exact solution/State=exp(x)",
                                        "Exact solution/Adjoint=0.1*sin(2*pi*x)",
                                        "Objective/L1 discretization=lumped",
                                        "Mesh/Refinements=4"};
  const RunRecord coarse = solved(keys);
  EXPECT_GT(std::log2(coarse.errors.at("state") /
                      solved(keys + Keys{"Mesh/Refinements=9"}).errors.at("state")) /
                5,
            1.85);
  for (const Method& method : methods())
    EXPECT_NEAR(solved(keys + Keys{std::string("Solver/Method=") + method.name}).figures.objective /
                    coarse.figures.objective,
                1, 1e-8)
        << method.name;
}

}  // namespace
}  // namespace spoc::test
