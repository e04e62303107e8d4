#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/physics/elements/space.h"

namespace spoc {

/// The integrals of some terms over one element or face. A matrix has a row for each test function
/// and a column for each trial function. A bad value is an InputError on this rank alone.
class ElementForms {
 public:
  /// With `use_supg`, the test functions are v + delta w . grad v.
  ElementForms(const MeshLevel& mesh, const ShapeTable& table, const Terms& terms, double time,
               unsigned parts, bool use_supg);

  bool is_upwinded() const { return delta_ > 0; }
  bool has_reaction() const;

  DenseMatrix stiffness() const;
  /// Its row sums, without the terms that cancel in them
  DenseVector reaction_sums() const;
  /// With the plain test functions, with the upwinded ones, and with those and the capacity
  DenseMatrix mass() const;
  DenseMatrix forcing() const;
  DenseMatrix capacity() const;
  /// The integrals of a field against the test functions
  DenseVector load(const DenseVector& at_points) const;

  /// By node and point: the test functions times the weights
  const DenseMatrix& tests() const { return tests_; }
  /// By node and point: the positive share of each point's weight that a node gets when lumped
  static DenseMatrix lumped_shares(const MeshLevel& mesh, const ShapeTable& table);
  DenseVector lumped_mass() const;
  DenseVector lumped_capacity() const;

 private:
  DenseVector at_points(double LocalForm::*member) const;
  double flux_divergence(std::size_t point, std::size_t node) const;

  const MeshLevel& mesh_;
  const ShapeTable& table_;
  std::vector<LocalForm> forms_;
  double delta_ = 0;
  /// By node and point: the shape functions, and the test functions times the weights
  Eigen::Map<const DenseMatrix> shapes_;
  DenseMatrix tests_;
  Eigen::Map<const DenseVector> weights_;
};

}  // namespace spoc
