#pragma once

#include "spoc/tasks/simulation/simulation.h"

namespace spoc {

/// What is seen of the states of all cases, less the targets and what is ignored; or a change of
/// that.
struct Deviations {
  /// By case: the rows of the observed field, and the rows of the sensors' table
  std::vector<DenseMatrix> fields;
  std::vector<DenseVector> readings;

  /// (this - other) / step
  Deviations slope_from(const Deviations& other, double step) const;
};

/// A simulation at some values of the constants and powers, as accurate as rounding allows. All
/// members are collective, and so is its construction.
class Trial {
 public:
  /// That of the request, which must outlive it and those that come from it.
  explicit Trial(const MeshRequest& request);

  /// Values at which there is no model are an InputError, and a solve that fails is a RunError.
  Trial with_constants(const std::vector<NamedConstant>& constants) const;
  /// With more power in all steps and cases
  Trial with_power(std::size_t actuator, double change) const;

  const Settings& settings() const { return *settings_; }
  const Discretization& discretization() const { return *discretization_; }
  const Simulation& simulation() const { return simulation_; }
  const std::vector<DrivenState>& states() const { return states_; }
  const Deviations& deviations() const { return deviations_; }
  double tracking_term() const { return product(deviations_, deviations_) / 2; }

  /// In the weights of the tracking term: over the fields alone, and with the readings that have a
  /// value.
  double field_product(const Deviations& a, const Deviations& b) const;
  double product(const Deviations& a, const Deviations& b) const;
  /// The largest change, over the size of what it is a change of
  double share_of(const Deviations& change) const;

  /// Gives the answer its states and what is said of them, which it then lacks.
  void hand_over(const MeshRequest& request, int n_fitted, TaskResult& answer);

 private:
  Trial(std::shared_ptr<const Settings> settings,
        std::shared_ptr<const Discretization> discretization, const Trial& near);
  /// `near` may be null.
  void solve(const Trial* near);

  std::shared_ptr<const Settings> settings_;
  std::shared_ptr<const Discretization> discretization_;
  Simulation simulation_;
  std::vector<std::shared_ptr<const OutputMap>> maps_;
  std::vector<DrivenState> states_;
  Deviations deviations_;
  /// The largest magnitude in the fields, and among the readings of the state and of a shape
  double field_size_ = 0;
  std::array<double, 2> reading_sizes_{};
};

}  // namespace spoc
