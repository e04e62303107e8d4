#include <cmath>

#include "support.h"

namespace spoc::test {
namespace {

/// The experimental orders between two discretisations, the second with half the step.
std::map<std::string, double> orders(const Keys& problem, const Keys& coarse, const Keys& fine) {
  std::map<std::string, double> result = solved(problem + coarse).errors;
  for (const auto& [field, error] : solved(problem + fine).errors)
    result[field] = std::log2(result[field] / error);
  return result;
}

/// y = s and p = s for s = sin(pi x) sin(pi y), with the data written out by hand.
Keys written_out(const std::string& diffusion, const std::string& wind_term) {
  const std::string s = "sin(pi*x)*sin(pi*y)";
  const std::string u = "min(1.5, max(0, " + s + " - 0.3) / 0.4)";
  const std::string laplace = "2*pi^2*" + diffusion + "*" + s;
  return {"Equation/Diffusion=" + diffusion,
          "Equation/Source=" + laplace + " + " + wind_term + " - " + u,
          "Objective/Desired state=" + s + " + " + laplace + " - " + wind_term,
          "Objective/L2 weight=0.4",
          "Objective/L1 weight=0.3",
          "Control/Upper bound=1.5",
          "Exact solution/State=" + s,
          "Exact solution/Adjoint=" + s,
          "Exact solution/Control=" + u};
}

TEST(Order, Poisson) {
  auto order = orders(written_out("1", "0"), {"Mesh/Refinements=5"}, {"Mesh/Refinements=6"});
  EXPECT_NEAR(order["state"], 2, 0.1);
  EXPECT_NEAR(order["adjoint"], 2, 0.1);
  EXPECT_GE(order["control"], 1.3);
}

// The transposed SUPG matrix makes p + delta w . grad p follow the adjoint equation. That sum has
// boundary values of size h, and so has the error, unless the flux of p vanishes there too.
TEST(Order, Supg) {
  const Keys flow{"Equation/Diffusion=1e-4", "Equation/Wind=1; 0.5"};
  const Keys general = written_out("1e-4", "pi*(cos(pi*x)*sin(pi*y) + 0.5*sin(pi*x)*cos(pi*y))");
  for (const auto& [field, order] :
       orders(general + flow, {"Mesh/Refinements=5"}, {"Mesh/Refinements=6"}))
    EXPECT_GE(order, 0.9) << field;

  const Keys flat_at_boundary{"Exact solution/Derive data=true",
                              "Exact solution/State=sin(pi*x)*sin(pi*y)",
                              "Exact solution/Adjoint=(sin(pi*x)*sin(pi*y))^2",
                              "Objective/L2 weight=0.4", "Objective/L1 weight=0.3"};
  auto order = orders(flat_at_boundary + flow, {"Mesh/Refinements=5"}, {"Mesh/Refinements=6"});
  EXPECT_GE(order["state"], 1.5);
  EXPECT_GE(order["control"], 1.3);
}

TEST(Order, DerivedDataEqualsDataWrittenOut) {
  const Keys by_hand = written_out("0.1", "pi*cos(pi*x)*sin(pi*y)") + Keys{"Equation/Wind=1; 0"};
  Keys derived{"Exact solution/Derive data=true"};
  for (const std::string& key : by_hand)
    if (key.find("Source") == std::string::npos && key.find("Desired") == std::string::npos &&
        key.find("/Control") == std::string::npos)
      derived.push_back(key);
  EXPECT_NEAR(solved(derived).figures.objective / solved(by_hand).figures.objective, 1, 1e-8);
}

TEST(Order, BallWithVariableCoefficients) {
  for (const int dimension : {2, 3}) {
    const Keys problem{"Mesh/Geometry=ball",
                       "Mesh/Dimension=" + std::to_string(dimension),
                       "Equation/Diffusion=2+x",
                       "Equation/Reaction=1+y^2",
                       "Exact solution/Derive data=true",
                       "Exact solution/State=exp(x)*cos(y+z)",
                       "Exact solution/Adjoint=(1-x^2-y^2-z^2)*(x+0.3)",
                       "Objective/L2 weight=0.1",
                       "Objective/L1 weight=0.1"};
    const int coarse = dimension == 2 ? 4 : 2;
    auto order = orders(problem, {"Mesh/Refinements=" + std::to_string(coarse)},
                        {"Mesh/Refinements=" + std::to_string(coarse + 1)});
    EXPECT_NEAR(order["state"], 2, 0.2) << dimension;
    EXPECT_GE(order["control"], 1) << dimension;
  }
}

/// A tensor that varies, and an adjoint that vanishes on the boundary of the unit box.
Keys anisotropic(int dimension) {
  return {"Mesh/Dimension=" + std::to_string(dimension),
          dimension == 2 ? "Equation/Diffusion=2+x; 0.5*y; 0.5*y; 1"
                         : "Equation/Diffusion=2+x; 0.5; 0; 0.5; 1; 0.3*z; 0; 0.3*z; 1",
          "Equation/Reaction=y",
          "Exact solution/Derive data=true",
          "Exact solution/State=exp(x)*cos(y+z)",
          dimension == 2 ? "Exact solution/Adjoint=sin(pi*x)*sin(pi*y)"
                         : "Exact solution/Adjoint=sin(pi*x)*sin(pi*y)*sin(pi*z)",
          "Objective/L2 weight=0.5",
          "Objective/L1 weight=0.2"};
}

TEST(Order, TensorOnCubesAndSimplices) {
  for (const int dimension : {2, 3})
    for (const std::string elements : {"q1", "p1"}) {
      const int coarse = dimension == 2 ? 4 : 3;
      auto order = orders(anisotropic(dimension) + Keys{"Mesh/Elements=" + elements},
                          {"Mesh/Refinements=" + std::to_string(coarse)},
                          {"Mesh/Refinements=" + std::to_string(coarse + 1)});
      EXPECT_NEAR(order["state"], 2, 0.15) << dimension << elements;
      EXPECT_NEAR(order["adjoint"], 2, 0.15) << dimension << elements;
      EXPECT_GE(order["control"], 1.3) << dimension << elements;
    }
}

TEST(Order, AxisymmetryOnCubesAndSimplices) {
  for (const std::string elements : {"q1", "p1"}) {
    const Keys problem{"Mesh/Elements=" + elements,
                       "Mesh/Coordinates=axisymmetric",
                       "Equation/Diffusion=1; 3",
                       "Equation/Wind=x; 1",
                       "Exact solution/Derive data=true",
                       "Exact solution/State=cos(2*x)*exp(y)",
                       "Exact solution/Adjoint=(1-x^2)*sin(pi*y)",
                       "Objective/L2 weight=0.5",
                       "Objective/L1 weight=0.2"};
    auto order = orders(problem, {"Mesh/Refinements=4"}, {"Mesh/Refinements=5"});
    EXPECT_NEAR(order["state"], 2, 0.15) << elements;
    EXPECT_NEAR(order["adjoint"], 2, 0.15) << elements;
  }
}

TEST(Order, BallOfSimplices) {
  for (const int dimension : {2, 3}) {
    const Keys problem{"Mesh/Geometry=ball",
                       "Mesh/Elements=p1",
                       "Mesh/Dimension=" + std::to_string(dimension),
                       "Exact solution/Derive data=true",
                       "Exact solution/State=exp(x)*cos(y+z)",
                       "Exact solution/Adjoint=(1-x^2-y^2-z^2)*(x+0.3)",
                       "Objective/L2 weight=0.1"};
    const int coarse = dimension == 2 ? 4 : 2;
    EXPECT_NEAR(orders(problem, {"Mesh/Refinements=" + std::to_string(coarse)},
                       {"Mesh/Refinements=" + std::to_string(coarse + 1)})["state"],
                2, 0.2)
        << dimension;
  }
}

TEST(Order, SupgAndCapacityOnSimplices) {
  const Keys problem{"Mesh/Elements=p1",
                     "Time/Steps=2",
                     "Equation/Capacity=2+x",
                     "Equation/Diffusion=1e-4",
                     "Equation/Wind=1; 0.5",
                     "Exact solution/Derive data=true",
                     "Exact solution/State=(1+t)*sin(pi*x)*sin(pi*y)",
                     "Exact solution/Adjoint=0*x",
                     "Objective/L2 weight=0.4"};
  EXPECT_GE(orders(problem, {"Mesh/Refinements=4"}, {"Mesh/Refinements=5"})["state"], 1.5);
}

TEST(Order, BackwardEulerWithTimeDependentCoefficients) {
  const Keys problem{"Mesh/Refinements=5",
                     "Equation/Diffusion=0.1*(1+t)",
                     "Equation/Wind=t; 0",
                     "Equation/Reaction=t*x",
                     "Exact solution/Derive data=true",
                     "Exact solution/State=(1+x+y)*cos(4*t)",
                     "Exact solution/Adjoint=sin(pi*x)*sin(pi*y)*(1-t)",
                     "Objective/L2 weight=0.5",
                     "Objective/L1 weight=0.1",
                     "Control/Upper bound=0.5+t"};
  auto order = orders(problem, {"Time/Steps=8"}, {"Time/Steps=16"});
  EXPECT_NEAR(order["state"], 1, 0.15);
  EXPECT_NEAR(order["control"], 1, 0.25);
}

// The thesis has P1 elements and does not say how it measures. So its errors are only a yardstick,
// and those recorded for Q1 here guard against changes.
TEST(Order, ThesisExamplesHaveErrorsNearThoseOfTheThesis) {
  struct Errors {
    std::vector<double> of_thesis;
    std::vector<double> recorded;
  };
  const std::map<std::string, Errors> known{
      {"6.1", {{0.04914, 0.01279, 0.003910, 0.001241}, {0.05106, 0.01336, 0.004083, 0.001317}}},
      {"6.4", {{0.2389, 0.1040, 0.02602, 0.008680}, {0.2667, 0.1147, 0.02866, 0.009640}}}};
  for (const auto& [example, errors] : known)
    for (int level = 0; level < 4; ++level) {
      const Built built({"Mesh/Refinements=" + std::to_string(3 + level)},
                        "prm/thesis/example-" + example + "-i.prm");
      const double error = built.solve().record.errors.at("control");
      EXPECT_NEAR(error / errors.of_thesis[level], 1, 0.12) << example << ' ' << level;
      EXPECT_NEAR(error / errors.recorded[level], 1, 0.01) << example << ' ' << level;
    }
}

}  // namespace
}  // namespace spoc::test
