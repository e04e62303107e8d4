// What enters and leaves the domain.
#include "spoc/base/text.h"
#include "spoc/physics/elements/quadrature.h"
#include "spoc/physics/findings/contact_flows.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {
namespace {

// The test function 1 turns the equation into a balance. A Dirichlet boundary lets in what the rows
// of its nodes lack.
class Balance {
 public:
  using Entries = std::vector<std::pair<std::string, double>>;

  explicit Balance(const SolvedProblem& solved)
      : solved_(solved),
        space_(*solved.account.space),
        mesh_(solved.mesh()),
        op_(solved.operators()),
        time_(solved.settings.time),
        state_(solved.x.state),
        groups_(solved.meshes.labels.boundaries),
        conditions_(resolve(solved.settings.equation.boundary, groups_)),
        media_(solved.settings.equation.media(solved.meshes.labels)),
        by_tag_(groups_.n_tags),
        gains_(solved.drive) {
    if (const Vector& ambient = solved.problem.control_ambient; !ambient.empty())
      for_each_entry(gains_,
                     [&](std::size_t k, std::size_t) { gains_[k] *= ambient[k] - state_[k]; });
    state_.update_ghosts();
  }

  /// The control, the source, the boundaries, and the other terms.
  Entries entries() {
    add_nonlinear_losses();
    add_natural_inflow();
    add_dirichlet_inflow();
    op_.comm().sum_in_place(by_tag_.data(), by_tag_.size());

    const Entries of_cells = cell_entries();
    Entries result{{"control", op_.step_length * total_of(gains_)}};
    result.insert(result.end(), of_cells.begin(), of_cells.begin() + 1);
    for (int tag = 0; tag < groups_.n_tags; ++tag) {
      const Terms::List& terms = conditions_[tag].terms.list();
      if (conditions_[tag].dirichlet == nullptr &&
          std::none_of(terms.begin(), terms.end(),
                       [](const auto& t) { return t->account.empty(); }))
        continue;
      const std::string name = name_of(tag);
      const bool is_taken = name == "control" || name == "wind" ||
                            std::any_of(of_cells.begin(), of_cells.end(),
                                        [&](const auto& entry) { return entry.first == name; });
      amount_of(is_taken ? "boundary " + name : name, result) += op_.step_length * by_tag_[tag];
    }
    result.insert(result.end(), of_cells.begin() + 1, of_cells.end());
    for (const auto& [name, inflow] : contact_flows(solved_, losses_.by_patch))
      amount_of(name, result) += inflow;
    return result;
  }

 private:
  static double& amount_of(const std::string& account, Entries& entries) {
    for (auto& [name, amount] : entries)
      if (name == account) return amount;
    return entries.emplace_back(account, 0).second;
  }

  /// A face counts once: for the group that its condition names, or else for its smallest.
  std::string name_of(int tag) const {
    const Groups::Group* best = nullptr;
    for (const Groups::Group& group : groups_.groups)
      if (group.has(tag) && (best == nullptr || group.tags.size() < best->tags.size()))
        best = &group;
    for (const BoundaryList* list : solved_.settings.equation.boundary.condition_lists())
      for (const BoundaryList::Entry& entry : list->entries)
        for (const std::string& name : entry.names)
          if (const Groups::Group* group = groups_.find(name); group != nullptr && group->has(tag))
            best = group;
    return best != nullptr ? best->label() : "unnamed";
  }

  void add_nonlinear_losses() {
    nonlinear_rows_ = Vector(mesh_.nodes, 1);
    const NonlinearTerms* const terms = solved_.account.nonlinear_terms.get();
    for (int step = 0; terms != nullptr && step < op_.steps; ++step)
      nonlinear_rows_.add(1, terms->rows_with_losses(step, state_, losses_));
    for (std::size_t tag = 0; tag < losses_.by_tag.size(); ++tag)
      by_tag_[tag] -= losses_.by_tag[tag];
  }

  void add_natural_inflow() {
    space_.for_each_face(
        Space::Rule::matrices,
        [&](const BoundaryFace& face) { return !conditions_[face.tag].terms.empty(); },
        [&](const BoundaryFace& face, const ShapeTable& table) {
          const Terms& terms = conditions_[face.tag].terms;
          for (std::size_t q = 0; q < table.n_points(); ++q)
            for (int step = 0; step < op_.steps; ++step) {
              const Site site{table.places[q], time_.time_of(step)};
              const double loss =
                  terms.form_at(site).loss(table.value_at(q, state_.step(step)), {});
              by_tag_[face.tag] += table.weights[q] * (site.value_of(terms.source()) - loss);
            }
        });
  }

