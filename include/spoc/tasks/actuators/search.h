#pragma once

#include "spoc/tasks/actuators/places/allowed_places.h"
#include "spoc/tasks/actuators/verdict.h"
#include "spoc/tasks/common/relinearization.h"

namespace spoc {

/// The search for a design, and what is left of it for the results. All members are collective.
class DesignSearch {
 public:
  /// The arguments must outlive it.
  DesignSearch(const MeshRequest& request, const OperatingCases& cases)
      : request_(request), cases_(cases) {}

  /// For linear models. `store` has the responses of an earlier search, or is filled.
  void run(std::shared_ptr<ResponseStore>& store, Remarks& of_footprints);

  /// For any others: the best design for their tangents at that design. The states and figures are
  /// those of the models themselves, and the task is that of the last tangents.
  void settle(Remarks& remarks);

  std::optional<PlacementTask> task;
  std::optional<AllowedPlaces> allowed;
  CheckedPlacement checked;

 private:
  /// Among `candidates`, unless the positions are free.
  CheckedPlacement search(const std::vector<Candidate>& candidates, Remarks& of_footprints);
  void search_tangents(Remarks& remarks);
  /// Returns whether the choice differs from the one before.
  bool note_choice();
  std::vector<DrivenState> exact_states(const Design& design) const;
  void report_round(const IterationCounts& counts) const;
  void claim_no_more(Remarks& remarks);

  const MeshRequest& request_;
  const OperatingCases& cases_;

  std::optional<Relinearization> tangents_;
  std::shared_ptr<ResponseStore> store_;
  /// A checkpoint's search belongs to tangents that are gone.
  SearchMemory no_memory_;
  Observer silent_;
  /// Of the rounds so far
  std::vector<std::string> choices_;
  /// Once the choice is no longer searched for, and why
  std::vector<Candidate> kept_;
  std::string why_kept_;
  StopCause stopped_by_ = StopCause::none;
};

}  // namespace spoc
