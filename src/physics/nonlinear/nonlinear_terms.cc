#include "spoc/physics/nonlinear/nonlinear_terms.h"

#include "spoc/physics/general/element_forms.h"

namespace spoc {
namespace {

/// As Communicator::agree_on, but a StateFault stays one.
void agree_on_faults(const Communicator& comm, const std::function<void()>& work) {
  std::string fault;
  comm.agree_on<InputError>([&] {
    try {
      work();
    } catch (const StateFault& found) {
      fault = found.what();
    }
  });
  fault = comm.first_non_empty(fault);
  if (!fault.empty()) throw StateFault(fault);
}

}  // namespace

NonlinearTerms::NonlinearTerms(const ProblemSettings& settings, const MeshLabels& labels,
                               std::shared_ptr<const Space> space,
                               std::shared_ptr<const Level> level, Vector initial, bool use_supg)
    : space_(std::move(space)),
      level_(std::move(level)),
      pattern_(level_->operators.pattern),
      time_(settings.time),
      media_(settings.equation.media(labels)),
      initial_(std::move(initial)),
      typical_state_(settings.equation.typical_state),
      use_supg_(use_supg && settings.equation.has(Term::wind)),
      wanted_parts_(time_.is_steady() ? Term::steady_parts : Term::all_parts) {
  if (!initial_.empty()) initial_.update_ghosts();
  // Quadratic elements have no lumping that keeps their order.
  if (const std::optional<Field>& d = settings.equation.nonlinearity;
      d && space_->mesh().is_quadratic) {
    for (Terms& medium : media_) medium.set(nonlinearity_term(*d));
  } else if (d) {
    at_nodes_ = nonlinearity_term(*d);
    parts_ = Term::reaction;
    origin_ = d->origin;
  }
  for (const Terms& medium : media_) note_laws(medium);
  for (const BoundaryCondition& condition : settings.equation.conditions(labels))
    note_laws(on_faces_.emplace_back(condition.terms));
  if (use_supg_) parts_ |= Term::wind;
}

void NonlinearTerms::note_laws(const Terms& terms) {
  for (const auto& term : terms.list()) {
    const unsigned parts = term->law.parts & wanted_parts_;
    if (parts == 0) continue;
    parts_ |= parts;
    has_consistent_loss_ =
        has_consistent_loss_ || (parts == Term::reaction && !term->law.is_lumped);
    if (origin_.empty()) origin_ = term->coefficients[0].origin;
  }
}

StepStates NonlinearTerms::states_of(int step, const Vector& y, double offset) const {
  const Operators& op = level_->operators;
  StepStates states{y.step(step), offset, time_.time_of(step), {}};
  for (int back = 1; !time_.is_steady() && back <= op.memory_depth(); ++back) {
    const double weight = op.memory_weight(step, back);
    if (back > step && !op.is_periodic)
      states.earlier.push_back({initial_.step(0), 0, weight});
    else
      states.earlier.push_back(
          {y.step((step - back + back * op.steps) % op.steps), offset, weight});
  }
  return states;
}

void NonlinearTerms::add_cell(const ShapeTable& table, double time, LawIntegrals& sums,
                              Losses* losses) const {
  const MeshLevel& mesh = space_->mesh();
  const Terms& medium = media_[mesh.cell_tags[table.cell]];
  std::optional<ElementForms> upwinded;
  if (use_supg_ && medium.has(Term::wind))
    upwinded.emplace(mesh, table, medium, time, Term::wind, true);
  const DenseMatrix* const tests = upwinded ? &upwinded->tests() : nullptr;
  for (const auto& term : medium.list()) {
    const Term::Law& law = term->law;
    const unsigned parts = law.parts & wanted_parts_;
    double loss = 0;
    if (parts == Term::diffusion) {
      sums.add_flux(table, mesh.reference.is_simplex && !mesh.is_quadratic, law);
    } else if (parts == Term::reaction) {
      loss = sums.add_loss(table, tests, law);
    } else if (parts == Term::capacity && !time_.has_lumped_capacity) {
      loss = sums.add_storage(table, tests, law);
    } else if (parts == Term::capacity) {
      const DenseMatrix shares = ElementForms::lumped_shares(mesh, table);
      const bool varies = term->coefficients[0].varies_in_space;
      for (Eigen::Index i = 0; i < shares.rows(); ++i)
        for (Eigen::Index q = 0; q < (varies ? shares.cols() : 1); ++q)
          loss += sums.add_nodal_storage(table.nodes[i], table.places[q],
                                         varies ? shares(i, q) : shares.row(i).sum(), law);
    }
    if (losses != nullptr && loss != 0) losses->by_account[term->account] += loss;
  }
}

void NonlinearTerms::add_face(int tag, const ShapeTable& table, LawIntegrals& sums,
                              Losses* losses) const {
  for (const auto& term : on_faces_[tag].list()) {
    const Term::Law& law = term->law;
    if (law.parts == 0) continue;
    double loss = law.is_lumped ? 0 : sums.add_loss(table, nullptr, law);
    for (std::size_t q = 0; law.is_lumped && q < table.n_points(); ++q)
      for (std::size_t i = 0; i < table.nodes.size(); ++i)
        loss += sums.add_nodal_loss(table.nodes[i], table.places[q],
                                    table.weights[q] * table.values[table.entry(q, i)], law);
    if (losses != nullptr)
      (term->account.empty() ? losses->by_tag[tag] : losses->by_account[term->account]) += loss;
  }
}

Nonlinearity::Step NonlinearTerms::integrate(int step, const Vector& y, double offset,
                                             Request request, Losses* losses) const {
  const MeshLevel& mesh = space_->mesh();
  const StepStates states = states_of(step, y, offset);
  LawIntegrals sums(pattern_, states, request, parts_, has_consistent_loss_);
  std::vector<bool> has_law;
  for (const Terms& medium : media_) has_law.push_back(medium.follows_state(wanted_parts_));
  agree_on_faults(y.comm(), [&] {
    if (std::count(has_law.begin(), has_law.end(), true) > 0)
      space_->for_each_cell(
          Space::Rule::matrices, [&](LocalIndex cell) { return has_law[mesh.cell_tags[cell]]; },
          [&](const ShapeTable& table) { add_cell(table, states.time, sums, losses); });
    space_->for_each_face(
        Space::Rule::matrices,
        [&](const BoundaryFace& face) { return on_faces_[face.tag].follows_state(); },
        [&](const BoundaryFace& face, const ShapeTable& table) {
          add_face(face.tag, table, sums, losses);
        });
    for (std::size_t k = 0; k < mesh.contacts.size(); ++k)
      for (const auto& term : media_[mesh.contacts[k].cell_tags[0]].list()) {
        if (term->law.parts != Term::diffusion || mesh.contacts[k].gradients.empty()) continue;
        const double flow = sums.add_bond(mesh.contacts[k], term->law);
        if (losses != nullptr) losses->by_patch[k] += flow;
      }
    double loss = 0;
    for (LocalIndex i = 0; at_nodes_ && i < y.n_owned(); ++i)
      loss += sums.add_nodal_loss(i, mesh.points[i], level_->operators.weights[i], at_nodes_->law);
    if (losses != nullptr && at_nodes_) losses->by_account[at_nodes_->account] += loss;
  });
  return sums.finish();
}

Vector NonlinearTerms::rows_with_losses(int step, const Vector& y, Losses& losses) const {
  losses.by_tag.resize(on_faces_.size());
  losses.by_patch.resize(space_->mesh().contacts.size());
  // All ranks list the same accounts.
  if (at_nodes_) losses.by_account.try_emplace(at_nodes_->account);
  for (const std::vector<Terms>* kinds : {&media_, &on_faces_})
    for (const Terms& terms : *kinds)
      for (const auto& term : terms.list())
        if ((term->law.parts & wanted_parts_) != 0 && !term->account.empty())
          losses.by_account.try_emplace(term->account);
  return integrate(step, y, 0, {}, &losses).rows;
}

}  // namespace spoc
