// What enters and leaves the domain.
#include <set>

#include "spoc/base/text.h"
#include "spoc/physics/assembly/load.h"
#include "spoc/physics/elements/quadrature.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {
namespace {

// The test function 1 turns the equation into a balance. A Dirichlet boundary lets in what the rows
// of its nodes lack.
class Balance {
 public:
  explicit Balance(const SolvedProblem& solved)
      : solved_(solved),
        mesh_(solved.mesh()),
        op_(solved.operators()),
        time_(solved.settings.time),
        state_(solved.x.state),
        groups_(solved.meshes.labels.boundaries),
        conditions_(resolve(solved.settings.equation.boundary, groups_)),
        quadrature_(mesh_, 2),
        by_tag_(groups_.n_tags) {
    state_.update_ghosts();
  }

  std::vector<std::pair<std::string, double>> entries() {
    add_natural_inflow();
    add_dirichlet_inflow();
    op_.comm().sum_in_place(by_tag_.data(), by_tag_.size());
    const auto [reaction, wind] = cell_terms();

    std::vector<std::pair<std::string, double>> result{
        {"control", op_.step_length * total_of(solved_.drive)},
        {"source", solved_.account.source_total}};
    for (int tag = 0; tag < groups_.n_tags; ++tag) {
      const BoundaryCondition& condition = conditions_[tag];
      if (condition.dirichlet == nullptr && condition.flux == nullptr && condition.robin == nullptr)
        continue;
      const std::string name = name_of(tag);
      auto entry = std::find_if(result.begin(), result.end(),
                                [&](const auto& e) { return e.first == name; });
      if (entry == result.end()) entry = result.emplace(entry, name, 0);
      entry->second += op_.step_length * by_tag_[tag];
    }
    if (solved_.settings.equation.has_wind()) result.emplace_back("wind", -wind);
    result.emplace_back("reaction", 0 - reaction);
    result.emplace_back("stored", 0 - stored());
    return result;
  }

 private:
  static double total_of(const Vector& v) {
    return sum_over_entries(v, [&](std::size_t k, std::size_t) { return v[k]; });
  }

  /// A face counts once: for the group that its condition names, or else for its smallest.
  std::string name_of(int tag) const {
    const Groups::Group* best = nullptr;
    for (const Groups::Group& group : groups_.groups)
      if (group.has(tag) && (best == nullptr || group.tags.size() < best->tags.size()))
        best = &group;
    const BoundarySettings& lists = solved_.settings.equation.boundary;
    for (const BoundaryList* list : {&lists.neumann, &lists.robin, &lists.dirichlet})
      for (const BoundaryList::Entry& entry : list->entries)
        for (const std::string& name : entry.names)
          if (const Groups::Group* group = groups_.find(name); group != nullptr && group->has(tag))
            best = group;
    static const std::set<std::string> taken{"control", "source", "wind", "reaction", "stored"};
    const std::string label = best != nullptr ? best->label() : "unnamed";
    return taken.count(label) > 0 ? "boundary " + label : label;
  }

  void add_natural_inflow() {
    for (const BoundaryFace& face : mesh_.boundary) {
      const BoundaryCondition& condition = conditions_[face.tag];
      if (face.cell >= mesh_.cells->n_owned() ||
          (condition.flux == nullptr && condition.robin == nullptr))
        continue;
      for (const QuadraturePoint& point :
           quadrature_.face_points(mesh_.corners(face.cell), face.side))
        for (int step = 0; step < op_.steps; ++step) {
          const double t = time_.time_of(step);
          double inflow = given_inflow(condition, point.place, t);
          if (condition.robin != nullptr)
            inflow -= (*condition.robin)(point.place, t) *
                      value_at(point, mesh_.at_corners(face.cell, state_.step(step)));
          by_tag_[face.tag] += point.weight * inflow;
        }
    }
  }

