// Terms that spoc does not have, added with no change to it.
#include "spoc/physics/accuracy/error_indicators.h"
#include "spoc/physics/equation/derived_data.h"
#include "spoc/physics/model/heat_model.h"
#include "support.h"

namespace spoc::test {
namespace {

/// Blood flow in Pennes's equation: the tissue gains rate (310 - y).
Term perfusion() {
  const Field rate{[](const Point& x, double) { return 5 + 4 * x[0]; }, true, false, "perfusion"};
  const auto add_to = [rate](const Site& site, LocalForm& form) {
    form.reaction += site.value_of(rate);
  };
  return {"Perfusion", "blood", Term::reaction, {rate}, add_to, rate * Field::constant(310)};
}

/// A face loses factor (y - 280) / 2.
FaceTermList evaporation(const std::string& boundary) {
  const auto make = [](const Field& factor, const Surroundings& /*surroundings*/) -> Term {
    const auto add_to = [factor](const Site& site, LocalForm& form) {
      form.reaction += site.value_of(factor) / 2;
    };
    return {"Evaporation", "", Term::reaction, {factor}, add_to, factor * Field::constant(140)};
  };
  return {{{"Evaporation"}, make}, {{{{boundary}, Field::constant(6)}}, "evaporation", false}};
}

struct Simulated {
  Simulated(ProblemSettings specified, const Built& built)
      : settings(std::move(specified)),
        meshes(*built.discretization->meshes()),
        problem(make_problem(settings, meshes, assemble_levels(settings, meshes),
                             meshes.levels.size() - 1, &account)) {
    const HeatModel model(settings, built.settings.solver, meshes, problem, account,
                          std::make_shared<StateSolver>(problem.level, settings.mesh.dimension,
                                                        Multigrid::geometric));
    driven = model.solve({{}, {}, settings.control_value});
    model.add_adjoint(driven);
    const auto entries = model.describe(driven.result, driven.drive, 0).findings.balance;
    balance = {entries.begin(), entries.end()};
  }

  std::vector<double> indicators() const {
    return error_indicators(settings, meshes, problem, problem.desired_state,
                            driven.result.solution);
  }

  ProblemSettings settings;
  const MeshHierarchy& meshes;
  DataAccount account;
  DiscreteProblem problem;
  DrivenState driven;
  std::map<std::string, double> balance;
};

class OwnTerms : public testing::TestWithParam<const char*> {};

TEST_P(OwnTerms, GiveTheStateAndAClosedBalance) {
  for (const char* steps : {"Time/Steps=0", "Time/Steps=3"}) {
    const Keys common{"Problem=simulation",
                      std::string("Mesh/Elements=") + GetParam(),
                      steps,
                      "Mesh/Refinements=3",
                      "Time/Initial state=300",
                      "Control/Value=40*y",
                      "Equation/Dirichlet=left: 300",
                      "Objective/Desired state=305"};
    const Built plain(common + Keys{"Equation/Source=7"});
    ProblemSettings extended = plain.settings.problem;
    extended.equation.terms.set(perfusion());
    extended.equation.boundary.terms.push_back(evaporation("top"));
    const Simulated own(extended, plain);

    // The same equation from the terms that spoc has
    const Built equal(common + Keys{"Equation/Reaction=5 + 4*x",
                                    "Equation/Source=7 + 310*(5 + 4*x)", "Equation/Robin=top: 3",
                                    "Equation/Ambient=top: 280"});
    const Simulated known(equal.settings.problem, equal);
    EXPECT_NEAR(own.driven.result.figures.objective, known.driven.result.figures.objective, 1e-7);

    double sum = 0;
    for (const auto& entry : own.balance) sum += entry.second;
    EXPECT_NEAR(sum, 0, 1e-6);
    EXPECT_NEAR(own.balance.at("source"), 7, 1e-9);
    EXPECT_EQ(own.balance.at("reaction"), 0);
    EXPECT_GT(own.balance.at("blood"), 10);
    EXPECT_NEAR(own.balance.at("blood") + 7,
                known.balance.at("source") + known.balance.at("reaction"), 1e-6);
    EXPECT_NEAR(own.balance.at("top"), known.balance.at("top"), 1e-6);

    if (plain.mesh().is_quadratic) continue;
    const std::vector<double> expected = known.indicators();
    const std::vector<double> found = own.indicators();
    for (std::size_t cell = 0; cell < expected.size(); ++cell)
      EXPECT_NEAR(found[cell], expected[cell], 1e-4 * expected[cell]);
  }
}

INSTANTIATE_TEST_SUITE_P(Elements, OwnTerms, testing::Values("q1", "p1", "q2", "p2"));

TEST(OwnTerm, EntersDerivedData) {
  const Built built({"Exact solution/State=x^2", "Exact solution/Adjoint=y", "Mesh/Refinements=1",
                     "Exact solution/Control=0"});
  ProblemSettings problem = built.settings.problem;
  problem.equation.terms.set(perfusion());
  derive_data(problem, built.settings.parameters);
  const double rate = 5 + 4 * 0.5;
  const Point place{0.5, 0.25, 0};
  EXPECT_NEAR(problem.equation.terms.source()(place, 0), -2 + rate * 0.25, 1e-6);
  EXPECT_NEAR(problem.desired_state(place, 0), 0.25 + rate * 0.25, 1e-6);
}

}  // namespace
}  // namespace spoc::test
