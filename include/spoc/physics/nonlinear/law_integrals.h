#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/optimization/control/problem/nonlinearity.h"
#include "spoc/physics/elements/space.h"

namespace spoc {

/// The states that the equation of one step reads.
struct StepStates {
  struct Earlier {
    /// By node, ghosts included, less `offset`
    const double* values;
    double offset;
    /// Its factor in the time derivative
    double weight;
  };

  const double* values;
  double offset;
  double time;
  /// From the step before on
  std::vector<Earlier> earlier;
};

/// Sums what the laws of terms have beyond their stand-ins, over cells, faces and bonds, into one
/// step of N. The members that add return the total that the step loses by it. Their faults are
/// those of the laws.
class LawIntegrals {
 public:
  /// `parts` are those of all laws that will come. The arguments must outlive it.
  LawIntegrals(const OpenPattern& pattern, const StepStates& states, Nonlinearity::Request request,
               unsigned parts, bool has_consistent_loss);

  void add_flux(const ShapeTable& table, bool has_constant_gradients, const Term::Law& law);
  /// `tests` has the weighted test functions by node and point, or is null for the plain ones.
  double add_loss(const ShapeTable& table, const DenseMatrix* tests, const Term::Law& law);
  double add_storage(const ShapeTable& table, const DenseMatrix* tests, const Term::Law& law);

  /// With the value of one node, over the measure `weight` at `place`.
  double add_nodal_loss(LocalIndex node, const Point& place, double weight, const Term::Law& law);
  double add_nodal_storage(LocalIndex node, const Point& place, double weight,
                           const Term::Law& law);

  /// The total is what leaves the patch's first side.
  double add_bond(const ContactPatch& patch, const Term::Law& law);

  /// Collective.
  Nonlinearity::Step finish();

 private:
  Remainder remainder_at(const Term::Law& law, const Point& place, double state) const;
  bool has_derivatives() const { return request_.derivatives != Nonlinearity::Derivatives::none; }
  /// matrix += the sum over the points of test_i factor shape_j
  void add_products(const ShapeTable& table, const DenseMatrix* tests, const double* factors,
                    MatrixSum& matrix);

  const StepStates& states_;
  Nonlinearity::Request request_;
  Nonlinearity::Step step_;
  std::optional<MatrixSum> matrix_;
  /// By lag
  std::vector<MatrixSum> capacities_;
  /// Room for one element
  std::vector<double> local_;
  std::vector<double> factors_;
  std::vector<Point> flux_slopes_;
};

}  // namespace spoc
