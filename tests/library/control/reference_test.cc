#include <algorithm>

#include "cases.h"

namespace spoc::test {
namespace {

struct Trial {
  std::string name;
  std::string method;
  std::string multigrid = "auto";
  Keys more = {};
  std::string label = {};
};

std::vector<Trial> trials() {
  std::vector<Trial> list;
  for (const auto& entry : reference_cases()) list.push_back({entry.first, "auto"});
  list.push_back({"poisson_fine", "ssn-pmm"});
  for (const char* name :
       {"poisson", "small_alpha", "zero_alpha", "unbounded", "poisson_3d", "variable_coefficients",
        "convection", "convection_dominated", "observation_region"}) {
    list.push_back({name, "ssn-pmm"});
    list.push_back({name, "ssnal", "algebraic"});
    list.push_back({name, "ssn-pmm", "algebraic"});
  }
  list.push_back({"heat", "ssnal", "algebraic"});
  const Keys lumped{"Objective/L1 discretization=lumped"};
  for (const char* method : {"ssn", "admm", "abcd", "sgs-abcd"}) {
    for (const char* name :
         {"poisson", "poisson_3d", "variable_coefficients", "convection_dominated"})
      list.push_back({name, method, "auto", lumped});
    list.push_back({"poisson", method, "algebraic", lumped});
  }
  for (const char* method : {"ssn-pmm", "ssn", "admm", "abcd"}) list.push_back({"heat", method});
  for (const char* method : {"ssn-pmm", "ssn"}) list.push_back({"heat_convection", method});
  list.push_back({"zero_alpha", "admm"});
  for (const char* method : {"active-set", "pal-newton", "interior-point"})
    for (const char* name : {"poisson", "small_alpha", "poisson_3d", "convection", "heat"})
      list.push_back({name, method});
  for (const char* name : {"poisson", "small_alpha", "convection", "heat"})
    list.push_back({name, "primal-dual"});
  list.push_back({"heat_dual_l1", "sgs-abcd", "algebraic"});
  for (const char* multigrid : {"geometric", "algebraic"}) {
    for (const char* name : {"poisson", "unbounded", "convection_dominated"})
      list.push_back(
          {name, "ssn-pmm", multigrid, {"Solver/ssn-pmm/Linear solver=minres"}, "_minres"});
  }
  for (const char* method : {"ssnal", "ssn-pmm"})
    for (const char* name : {"poisson", "zero_alpha"})
      list.push_back({name, method, "auto", {"Solver/Nested iteration=false"}, "_cold"});
  return list;
}

class Reference : public testing::TestWithParam<Trial> {};

TEST_P(Reference, MatchesWithDefaultSettings) {
  const Trial& trial = GetParam();
  const ReferenceCase& known = reference_cases().at(trial.name);
  const Figures found =
      solved(known.keys + trial.more +
             Keys{"Solver/Method=" + trial.method, "Solver/Multigrid=" + trial.multigrid})
          .figures;
  EXPECT_NEAR(found.objective / known.objective, 1, known.objective_accuracy);
  EXPECT_NEAR(found.control_l2 / known.control_l2, 1, known.norm_accuracy);
  if (known.control_l1) {
    EXPECT_NEAR(found.control_l1 / *known.control_l1, 1, known.norm_accuracy);
  }
  if (known.support) {
    EXPECT_NEAR(found.support, *known.support, 0.005);
  }
  EXPECT_LE(found.residual, 1e-6);
  // The reference has ten digits.
  EXPECT_GE(found.duality_gap.value_or(-1), found.objective - known.objective * (1 + 3e-10));
}

std::string name_of(const testing::TestParamInfo<Trial>& trial) {
  std::string name =
      trial.param.name + '_' + trial.param.method + '_' + trial.param.multigrid + trial.param.label;
  std::replace(name.begin(), name.end(), '-', '_');
  return name;
}

INSTANTIATE_TEST_SUITE_P(Cases, Reference, testing::ValuesIn(trials()), name_of);

}  // namespace
}  // namespace spoc::test