  /// Boundaries that meet in a node share its inflow by their areas around it.
  void add_dirichlet_inflow() {
    const Vector rows =
        op_.collect_rows({&state_}, [&](const RowBlock& block, int step, BlockValues& sums) {
          op_.add_state_rows(block, step, 1, state_, sums);
        });
    Vector inflow = nonlinear_rows_;
    const double* load = solved_.account.dirichlet_load.data();
    for (int step = 0; step < op_.steps; ++step)
      for (const LocalIndex i : op_.dirichlet_nodes)
        inflow[i] += rows.step(step)[i] - gains_.step(step)[i] - *load++;

    struct Share {
      LocalIndex node;
      int tag;
      double area;
    };
    std::vector<Share> shares;
    Quadrature quadrature(mesh_, 2);
    Vector areas(mesh_.nodes, 1);
    for (const BoundaryFace& face : mesh_.boundary) {
      if (conditions_[face.tag].dirichlet == nullptr) continue;
      double area = 0;
      for (const QuadraturePoint& point :
           quadrature.face_points(mesh_.corners(face.cell), face.side))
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

  /// Each term's account has its source less its loss. The source's comes first, and what is stored
  /// last.
  Entries cell_entries() const {
    Entries entries{{"source", 0}};
    for (const unsigned parts : {unsigned{Term::wind}, 0U})
      for (const Terms& medium : media_)
        for (const auto& term : medium.list())
          if (!term->account.empty() && term->account != "stored" && (term->parts & parts) == parts)
            amount_of(term->account, entries);
    subtract_losses(entries);
    for (const auto& [account, loss] : losses_.by_account) amount_of(account, entries) -= loss;
    for (auto& entry : entries) entry.second = op_.step_length * op_.comm().sum(entry.second);
    for (const auto& [account, total] : solved_.account.source_totals)
      amount_of(account, entries) += total;
    amount_of("stored", entries) -= stored();
    return entries;
  }

  void subtract_losses(Entries& entries) const {
    constexpr unsigned losses = Term::wind | Term::reaction;
    // Coefficients that do not change meet the sum of the states.
    Vector states = state_;
    if (!solved_.settings.equation.matrices_vary_in_time()) {
      states = Vector(mesh_.nodes, 1);
      for (int step = 0; step < op_.steps; ++step)
        for (LocalIndex i = 0; i < states.n_owned(); ++i) states[i] += state_.step(step)[i];
    }
    states.update_ghosts();
    space_.for_each_cell(
        Space::Rule::matrices,
        [&](LocalIndex cell) { return media_[mesh_.cell_tags[cell]].has(losses); },
        [&](const ShapeTable& table) {
          for (const auto& term : media_[mesh_.cell_tags[table.cell]].list()) {
            if ((term->parts & losses) == 0) continue;
            double& amount = amount_of(term->account, entries);
            for (int step = 0; step < states.steps(); ++step)
              for (std::size_t q = 0; q < table.n_points(); ++q)
                amount -= table.weights[q] * term->form_at({table.places[q], time_.time_of(step)})
                                                 .loss(table.value_at(q, states.step(step)),
                                                       table.gradient_at(q, states.step(step)));
          }
        });
  }

  double stored() const {
    if (time_.is_steady()) return 0;

    double sum = 0;
    Vector capacity;
    for (int step = 0; step < op_.steps; ++step) {
      if (step == 0 || op_.step_matrices.size() > 1)
        capacity = op_.at(step).capacity.transposed->row_sums();
      const double* const now = state_.step(step);
      // The weights of the time derivative sum to 0.
      for (int back = 1; back <= op_.memory_depth(); ++back) {
        const double* const before =
            back > step && !op_.is_periodic
                ? solved_.account.initial_state.step(0)
                : state_.step((step - back + back * op_.steps) % op_.steps);
        sum -= op_.step_length * op_.memory_weight(step, back) *
               simd_sum(state_.n_owned(),
                        [&](std::size_t i) { return capacity[i] * (now[i] - before[i]); });
      }
    }
    return op_.comm().sum(sum);
  }

  const SolvedProblem& solved_;
  const Space& space_;
  const MeshLevel& mesh_;
  const Operators& op_;
  const TimeSettings& time_;
  const Vector& state_;
  const Groups& groups_;
  std::vector<BoundaryCondition> conditions_;
  std::vector<Terms> media_;
  std::vector<double> by_tag_;
  /// What the control adds to each row
  Vector gains_;
  NonlinearTerms::Losses losses_;
  /// Summed over the steps
  Vector nonlinear_rows_;
};

}  // namespace

std::vector<std::pair<std::string, double>> balance_of(const SolvedProblem& solved) {
  return Balance(solved).entries();
}

}  // namespace spoc
