#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "spoc/optimization/selection/box_program.h"

namespace spoc {

/// minimise  constant + linear^T x + sum curvature_i x_i^2 / 2 + x^T H x / 2  within the bounds and
/// some rows.
struct RowProgram {
  DenseVector linear;
  DenseVector curvature;
  DenseVector lower;
  DenseVector upper;
  /// A typical size of each variable, and of the objective
  DenseVector units;
  double cost_unit = 1;
  double constant = 0;
  /// Positive semidefinite; empty for 0
  DenseMatrix hessian;

  /// For variables without cost, bounds or unit.
  explicit RowProgram(Eigen::Index size);
};

/// The dual method of Goldfarb and Idnani, with proximal steps in place of a positive definite
/// Hessian. The rows are asked for one by one, so there may be very many.
class DualActiveSet {
 public:
  enum class End : std::uint8_t { solved, cut_off, infeasible, unbounded, failed };
  /// Calls `add_row` for rows that x breaks, and returns false if there are none.
  using RowFinder = std::function<bool(const DenseVector& x)>;

  /// Of several minima it finds one that is near `start`.
  DualActiveSet(const RowProgram& program, const DenseVector& start);

  /// coefficients^T x <= limit
  void add_row(const DenseVector& coefficients, double limit);

  /// Until the bound reaches `cutoff`, or is within the share `precision` of the value. Where
  /// rounding stands in the way of that, the end is `solved` with a lower bound.
  End run(const RowFinder& find_rows, double precision, double cutoff = HUGE_VAL,
          const StopTest& must_end = {});

  double objective() const { return cost_unit_ * value(); }
  /// Exactly at the bounds that hold it
  DenseVector solution() const;
  /// By row, in their order
  DenseVector multipliers() const;
  /// From the multipliers alone: no feasible point has a lower objective.
  double bound() const { return cost_unit_ * bound_; }

 private:
  /// The upper bounds, the lower bounds and the rows, each as normal^T z <= limit, are numbered in
  /// that order.
  using Constraint = Eigen::Index;

  void start_anew();
  DenseVector normal_of(Constraint c) const;
  double excess_of(Constraint c, const DenseVector& z) const;
  void settle();
  void move_centre();
  void append(Constraint c, DenseVector image);
  void drop(Eigen::Index position);
  End meet(Constraint c);
  End meet_all(const StopTest& must_end);
  DenseVector row_multipliers(const DenseVector& of_active) const;
  double least_lagrangian(const DenseVector& by_row, double objective_factor) const;
  /// H z
  DenseVector coupled(const DenseVector& z) const {
    return hessian_.size() > 0 ? DenseVector(hessian_ * z) : DenseVector::Zero(n_);
  }
  double value() const {
    return constant_ + z_.dot(linear_ + (curvature_.cwiseProduct(z_) + coupled(z_)) / 2);
  }
  Eigen::Index n_active() const { return static_cast<Eigen::Index>(active_.size()); }

  // All but the units are for z = x / units, and rows of length 1.
  Eigen::Index n_;
  DenseVector units_;
  double cost_unit_;
  double constant_;
  DenseMatrix hessian_;
  DenseVector linear_;
  DenseVector curvature_;
  DenseVector lower_;
  DenseVector upper_;
  std::vector<DenseVector> rows_;
  std::vector<double> row_lengths_;
  /// By constraint
  std::vector<double> limits_;
  std::vector<double> allowances_;

  double proximal_weight_;
  DenseVector centre_;
  DenseVector z_;
  std::vector<Constraint> active_;
  DenseVector forces_;
  /// J and R with J J^T the inverse Hessian, and J^T N = (R, 0) for the active normals N
  DenseMatrix basis_;
  DenseMatrix triangle_;
  double bound_ = -HUGE_VAL;
};

}  // namespace spoc
