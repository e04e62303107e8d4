// The choice of actuators on a model that is no PDE, and the two ways of the heat model to a
// response.
#include "spoc/optimization/selection/tree/candidate_search.h"
#include "spoc/tasks/actuators/responses/responses.h"
#include "support.h"

namespace spoc::test {
namespace {

/// Each rank has a row of the field, on which a footprint at k has the effect (rank + 1)^k. A probe
/// reads k.
class PowersOfRank : public LinearModel {
 public:
  explicit PowersOfRank(double target) {
    outputs_.n_field_rows = outputs_.n_probes = 1;
    outputs_.step_weights = {1};
    outputs_.is_observed = {true};
    outputs_.target = DenseMatrix::Constant(1, 1, target * std::pow(comm_.rank() + 1, 2));
    outputs_.readings = {{0, 0, 1, 1, 2 * target}};
  }

  const Communicator& comm() const override { return comm_; }
  const Outputs& outputs() const override { return outputs_; }
  bool is_time_invariant() const override { return true; }
  DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const override { return field; }
  OutputValues without_load(double /*accuracy*/) override {
    return {DenseMatrix::Zero(1, 1), DenseMatrix::Zero(1, 1)};
  }
  void respond(const std::vector<Impulse>& impulses, double /*accuracy*/,
               const Sink& take) override {
    for (std::size_t k = 0; k < impulses.size(); ++k) {
      const double place = impulses[k].footprint->front().first;
      take(k, 0,
           {DenseMatrix::Constant(1, 1, std::pow(comm_.rank() + 1, place)),
            DenseMatrix::Constant(1, 1, comm_.is_root() ? place : 0), 1});
    }
  }
  std::function<OutputValues(const Footprint&)> respond_transposed(double /*accuracy*/) override {
    return {};
  }
  double bytes_of_transposed() const override { return 0; }
  int iterations() const override { return 0; }

 private:
  Communicator comm_;
  Outputs outputs_;
};

TEST(Placement, NeedsOnlyALinearModel) {
  Responses responses(std::make_unique<PowersOfRank>(7), Intervals(), 1e-6, 3);
  PowerProblem problem = responses.problem_of(responses.of({{{1, 1}}, {{2, 1}}, {{3, 1}}}));
  problem.upper.setConstant(100);
  problem.exact_fit = responses.fit_floor();
  CandidateSearch search(Communicator(), problem, {1, {}}, 0, 1e-7);
  search.run();
  const Choice best = search.ranking().result().at(0);
  EXPECT_EQ(best.on, std::vector{1});
  EXPECT_NEAR(best.powers.values[1], 7, 1e-9);
  EXPECT_LE(best.powers.objective, problem.exact_fit);
}

TEST(Placement, TransposedResponsesEqualThePlainOnes) {
  const Built built({"Mesh/Refinements=3", "Time/Steps=3", "Equation/Wind=2; 1",
                     "Objective/Sensors=" SPOC_SOURCE_DIR "/tests/fixtures/samples/sensors.csv"});
  const Settings& settings = built.settings;
  const MeshLevel& mesh = built.mesh();
  const auto model = built.discretization->cases(settings)[0].model->linearized();
  Footprint footprint;
  for (LocalIndex i = 0; i < mesh.nodes->n_owned(); ++i)
    footprint.emplace_back(i, std::sin(3 * mesh.points[i][0] + mesh.points[i][1]));
  const DenseMatrix transposed = model->respond_transposed(1e-12)(footprint).probes;
  DenseMatrix plain(2, 3);
  model->respond(
      {{&footprint, 0, 1}}, 1e-12,
      [&](std::size_t, int step, const OutputValues& values) { plain.col(step) = values.probes; });
  Communicator().sum_in_place(plain.data(), plain.size());
  ASSERT_EQ(transposed.size(), plain.size());
  EXPECT_GT(plain.norm(), 0);
  EXPECT_LT((plain - transposed).norm(), 1e-9 * plain.norm());
}

}  // namespace
}  // namespace spoc::test
