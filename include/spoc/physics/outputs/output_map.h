#pragma once

#include <optional>

#include "spoc/algebra/forward/follower.h"
#include "spoc/physics/outputs/error_measure.h"

namespace spoc {

/// The outputs of a model on a mesh, and the map from a state to their values.
///
/// An output is a weighted sum of entries. Those of a step are the local nodes, and after them this
/// rank's values of the follower. All members but those that return a reference are collective.
class OutputMap {
 public:
  /// What an owned entry adds to a probe.
  struct ProbeShare {
    Eigen::Index probe;
    LocalIndex entry;
    double weight;
  };

  /// Without what is ignored
  struct Errors {
    double tracking_term = 0;
    /// By row and step; 0 where nothing is observed
    DenseMatrix field;
    /// By reading, without its scale. One that was missed counts as 0, and has nothing taken off.
    DenseVector misfits;
  };

  OutputMap() = default;
  OutputMap(const OutputMap&) = delete;
  OutputMap& operator=(const OutputMap&) = delete;
  virtual ~OutputMap() = default;

  const Outputs& outputs() const { return outputs_; }
  const ErrorMeasure& measure() const { return *measure_; }
  /// By row of the field
  const std::vector<LocalIndex>& entries() const { return entries_; }
  const std::vector<ProbeShare>& probe_shares() const { return probe_shares_; }
  /// Null if the outputs are of the state alone.
  virtual std::shared_ptr<const Follower> follower() const { return nullptr; }

  /// M times one step of the field; and `visit(entry, entry, value)` for this rank's part of M.
  virtual DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const = 0;
  using WeightVisitor = std::function<void(LocalIndex, LocalIndex, double)>;
  virtual void for_each_weight(const WeightVisitor& visit) const = 0;

  virtual OutputValues values_of(const Vector& state) const = 0;
  Errors errors_of(const OutputValues& values) const;
  /// What each step of `changes`, as a change of the state, adds to the probes
  DenseMatrix probes_of_changes(const Vector& changes) const;

 protected:
  /// Once the outputs are complete
  void make_measure(const Communicator& comm) {
    measure_.emplace(comm, outputs_, [this](const auto& field) { return weighted(field); });
  }

  Outputs outputs_;
  std::vector<LocalIndex> entries_;
  std::vector<ProbeShare> probe_shares_;

 private:
  std::optional<ErrorMeasure> measure_;
};

}  // namespace spoc
