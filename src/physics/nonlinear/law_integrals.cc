#include "spoc/physics/nonlinear/law_integrals.h"

#include "spoc/physics/elements/frame.h"
#include "spoc/physics/matrices/contact_matrices.h"

namespace spoc {
namespace {

using Derivatives = Nonlinearity::Derivatives;

double test_at(const ShapeTable& table, const DenseMatrix* tests, std::size_t point,
               std::size_t node) {
  const std::size_t entry = table.entry(point, node);
  return tests != nullptr ? tests->data()[entry] : table.weights[point] * table.values[entry];
}

}  // namespace

LawIntegrals::LawIntegrals(const OpenPattern& pattern, const StepStates& states,
                           Nonlinearity::Request request, unsigned parts, bool has_consistent_loss)
    : states_(states), request_(request), step_{Vector(pattern.runs->layout(), 1)} {
  if (!has_derivatives()) return;
  if ((parts & Term::reaction) != 0) step_.diagonal = step_.curvature = step_.rows;
  if ((parts & Term::diffusion) != 0 || has_consistent_loss) matrix_.emplace(pattern);
  step_.is_symmetric = (parts & Term::wind) == 0 && ((parts & Term::diffusion) == 0 ||
                                                     request.derivatives == Derivatives::cautious);
  const std::size_t n_lags = 1 + (request.has_history ? states.earlier.size() : 0);
  while ((parts & Term::capacity) != 0 && capacities_.size() < n_lags)
    capacities_.emplace_back(pattern);
}

Remainder LawIntegrals::remainder_at(const Term::Law& law, const Point& place, double state) const {
  Remainder remainder;
  law.add_to({place, states_.time}, state, remainder);
  if (request_.derivatives == Derivatives::cautious) {
    remainder.diffusion_slope = {};
    remainder.loss.slope = std::max(remainder.loss.slope, 0.0);
  }
  return remainder;
}

// The points that have the same gradients are summed first.
void LawIntegrals::add_flux(const ShapeTable& table, bool has_constant_gradients,
                            const Term::Law& law) {
  const std::size_t n = table.nodes.size();
  const std::size_t n_alike = has_constant_gradients ? table.n_points() : 1;
  local_.assign(n * n, 0);
  for (std::size_t first = 0; first < table.n_points(); first += n_alike) {
    const Point gradient = table.gradient_at(first, states_.values);
    Tensor diffusion{};
    // By node, the derivative of the flux in its value
    flux_slopes_.assign(n, {});
    for (std::size_t q = first; q < first + n_alike; ++q) {
      const Remainder remainder =
          remainder_at(law, table.places[q], table.value_at(q, states_.values) + states_.offset);
      const Point slope = remainder.diffusion_slope * gradient;
      for (int d = 0; d < 3; ++d) {
        for (int e = 0; e < 3; ++e) diffusion[d][e] += table.weights[q] * remainder.diffusion[d][e];
        for (std::size_t j = 0; j < n; ++j)
          flux_slopes_[j][d] += table.weights[q] * slope[d] * table.values[table.entry(q, j)];
      }
    }
    const Point* const gradients = &table.gradients[table.entry(first, 0)];
    const Point flux = diffusion * gradient;
    for (std::size_t j = 0; j < n; ++j) {
      step_.rows[table.nodes[j]] += inner(gradients[j], flux);
      const Point conducted = diffusion * gradients[j];
      for (std::size_t i = 0; has_derivatives() && i < n; ++i)
        local_[i * n + j] += inner(gradients[i], conducted) + inner(gradients[i], flux_slopes_[j]);
    }
  }
  if (has_derivatives()) matrix_->add(table.nodes, local_.data());
}

void LawIntegrals::add_products(const ShapeTable& table, const DenseMatrix* tests,
                                const double* factors, MatrixSum& matrix) {
  const std::size_t n = table.nodes.size();
  local_.assign(n * n, 0);
  for (std::size_t q = 0; q < table.n_points(); ++q)
    for (std::size_t i = 0; i < n; ++i) {
      const double factor = factors[q] * test_at(table, tests, q, i);
      for (std::size_t j = 0; j < n; ++j)
        local_[i * n + j] += factor * table.values[table.entry(q, j)];
    }
  matrix.add(table.nodes, local_.data());
}

double LawIntegrals::add_loss(const ShapeTable& table, const DenseMatrix* tests,
                              const Term::Law& law) {
  double total = 0;
  factors_.resize(table.n_points());
  for (std::size_t q = 0; q < table.n_points(); ++q) {
    const Jet loss =
        remainder_at(law, table.places[q], table.value_at(q, states_.values) + states_.offset).loss;
    total += table.weights[q] * loss.value;
    factors_[q] = loss.slope;
    for (std::size_t i = 0; i < table.nodes.size(); ++i)
      step_.rows[table.nodes[i]] += test_at(table, tests, q, i) * loss.value;
    if (has_derivatives()) table.add_to_rows(q, loss.curvature, step_.curvature.step(0));
  }
  if (has_derivatives()) add_products(table, tests, factors_.data(), *matrix_);
  return total;
}

// The weights of the time derivative sum to 0, so only differences of enthalpies are needed.
double LawIntegrals::add_storage(const ShapeTable& table, const DenseMatrix* tests,
                                 const Term::Law& law) {
  const std::size_t n_points = table.n_points();
  double total = 0;
  factors_.resize((1 + states_.earlier.size()) * n_points);
  for (std::size_t q = 0; q < n_points; ++q) {
    const Point& place = table.places[q];
    const double state = table.value_at(q, states_.values) + states_.offset;
    factors_[q] = remainder_at(law, place, state).capacity;
    double rate = 0;
    for (std::size_t lag = 1; lag <= states_.earlier.size(); ++lag) {
      const StepStates::Earlier& earlier = states_.earlier[lag - 1];
      const double before = table.value_at(q, earlier.values) + earlier.offset;
      if (earlier.weight != 0)
        rate += earlier.weight * law.stored({place, states_.time}, state, before);
      if (lag < capacities_.size())
        factors_[lag * n_points + q] = remainder_at(law, place, before).capacity;
    }
    total += table.weights[q] * rate;
    for (std::size_t i = 0; i < table.nodes.size(); ++i)
      step_.rows[table.nodes[i]] += test_at(table, tests, q, i) * rate;
  }
  for (std::size_t lag = 0; lag < capacities_.size(); ++lag)
    add_products(table, tests, &factors_[lag * n_points], capacities_[lag]);
  return total;
}

double LawIntegrals::add_nodal_loss(LocalIndex node, const Point& place, double weight,
                                    const Term::Law& law) {
  if (weight == 0) return 0;
  const Jet loss = weight * remainder_at(law, place, states_.values[node] + states_.offset).loss;
  step_.rows[node] += loss.value;
  if (has_derivatives()) {
    step_.diagonal[node] += loss.slope;
    step_.curvature[node] += loss.curvature;
  }
  return loss.value;
}

double LawIntegrals::add_nodal_storage(LocalIndex node, const Point& place, double weight,
                                       const Term::Law& law) {
  const double state = states_.values[node] + states_.offset;
  const double capacity = remainder_at(law, place, state).capacity;
  if (has_derivatives()) capacities_[0].add(node, node, weight * capacity);
  double rate = 0;
  for (std::size_t lag = 1; lag <= states_.earlier.size(); ++lag) {
    const StepStates::Earlier& earlier = states_.earlier[lag - 1];
    const double before = earlier.values[node] + earlier.offset;
    if (earlier.weight != 0)
      rate += earlier.weight * law.stored({place, states_.time}, state, before);
    if (lag < capacities_.size())
      capacities_[lag].add(node, node, weight * remainder_at(law, place, before).capacity);
  }
  step_.rows[node] += weight * rate;
  return weight * rate;
}

double LawIntegrals::add_bond(const ContactPatch& patch, const Term::Law& law) {
  const auto n = static_cast<Eigen::Index>(patch.nodes.size());
  DenseVector y(n);
  for (Eigen::Index i = 0; i < n; ++i) y[i] = states_.values[patch.nodes[i]];
  DenseMatrix matrix = DenseMatrix::Zero(n, n);
  // The transpose of what the slope of the diffusion adds to the derivative
  DenseMatrix carried = matrix;
  for (std::size_t q = 0; q < patch.places.size(); ++q) {
    const Eigen::Map<const DenseVector> shapes(&patch.jumps[q * n], patch.n_first);
    const Remainder remainder =
        remainder_at(law, patch.places[q], shapes.dot(y.head(patch.n_first)) + states_.offset);
    spoc::add_bond(patch, q, remainder.diffusion, matrix);
    if (!has_derivatives()) continue;
    DenseMatrix slope = DenseMatrix::Zero(n, n);
    spoc::add_bond(patch, q, remainder.diffusion_slope, slope);
    carried.topRows(patch.n_first) += shapes * (slope * y).transpose();
  }
  const DenseVector rows = matrix * y;
  for (Eigen::Index i = 0; i < n; ++i) step_.rows[patch.nodes[i]] += rows[i];
  if (has_derivatives()) matrix_->add(patch.nodes, (matrix += carried).data());
  return rows.head(patch.n_first).sum();
}

Nonlinearity::Step LawIntegrals::finish() {
  for (Vector* v : {&step_.rows, &step_.diagonal, &step_.curvature})
    if (!v->empty()) v->add_ghosts_to_owners();
  if (matrix_) step_.matrix = matrix_->finish();
  for (MatrixSum& capacity : capacities_) step_.capacities.push_back(capacity.finish());
  return std::move(step_);
}

}  // namespace spoc