  /// Boundaries that meet in a node share its inflow by their areas around it.
  void add_dirichlet_inflow() {
    const Vector rows =
        op_.collect_rows({&state_}, [&](const RowBlock& block, int step, BlockValues& sums) {
          op_.add_state_rows(block, step, 1, state_, sums);
        });
    Vector inflow(mesh_.nodes, 1);
    const double* load = solved_.account.dirichlet_load.data();
    const std::optional<Nonlinearity>& nonlinearity = solved_.problem.nonlinearity;
    for (int step = 0; step < op_.steps; ++step)
      for (const LocalIndex i : op_.dirichlet_nodes) {
        inflow[i] += rows.step(step)[i] - solved_.drive.step(step)[i] - *load++;
        if (nonlinearity) inflow[i] += op_.weights[i] * nonlinearity->value(state_.step(step)[i]);
      }

    struct Share {
      LocalIndex node;
      int tag;
      double area;
    };
    std::vector<Share> shares;
    Vector areas(mesh_.nodes, 1);
    for (const BoundaryFace& face : mesh_.boundary) {
      if (conditions_[face.tag].dirichlet == nullptr) continue;
      double area = 0;
      for (const QuadraturePoint& point :
           quadrature_.face_points(mesh_.corners(face.cell), face.side))
        area += point.weight;
      for (int c = 0; c < mesh_.n_corners(); ++c)
        if (const LocalIndex node = mesh_.nodes_of(face.cell)[c];
            mesh_.reference.side_has_corner(face.side, c) && node < areas.n_owned()) {
          shares.push_back({node, face.tag, area});
          areas[node] += area;
        }
    }
    for (const Share& share : shares)
      by_tag_[share.tag] += inflow[share.node] * share.area / areas[share.node];
  }

  /// The integrals of c y + d(y) and of w . grad y.
  std::array<double, 2> cell_terms() {
    const EquationSettings& equation = solved_.settings.equation;
    const std::vector<Medium> media =
        media_by_tag(equation, equation.materials, solved_.meshes.labels.cells);
    // Coefficients that do not change meet the sum of the states.
    Vector states = state_;
    if (!equation.matrices_vary_in_time()) {
      states = Vector(mesh_.nodes, 1);
      for (int step = 0; step < op_.steps; ++step)
        for (LocalIndex i = 0; i < states.n_owned(); ++i) states[i] += state_.step(step)[i];
    }
    states.update_ghosts();

    std::array<double, 2> sums{};
    for (LocalIndex cell = 0; cell < mesh_.cells->n_owned(); ++cell) {
      const Medium& medium = media[mesh_.cell_tags[cell]];
      if (medium.wind.empty() && medium.reaction.is_zero()) continue;
      quadrature_.move_to(mesh_.corners(cell));
      for (int step = 0; step < states.steps(); ++step) {
        const double t = time_.time_of(step);
        const CornerWeights corners = mesh_.at_corners(cell, states.step(step));
        for (const QuadraturePoint& point : quadrature_.points()) {
          sums[0] += point.weight * medium.reaction(point.place, t) * value_at(point, corners);
          const Point gradient = gradient_at(point, corners);
          for (std::size_t d = 0; d < medium.wind.size(); ++d)
            sums[1] += point.weight * medium.wind[d](point.place, t) * gradient[d];
        }
      }
    }
    for (int step = 0; solved_.problem.nonlinearity && step < op_.steps; ++step)
      for (LocalIndex i = 0; i < state_.n_owned(); ++i)
        sums[0] += op_.weights[i] * solved_.problem.nonlinearity->value(state_.step(step)[i]);
    op_.comm().sum_in_place(sums.data(), sums.size());
    return {op_.step_length * sums[0], op_.step_length * sums[1]};
  }

  double stored() const {
    if (time_.is_steady()) return 0;
    const Vector initial = interpolate(time_.initial_state, mesh_, TimeSettings());
    double sum = 0;
    for (int step = 0; step < op_.steps; ++step) {
      const Vector& capacity = op_.lumped_capacity(step);
      const double* const now = state_.step(step);
      // The weights of the time derivative sum to 0.
      for (int back = 1; back <= op_.memory_depth(); ++back) {
        const double* const before = back > step ? initial.step(0) : state_.step(step - back);
        sum -= op_.step_length * op_.memory_weight(step, back) *
               simd_sum(state_.n_owned(),
                        [&](std::size_t i) { return capacity[i] * (now[i] - before[i]); });
      }
    }
    return op_.comm().sum(sum);
  }

  const SolvedProblem& solved_;
  const MeshLevel& mesh_;
  const Operators& op_;
  const TimeSettings& time_;
  const Vector& state_;
  const Groups& groups_;
  std::vector<BoundaryCondition> conditions_;
  Quadrature quadrature_;
  std::vector<double> by_tag_;
};

}  // namespace

std::vector<std::pair<std::string, double>> balance_of(const SolvedProblem& solved) {
  return Balance(solved).entries();
}

}  // namespace spoc
